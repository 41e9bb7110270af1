import { t } from '@vscode/l10n';
import { describeGaps } from '../../client/chat/restore-words.ts';
import type { TimelineRow } from '../../protocol/changes.ts';
import { sinceMessage } from '../../workspace/checkpoints/history.ts';
import { EXIT, type Flags } from '../flags.ts';
import { describeFile, listed } from './result.ts';
import { readRuns, withHistories } from './runs.ts';
import { nameIn, oneLine, plain } from './terminal.ts';

const LISTED_RUNS = 20;

/** One element of `runs` in `--history --output-format json`. `docs/cli.md` describes it. */
interface ListedRun {
  /** What `--undo --runs` needs to take it back. */
  number: number;
  session_id: string;
  time?: string;
  task?: string;
  operations: (Pick<TimelineRow, 'action' | 'title' | 'total' | 'git'> & {
    files: TimelineRow['changes'];
    beyond_undo: NonNullable<TimelineRow['gaps']>;
  })[];
}

/** `--history`: the runs of this folder with their operations, the newest first. */
export async function showHistory(flags: Flags, env: NodeJS.ProcessEnv): Promise<number> {
  const cwd = process.cwd();
  const all = readRuns(env, cwd).toReversed();
  const runs: ListedRun[] = [];
  await withHistories(env, async (undoOf) => {
    for (const [index, run] of all.slice(0, flags.runs ?? LISTED_RUNS).entries()) {
      const [turn] = sinceMessage(await undoOf(run).entries(), run.messageId) ?? [];
      const rows = (await undoOf(run).timeline()).rows.filter(({ messageId }) => messageId === run.messageId);
      runs.push({
        number: index + 1,
        session_id: run.sessionId,
        time: run.at === undefined ? undefined : new Date(run.at).toISOString(),
        task: turn?.type === 'turn' ? turn.title : undefined,
        operations: rows.map(({ action, title, changes, total, git, gaps = [] }) => ({
          action,
          title,
          files: changes.map((each) => ({
            ...each,
            path: nameIn(cwd, each.path),
            from: each.from && nameIn(cwd, each.from),
          })),
          total,
          git,
          beyond_undo: gaps.map((gap) => ({ ...gap, path: nameIn(cwd, gap.path) })),
        })),
      });
    }
  });
  const older = all.length - runs.length;
  const ending =
    older > 0
      ? t('{0} older runs are not listed. Add --runs {1} to see them.', older, all.length)
      : t('"glm-agent --undo --runs N" takes back the runs from 1 to N.');
  const text =
    all.length === 0 ? t('"glm-agent -p" has not run in {0}.', cwd) : [...runs.map(describeRun), ending].join('\n\n');
  process.stdout.write(`${flags.format === 'text' ? plain(text) : JSON.stringify({ runs, older })}\n`);
  return EXIT.done;
}

function describeRun({ number, time, task, operations }: ListedRun): string {
  const heading = [number, time && new Date(time).toLocaleString('sv').slice(0, 16), oneLine(task ?? '')]
    .filter(Boolean)
    .join('  ');
  const lines = operations.flatMap(({ action, title, files, total, git, beyond_undo: gaps }) => {
    const names = {
      edit: t('Edit'),
      command: `$ ${oneLine(title ?? '…')}`,
      apply: t('Apply'),
      revert: t('Undone'),
      rewind: t('Undone'),
      undo: t('Redone'),
    };
    const facts = [...(git ? [`Git: ${oneLine(git.join(', '))}`] : []), ...describeGaps(gaps, (path) => path)];
    const [, ...named] = listed('', files.map(describeFile), total);
    return [names[action], ...named, ...facts.map((line) => `  ${line}`)];
  });
  return [heading, ...(lines.length > 0 ? lines : [t('No change is recorded.')]).map((line) => `   ${line}`)].join(
    '\n',
  );
}
