import { join } from 'node:path';
import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import type { Step } from '../checkpoints/entries.ts';
import type { Blobs } from '../store/blobs.ts';
import type { PathReader, Reading } from '../checkpoints/path-reader.ts';
import { hashOf, type PathState } from '../checkpoints/path-state.ts';
import type { Buffers } from '../ports.ts';
import { withoutFolder } from './base.ts';
import { mergeFile } from './merge.ts';
import type { WorktreeRecord } from './records.ts';
import { type Change, isProgram, isSameForGit } from './work.ts';

/** `lines` can be marked in the file. With the others, a file can only be the one or the other. */
export type ConflictKind = 'lines' | 'whole' | 'deleted_here' | 'deleted_there';

/** What one change means for the checkout. With a conflict, the step is what the user may still choose. */
export interface Planned {
  change: Change;
  step: Step;
  conflict?: ConflictKind;
}

export interface PlanParts {
  env: Env;
  record: WorktreeRecord;
  reader: PathReader;
  buffers: Buffers;
  /** Has the bytes of the base, and gets those of every state in the plan. */
  store: Blobs;
}

/** Works out how a worktree's changes go into the checkout, and changes nothing. */
export class ApplyPlanner {
  readonly #parts: PlanParts;

  constructor(parts: PlanParts) {
    this.#parts = parts;
  }

  async plan(changes: Change[]): Promise<Planned[]> {
    const planned = new Map<string, Planned>();
    for (const change of changes) planned.set(change.name, await this.#planOne(change, changes));
    // The user's edits follow a file that the chat has moved.
    for (const arrival of planned.values()) {
      const departure = planned.get(arrival.change.movedFrom ?? '');
      if (departure?.conflict !== 'deleted_there' || departure.step.from?.kind !== 'file' || arrival.step.from)
        continue;
      arrival.step.to = departure.step.from;
      departure.conflict = undefined;
    }
    return [...planned.values()];
  }

  /** The steps for folders that the worktree no longer has, or has where the checkout's file was. */
  async withFolders(steps: Step[]): Promise<Step[]> {
    const { reader, record } = this.#parts;
    const isBelowTop = (folder: string): boolean => folder !== record.checkout && isInside(record.checkout, folder);
    const above = (some: Step[]): Set<string> =>
      new Set(some.flatMap(({ path }) => foldersAbove(path).filter(isBelowTop)));
    const needed = above(steps.filter(({ to }) => to !== null));
    const all = new Map(
      steps.map((step) => [
        step.path,
        step.to || !needed.has(step.path) ? step : { ...step, to: { kind: 'folder' as const } },
      ]),
    );
    for (const path of above(steps.filter(({ to }) => to === null))) {
      const [from, twin] = await Promise.all([
        reader.state(path),
        reader.state(join(record.folder, path.slice(record.checkout.length))),
      ]);
      if (!all.has(path) && from?.kind === 'folder' && twin?.kind !== 'folder') all.set(path, { path, from, to: null });
    }
    return [...all.values()];
  }

  async #planOne(change: Change, all: Change[]): Promise<Planned> {
    const { record } = this.#parts;
    const { name, base } = change;
    const path = join(record.checkout, name);
    const [ours, theirs] = [await this.#keep(path), await this.#keep(join(record.folder, name))];
    const [from, now] = [ours.state, withoutFolder(theirs.state)];
    const planned = (to: PathState, conflict?: ConflictKind): Planned => ({
      change: { ...change, now },
      step: { path, from, to: withModeOf(from, base, to) },
      conflict,
    });
    if (isSameForGit(withoutFolder(from), now)) return { change: { ...change, now }, step: { path, from, to: from } };
    const givesWay = from?.kind === 'folder' && !base && all.some((each) => each.name.startsWith(`${name}/`));
    const baseHash = base?.kind === 'file' ? base.hash : undefined;
    const isUntouched = from?.kind === 'file' ? from.hash === baseHash : isSameForGit(from, base);
    if (isUntouched || givesWay) return planned(now);
    if (from === null) return planned(now, 'deleted_here');
    if (now === null) return planned(now, 'deleted_there');
    if (from.kind !== 'file' || now.kind !== 'file' || base?.kind === 'link') return planned(now, 'whole');

    if (now.hash === baseHash || now.hash === from.hash) return planned({ ...now, hash: from.hash });
    const { env, store, buffers } = this.#parts;
    const baseBytes = baseHash ? await store.read(baseHash, path) : Buffer.alloc(0);
    const merged = await mergeFile(env, [ours.bytes!, baseBytes, theirs.bytes!], buffers.encoding(path));
    // A notebook with markers in it no longer opens.
    if (!merged || (merged.marked && isNotebookPath(path))) return planned(now, 'whole');
    store.keep(merged.bytes);
    return planned({ ...now, hash: hashOf(merged.bytes) }, merged.marked ? 'lines' : undefined);
  }

  async #keep(path: string): Promise<Reading> {
    const reading = await this.#parts.reader.read(path);
    const { state, bytes } = reading;
    if (state?.kind === 'file' && bytes) this.#parts.store.keep(bytes, state.hash);
    return reading;
  }
}

/** The user's file keeps its mode, unless the chat made it a program or the reverse. */
function withModeOf(ours: PathState, base: PathState, to: PathState): PathState {
  if (to?.kind !== 'file' || ours?.kind !== 'file' || ours.mode === undefined) return to;
  if (isProgram(to) === isProgram(base)) return { ...to, mode: ours.mode };
  return { ...to, mode: isProgram(to) ? ours.mode | ((ours.mode & 0o444) >> 2) : ours.mode & ~0o111 };
}
