import { randomUUID } from 'node:crypto';
import { t } from '@vscode/l10n';
import { describePreview } from '../../client/chat/restore-words.ts';
import { type Entry, ofType } from '../../workspace/checkpoints/entries.ts';
import { sinceMessage, standingRestores } from '../../workspace/checkpoints/history.ts';
import { changesGit, fallsShort, hasConflicts, type Preview } from '../../workspace/checkpoints/preview.ts';
import { type RestoreRequest, stretchFor } from '../../workspace/checkpoints/undo.ts';
import { EXIT, type Flags } from '../flags.ts';
import { type History, readRuns, type Run, withHistories } from './runs.ts';
import { agrees, nameIn, tell } from './terminal.ts';

/** Fewer files are back before a line about it could be read. */
const MANY_FILES = 500;
const PROGRESS_MS = 1000;

/** One chat's share of what the user asks for. */
interface Share {
  undo: History;
  request: RestoreRequest;
  stretch: Entry[];
}

/** `--undo`. The model hears of the restore when the chat goes on. */
export function undoRuns(flags: Flags, env: NodeJS.ProcessEnv): Promise<number> {
  const [cwd, count] = [process.cwd(), flags.runs ?? 1];
  const runs = readRuns(env, cwd);
  if (runs.length === 0)
    throw new Error(t('"glm-agent -p" has not run in {0}, so there is nothing to undo here.', cwd));
  if (runs.length < count)
    throw new Error(
      t('--runs is {0}, but the history of this folder has {1}. See "glm-agent --history".', count, runs.length),
    );
  return withHistories(env, async (undoOf) => {
    const shares: Share[] = [];
    for (const { first, last } of byChat(runs.slice(-count))) {
      const undo = undoOf(first);
      const entries = await undo.entries();
      if (first.applied && entries.length === 0)
        throw new Error(t('That run applied a worktree which is gone, so it can no longer be taken back.'));
      const request = { action: 'rewind', messageId: first.messageId, through: last.messageId } as const;
      if (!wasPassed(first, entries)) shares.unshift({ undo, request, stretch: stretchFor(request, entries) });
    }
    const words =
      count === 1
        ? { question: t('Take the last run back? [y/N]'), done: t('The last run was taken back.') }
        : {
            question: t('Take the last {0} runs back? [y/N]', count),
            done: t('The last {0} runs were taken back.', count),
          };
    return restore(shares, flags, words);
  });
}

/** `--redo`: takes back the last restore, in all the chats that it reached. */
export function redo(flags: Flags, env: NodeJS.ProcessEnv): Promise<number> {
  const runs = readRuns(env, process.cwd());
  return withHistories(env, async (undoOf) => {
    const standing = [];
    for (const undo of new Set(runs.map(undoOf)))
      for (const operation of standingRestores(await undo.entries())) standing.push({ undo, operation });
    const [newest, ...older] = standing.toReversed().sort((a, b) => (b.operation.at ?? 0) - (a.operation.at ?? 0));
    if (!newest) throw new Error(t('Nothing has been undone in this folder, so there is nothing to redo.'));
    const { batch } = newest.operation;
    const together = [newest, ...older.filter(({ operation }) => batch !== undefined && operation.batch === batch)];
    const shares = together.map(({ undo, operation }): Share => ({
      undo,
      request: { action: 'undo' },
      stretch: [operation],
    }));
    return restore(shares, flags, {
      question: t('Redo what was last undone? [y/N]'),
      done: t('What was last undone is back.'),
    });
  });
}

