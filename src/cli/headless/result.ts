import { t } from '@vscode/l10n';
import type { TurnResult } from '../../client/chat/turn.ts';
import type { ChangedFile } from '../../protocol/changes.ts';
import type { GoalEnd } from '../../protocol/goal.ts';
import { readMeta, type TurnEndMeta } from '../../protocol/meta.ts';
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
  until?: GoalEnd;
  worktree?: { folder: string; branch: string };
  /** Paths inside the run's folder are relative to it. */
  files: ChangedFile[];
  refused: (Omit<Refusal, 'allowedIn'> & { allowed_in?: Mode })[];
  usage: { input_tokens: number; cached_tokens: number; output_tokens: number };
}

export type Verdict = Pick<RunResult, 'status' | 'error' | 'until'>;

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
export function summarize({ refused, files, usage, worktree, session_id: sessionId }: RunResult): string {
  const count = (tokens: number): string => tokens.toLocaleString('en');
  return [
    ...describeRefusals(refused.filter(({ kind }) => kind !== 'question')),
    ...listed(
      t('Left unanswered:'),
      refused.filter(({ kind }) => kind === 'question').map(({ title }) => oneLine(title)),
    ),
    ...(sessionId ? [t('To go on: glm-agent -p --resume {0} "…"', sessionId)] : []),
    ...(worktree
      ? [
          t(
            "The work is in {0}, on the branch {1}. To apply or discard it, open this chat from the editor's history.",
            worktree.folder,
            worktree.branch,
          ),
        ]
      : []),
    ...(files.length > 0
      ? listed(t('Files changed, which "glm-agent --undo" takes back:'), files.map(describeFile))
      : [t('No files changed.')]),
    t(
      'Tokens: {0} in ({1} cached), {2} out',
      count(usage.input_tokens),
      count(usage.cached_tokens),
      count(usage.output_tokens),
    ),
  ].join('\n');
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

function describeFile({ kind, path, from, added, removed }: ChangedFile): string {
  const lines = added + removed > 0 ? `  +${added} -${removed}` : '';
  return `${MARKS[kind]} ${oneLine(from ? `${from} -> ${path}` : path)}${lines}`;
}

function listed(heading: string, lines: string[]): string[] {
  const more = lines.length > LISTED ? [t('…and {0} more', lines.length - LISTED)] : [];
  return lines.length === 0 ? [] : [heading, ...[...lines.slice(0, LISTED), ...more].map((line) => `  ${line}`)];
}
