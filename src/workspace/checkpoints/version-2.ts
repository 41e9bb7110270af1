import * as z from 'zod';
import { GAP_REASONS } from '../../protocol/changes.ts';
import { type Change, type Entry, entrySchema, type Operation, stateSchema as state } from './entries.ts';
import { sameState } from './path-state.ts';

const text = z.string();
const step = z.object({ path: text, from: state, to: state });

/** What release 0.2.0 wrote and today's format lacks. Its other lines are still the same. */
const recordSchema = z.discriminatedUnion('type', [
  /** With `planned`, it was written ahead of the change. `restore` names the restore that made the change. */
  z.object({ type: z.literal('before'), path: text, state, planned: state.optional(), restore: text.optional() }),
  z.object({ type: z.literal('after'), path: text, state, unsure: z.boolean().optional() }),
  z.object({ type: z.literal('gaps'), gaps: z.array(z.object({ path: text, why: z.enum(GAP_REASONS) })) }),
  z.object({ type: z.literal('git') }),
  z.object({ type: z.literal('restore'), id: text, action: z.enum(['revert', 'rewind', 'undo']), plan: z.array(step) }),
  z.object({ type: z.literal('restored'), id: text }),
]);

export type Version2Record = z.infer<typeof recordSchema> | Entry;
type Before = Extract<Version2Record, { type: 'before' }>;

export function parseVersion2(record: unknown): Version2Record | undefined {
  return recordSchema.safeParse(record).data ?? entrySchema.safeParse(record).data;
}

/** That format had a line for each side of each change. `idPrefix` keeps the ids of two journals apart. */
export function fromVersion2(records: Version2Record[], idPrefix: string): Entry[] {
  const entries: Entry[] = [];
  const restores = new Map<string, { operation: Operation; done: Map<string, Change> }>();
  const begun = new Map<string, { before: Before; operation: Operation; change: Change }>();
  const add = (fields: Pick<Operation, 'action'> & Partial<Operation>): Operation => {
    const operation: Operation = { type: 'operation', id: `${idPrefix}-${entries.length}`, changes: [], ...fields };
    entries.push(operation);
    return operation;
  };
  let together: Operation | undefined;

  for (const record of records) {
    if (record.type !== 'before') together = undefined;
    switch (record.type) {
      case 'before': {
        const { path, state: before, planned } = record;
        const restore = restores.get(record.restore ?? '');
        const change = restore?.done.get(path) ?? { path, before, after: planned === undefined ? before : planned };
        const action = planned === undefined && idPrefix !== 'v1' ? 'command' : 'edit';
        const operation = restore?.operation ?? (together ??= add({ action, planned: true }));
        if (restore) restore.done.set(path, change);
        else operation.changes.push(change);
        begun.set(path, { before: record, operation, change });
        break;
      }
      case 'after': {
        const { before, operation, change } = begun.get(record.path) ?? {};
        if (!before || !operation || !change) break;
        Object.assign(change, { after: record.state, unsure: record.unsure });
        if (before.restore === undefined) operation.planned = undefined;
        break;
      }
      case 'restore': {
        const { id, action, plan } = record;
        const changes = plan.map(({ path, from, to }) => ({ path, before: from, after: to }));
        const undone = [...restores.values()].findLast(({ done }) => done.size > 0);
        const undoes = action === 'undo' ? undone?.operation.id : undefined;
        restores.set(id, { operation: add({ id, action, changes, planned: true, undoes }), done: new Map() });
        // Release 0.1.0 kept no plan, and told the agent by itself.
        if (idPrefix === 'v1') entries.push({ type: 'told', id });
        break;
      }
      case 'restored': {
        const restore = restores.get(record.id);
        if (!restore) break;
        const changes = [...restore.done.values()].filter(({ before, after }) => !sameState(before, after));
        Object.assign(restore.operation, { changes, planned: undefined });
        break;
      }
      case 'gaps':
        add({ action: 'command', changes: record.gaps.map(({ path, why }) => gapAt(path, why)) });
        break;
      case 'git':
        entries.push({ type: 'caveat', about: 'git' });
        break;
      case 'told':
        entries.push({ type: 'told', id: record.id.replace(/\/\d+$/, '') });
        break;
      default:
        entries.push(record);
    }
  }
  return entries;
}

function gapAt(path: string, why: (typeof GAP_REASONS)[number]): Change {
  const before = { kind: 'unkept' as const, why, version: 'before', folder: true };
  return { path, before, after: { ...before, version: 'after' } };
}