/** `shares` are in the order in which they are carried out, which is the newest first. */
async function restore(
  shares: Share[],
  { yes, overwrite, filesOnly }: Flags,
  words: { question: string; done: string },
): Promise<number> {
  const asAsked = (preview: Preview): Preview =>
    filesOnly ? { ...preview, git: [], caveats: preview.caveats.filter((about) => about !== 'git') } : preview;
  const isWhole = (preview: Preview): boolean => !fallsShort(preview) && (overwrite || !hasConflicts(preview));
  const [first] = shares;
  const proposed = await first?.undo.propose(first.request);
  const all = shares.length > 1 ? await first?.undo.preview(inOrder(shares)) : proposed?.preview;
  const preview = asAsked(all ?? { changes: [], gaps: [], git: [], caveats: [] });
  tell(describePreview(preview, (path) => nameIn(process.cwd(), path)));
  const hasWork = preview.changes.length > 0 || changesGit(preview);
  if (!hasWork && first?.request.action !== 'undo') return isWhole(preview) ? EXIT.done : EXIT.failed;
  if (hasConflicts(preview))
    tell(
      `\n${overwrite ? t('The conflicts are overwritten. "glm-agent --redo" brings them back.') : t('The conflicts keep your version. To overwrite them, add --overwrite.')}`,
    );
  if (hasWork && !yes && !(await agrees(words.question)))
    throw new Error(t('Nothing was changed. Answer "y", or add --yes.'));

  const [batch, failures] = [randomUUID(), [] as string[]];
  let whole = true;
  for (const share of shares) {
    const own = share === first ? proposed! : await share.undo.propose(share.request);
    const outcome = await own.carryOut(overwrite ? 'overwrite' : 'keep', {
      filesOnly,
      batch,
      onProgress: showProgress(),
    });
    failures.push(...outcome.failures);
    // One run's conflict may show only once the later runs are back.
    if (!isWhole(asAsked(own.preview)) && isWhole(preview))
      failures.push(describePreview(asAsked(own.preview), (path) => nameIn(process.cwd(), path)));
    whole &&= isWhole(asAsked(own.preview)) && outcome.failures.length === 0;
  }
  if (!whole) tell(['', t('Not everything is back: see what is named above.'), ...failures].join('\n'));
  else if (filesOnly && all?.git.length) tell(`\n${t("The files are back. Git's state was left as it is.")}`);
  else if (preview.gaps.length > 0) tell(`\n${t('All is back but the generated files that are named above.')}`);
  else tell(`\n${words.done}`);
  return whole ? EXIT.done : EXIT.failed;
}

/** The entries of several chats as one history, each once. */
function inOrder(shares: Share[]): Entry[] {
  const entries = shares.toReversed().flatMap(({ stretch }) => stretch);
  const operations = new Map(entries.filter(ofType('operation')).map((operation) => [operation.id, operation]));
  return [...entries.filter(ofType('caveat')), ...[...operations.values()].sort((a, b) => (a.at ?? 0) - (b.at ?? 0))];
}

/** Runs that follow each other in one chat are one stretch of its history. */
function byChat(runs: Run[]): { first: Run; last: Run }[] {
  const stretches: { first: Run; last: Run }[] = [];
  for (const run of runs) {
    const open = stretches.at(-1);
    if (open?.last.sessionId === run.sessionId && open.last.applied === run.applied) open.last = run;
    else stretches.push({ first: run, last: run });
  }
  return stretches;
}

/** Whether a restore has since gone back to before an earlier message. To go to this run's start would then redo that one. */
function wasPassed({ messageId }: Run, entries: Entry[]): boolean {
  const stretch = sinceMessage(entries, messageId) ?? [];
  const isEarlier = (id: string | undefined): boolean =>
    id !== undefined && (sinceMessage(entries, id)?.length ?? 0) > stretch.length;
  return standingRestores(stretch).some((restore) => isEarlier(restore.messageId));
}

function showProgress(): (done: number, total: number) => void {
  let shownAt = 0;
  const began = Date.now();
  return (done, total) => {
    const isLong = total >= MANY_FILES || Date.now() - began >= PROGRESS_MS;
    if (!isLong || Date.now() - shownAt < PROGRESS_MS) return;
    shownAt = Date.now();
    tell(t('Restoring files: {0} of {1}', done, total));
  };
}
