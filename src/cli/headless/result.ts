import { t } from '@vscode/l10n';
import type { TurnResult } from '../../client/chat/turn.ts';
import { describeCaveat, describeGaps } from '../../client/chat/restore-words.ts';
import { type ChangedFile, type Gap, isLoss, type PathChange } from '../../protocol/changes.ts';
import { type Cost, describeCosts, NO_USAGE } from '../../protocol/cost.ts';
import type { GoalEnd } from '../../protocol/goal.ts';
import { readMeta, type TurnEndMeta } from '../../protocol/meta.ts';
import type { Proof } from '../../protocol/proof.ts';
import { type Mode, MODES } from '../../protocol/modes.ts';
import type { Refusal } from './refusals.ts';
import { oneLine } from './terminal.ts';

const LISTED = 20;
const MARKS = { created: 'A', changed: 'M', deleted: 'D', moved: 'R' };

/** The object of `--output-format json`, and the last line of `stream-json`. `docs/cli.md` describes it. */
export interface RunResult {
  type: 'result';
  status: 'done' | 'failed' | 'limit' | 'unmet' | 'interrupted';
  is_error: boolean;
  result: string;
  /** Why it is not done. */
  error?: string;
  session_id?: string;
  until?: Omit<GoalEnd, 'proof'> & {
    proof?: { changed_tests: string[]; old_tests: Proof['oldTests']; new_tests: Proof['newTests']; reason?: string };
  };
  worktree?: { id: string; folder: string; branch: string };
  /** Paths inside the run's folder are relative to it. */
  files: ChangedFile[];
  /** The parts of Git's state that changed. */
  git: string[];
  /** What changed and `--undo` cannot bring back. `unwatched`: nothing is known of what the commands did there. */
  beyond_undo: (Gap | { path: string; why: 'unwatched' })[];
  refused: (Omit<Refusal, 'allowedIn'> & { allowed_in?: Mode })[];
  /** Those that the sandbox let commands through to. */
  hosts: string[];
  duration_ms: number;
  usage: { input_tokens: number; cached_tokens: number; output_tokens: number; cost?: Cost };
}

export type Verdict = Pick<RunResult, 'status' | 'error'> & { until?: GoalEnd };

/** `until` is the command of `--until`. */
export function judgeTurn({ response, ending }: TurnResult, until: string | undefined): Verdict {
  const { goal, stoppedBy } = readMeta<TurnEndMeta>(response);
  const stopReason = response?.stopReason;
  if (stopReason === 'max_turn_requests' || stopReason === 'max_tokens')
    return { status: 'limit', error: ending?.text, until: goal };
  if (stopReason !== 'end_turn')
    return { status: 'failed', error: ending?.text ?? t('The agent has stopped.'), until: goal };
  if (goal)
    return goal.verdict === 'met'
      ? { status: 'done', until: goal }
      : { status: 'unmet', error: goal.text, until: goal };
  if (stoppedBy === 'repeats') return { status: 'limit', error: t('The model kept repeating one call.') };
  if (stoppedBy === 'hook') return { status: 'failed', error: t('A hook stopped the task.') };
  return until ? { status: 'unmet', error: t('The run ended before "{0}" had passed.', until) } : { status: 'done' };
}

/** The end of a run, for a person. */
export function summarize(result: RunResult): string {
  const { refused, usage, worktree, session_id: sessionId } = result;
  const count = (tokens: number): string => tokens.toLocaleString('en');
  return [
    ...describeRefusals(refused.filter(({ kind, host }) => kind !== 'question' && !host)),
    ...listed(t('Hosts were refused, since nobody could be asked. In auto mode, these would allow them:'), [
      ...new Set(refused.flatMap(({ host }) => (host ? `--allow-host ${host}` : []))),
    ]),
    ...listed(
      t('Left unanswered:'),
      refused.filter(({ kind }) => kind === 'question').map(({ title }) => oneLine(title)),
    ),
    ...(sessionId ? [t('To go on: glm-agent -p --resume {0} "…"', sessionId)] : []),
    ...(worktree
      ? [
          t(
            'The work is in {0}. Bring it here with "glm-agent --apply {1}", or drop it with "glm-agent --discard {1}".',
            worktree.folder,
            worktree.id,
          ),
        ]
      : []),
    ...(result.until?.proof ? result.until.text.split('\n').map(oneLine) : []),
    ...describeChanges(result),
    ...(result.hosts.length > 0 ? [t('Reached: {0}', oneLine(result.hosts.join(', ')))] : []),
    t('Time: {0} s', Math.ceil(result.duration_ms / 1000)),
    t(
      'Tokens: {0} in ({1} cached), {2} out',
      count(usage.input_tokens),
      count(usage.cached_tokens),
      count(usage.output_tokens),
    ),
    ...(usage.cost ? [t('Cost: {0}', describeCosts({ ...NO_USAGE, costs: [usage.cost] }))] : []),
  ].join('\n');
}

function describeChanges({ files, git, beyond_undo: beyond }: RunResult): string[] {
  const gaps = beyond.filter((each): each is Gap => each.why !== 'unwatched');
  return [
    ...(files.length + beyond.length === 0 ? [t('No files changed.')] : []),
    ...listed(t('Files changed, which "glm-agent --undo" takes back:'), files.map(describeFile)),
    ...(git.length > 0 ? [t('Changed in Git, which "glm-agent --undo" takes back: {0}', oneLine(git.join(', ')))] : []),
    ...listed(t('Changed, and cannot come back:'), describeGaps(gaps.filter(isLoss), oneLine)),
    ...describeGaps(
      gaps.filter((gap) => !isLoss(gap)),
      oneLine,
    ),
    ...(gaps.length < beyond.length ? [describeCaveat('unwatched')] : []),
  ];
}

function describeRefusals(refused: RunResult['refused']): string[] {
  return [...MODES, undefined].flatMap((mode) => {
    const flags = `--mode ${mode}${mode === 'bypass_permissions' ? ' --allow-bypass' : ''}`;
    return listed(
      mode
        ? t('Refused, since nobody could be asked. "{0}" would allow:', flags)
        : t('Refused, since a rule, a hook or a risk makes it ask in every mode:'),
      refused
        .filter((each) => each.allowed_in === mode)
        .map(({ title, warning }) => (warning ? `${oneLine(title)} (${oneLine(warning)})` : oneLine(title))),
    );
  });
}

export function describeFile({ kind, path, from, added = 0, removed = 0 }: PathChange & Partial<ChangedFile>): string {
  const lines = added + removed > 0 ? `  +${added} -${removed}` : '';
  return `${MARKS[kind]} ${oneLine(from ? `${from} -> ${path}` : path)}${lines}`;
}

export function listed(heading: string, lines: string[], total = lines.length): string[] {
  const more = total > LISTED ? [t('…and {0} more', total - LISTED)] : [];
  return lines.length === 0 ? [] : [heading, ...[...lines.slice(0, LISTED), ...more].map((line) => `  ${line}`)];
}
