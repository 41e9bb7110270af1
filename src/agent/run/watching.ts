import { t } from '@vscode/l10n';
import { type Gap, type GapReason, isLoss, isNews, type Observed, type PathChange } from '../../protocol/changes.ts';
import { abortable, within } from '../../system/abort.ts';
import { steers } from '../../system/control-files.ts';
import { errorText } from '../../system/errors.ts';
import { ruleForPrograms } from '../../workspace/setup/restricted-files.ts';
import type { Restrictions } from '../../workspace/setup/restrictions.ts';
import { shortName } from '../project/locate.ts';
import type { Action } from '../tools/tool.ts';
import type { RunScope } from './scope.ts';
import { finishOrAbandon, STOP_GRACE_MS } from './stop-grace.ts';

const MAX_TOLD_CHANGES = 20;
const MAX_TOLD_CHARS = 1500;
const MAX_TOLD_GAPS = 8;
const REASONS: Partial<Record<GapReason, string>> = {
  large: 'too large to save',
  budget: 'past the budget for ignored and large files',
  no_room: 'no room for a copy',
  in_use: 'another program has this database open',
  server_data: "a database server's folder",
  outside: 'outside the workspace',
  lost: 'its saved copy went missing',
};

type WatchScope = Pick<RunScope, 'project' | 'updates' | 'config'>;

/** Whether the action can change files that it does not name. */
export function needsWatch({ effects, changesAnyFile }: Action): boolean {
  return changesAnyFile === true || effects.some(({ type }) => type === 'command' || type === 'mcp');
}

/** Undefined where the work goes unwatched. It throws only for Stop. */
export async function startWatch(scope: WatchScope, signal: AbortSignal, title?: string): Promise<string | undefined> {
  const { watcher } = scope.project;
  signal.throwIfAborted();
  const starting = watcher.start(signal, title);
  try {
    return await abortable(starting, signal);
  } catch (error) {
    if (!signal.aborted) return warnOfGap(scope, error);
    // Nothing ran, so a watch that starts too late has nothing to report.
    starting.then((watchId) => (watchId === undefined ? undefined : watcher.end(watchId))).catch(() => {});
    throw signal.reason;
  }
}

/** Undefined where nothing is known to have changed. It never throws, so the call keeps its result. */
export async function endWatch(scope: WatchScope, watchId: string, signal: AbortSignal): Promise<Observed | undefined> {
  const { project } = scope;
  try {
    // A command may write until the moment that it dies.
    if (signal.aborted) await within(STOP_GRACE_MS, project.jobs.stopAborted());
    const observed = await finishOrAbandon(project.watcher.end(watchId), signal);
    if (scope.config.mode === 'auto') warnOfControls(scope, observed);
    if (observed.changes.length > 0) warnOfRestricted(scope, observed, await project.restrictions());
    return isNews(observed) ? observed : undefined;
  } catch (error) {
    // After Stop the watcher still finishes its work; only the wait for it was given up.
    return error === signal.reason ? undefined : warnOfGap(scope, error);
  }
}

/** The sandbox guards those that exist, and those that appear at the top of a workspace folder. Nobody may be watching for the rest. */
function warnOfControls({ project, updates }: WatchScope, { changes }: Observed): void {
  const names = changes
    .filter(({ kind }) => kind !== 'deleted')
    .map(({ path }) => shortName(project.roots, path))
    .filter(steers);
  if (names.length === 0) return;
  const listed = names.slice(0, MAX_TOLD_CHANGES).join(', ');
  updates.notice(
    'warning',
    t('A command wrote {0}, which can make programs run or steer the agent. Check the change, or revert it.', listed),
  );
}

/** No mount guards a file that is new, and without a sandbox none guards any. */
function warnOfRestricted({ updates }: WatchScope, observed: Observed, restrictions: Restrictions): void {
  for (const path of observedPaths(observed)) {
    const rule = ruleForPrograms(restrictions, path, 'write');
    if (rule?.effect !== 'deny') continue;
    const advice = t('A command changed it anyway. Check the change, or revert it.');
    return updates.notice('warning', `${restrictions.explain(rule, path)} ${advice}`);
  }
}

function warnOfGap({ updates }: WatchScope, error: unknown): undefined {
  const sentence = t(
    'The files that a command or tool changed could not be tracked, so undo may miss them: {0}',
    errorText(error),
  );
  updates.warnOnce(sentence, 'watch');
}

/** Both sides of a move count. */
export function observedPaths({ changes }: Observed): string[] {
  return changes.flatMap(({ from, path }) => (from ? [from, path] : path));
}

/** For the model. */
export function describeObserved(observed: Observed, roots: string[]): string {
  const listOf = (gaps: Gap[], detail: (gap: Gap) => string | undefined): string =>
    gaps
      .slice(0, MAX_TOLD_GAPS)
      .map((gap) => `${shortName(roots, gap.path)} (${detail(gap)})`)
      .join('; ') + (gaps.length > MAX_TOLD_GAPS ? `; and ${gaps.length - MAX_TOLD_GAPS} more` : '');
  const lost = observed.gaps?.filter(isLoss) ?? [];
  const generated = observed.gaps?.filter(({ remedy }) => remedy) ?? [];
  const lines = [
    observed.total > 0 && describeFiles(observed, roots),
    lost.length > 0 && `[Changed, and undo cannot bring back: ${listOf(lost, ({ why }) => REASONS[why] ?? why)}]`,
    generated.length > 0 &&
      `[Generated files changed, which undo leaves: ${listOf(generated, ({ remedy }) => `made by ${remedy}`)}]`,
  ];
  return lines.filter(Boolean).join('\n');
}

function describeFiles({ changes, total }: Observed, roots: string[]): string {
  const told: string[] = [];
  let chars = 0;
  for (const change of changes.slice(0, MAX_TOLD_CHANGES)) {
    const words = describeChange(change, roots);
    chars += words.length;
    if (chars > MAX_TOLD_CHARS) break;
    told.push(words);
  }
  if (total > told.length) told.push(told.length > 0 ? `and ${total - told.length} more` : String(total));
  return `[Files changed: ${told.join('; ')}]`;
}

function describeChange({ kind, path, from, folder }: PathChange, roots: string[]): string {
  const name = (each: string): string => shortName(roots, each) + (folder ? '/' : '');
  return from ? `moved ${name(from)} to ${name(path)}` : `${kind} ${name(path)}`;
}
