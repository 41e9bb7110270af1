import { t } from '@vscode/l10n';
import { type Goal, type GoalEnd, severityOf } from '../../../protocol/goal.ts';
import { describeProof } from '../../../protocol/proof.ts';
import type { AgentSettings } from '../../../protocol/settings.ts';
import { shortName } from '../../../system/paths.ts';
import { headOf } from '../../../system/text/cut.ts';
import { pathsChangedBy } from '../../log/file-changes.ts';
import { currentEffort, goalOf } from '../../log/goal-state.ts';
import { type ChatRecord, ofType, type RecordOf, unwrapped } from '../../log/records.ts';
import type { Run } from '../run.ts';
import { check, CHECK_TOPIC, type Finding } from './checks.ts';
import { proveCheck } from './proof.ts';
import { setGoal } from './set-goal.ts';

const DEFAULT_ROUNDS = 10;
const DEFAULT_TOKENS = 1_000_000;
/** Rounds in a row without progress. One may go on reading alone. */
const MAX_IDLE_ROUNDS = 2;

/**
 * Checks the chat's goal, now that the model has stopped. It gives `again` where the model has been sent back to work.
 * All that it counts comes from the log, so the limits hold across a compaction, a reload and a wait for the quota.
 */
export async function endRound(run: Run): Promise<GoalEnd | 'again' | undefined> {
  const { conversation, scope } = run;
  const goal = conversation.ledger.last('goal')?.goal;
  if (!goal) return undefined;
  const began = Date.now();
  const finding = await checkUnlessOvertaken(run, goal);
  if (finding === 'again' || !finding) return finding;
  const isProvable = goal.kind === 'command' && finding.outcome === 'passed';
  const proof = isProvable ? await proveCheck(run, goal.text, Date.now() - began) : undefined;
  if (proof === 'again') return proof;

  const round: RecordOf<'round'> = {
    type: 'round',
    failure: finding.outcome === 'failed' ? finding.failure : undefined,
  };
  let end = endOf(goal, finding, [...currentEffort(conversation.ledger), round], scope.settings);
  if (end && proof) {
    const findings = describeProof(proof, (path) => shortName(scope.project.roots, path));
    end = { ...end, text: [end.text, ...findings].join('\n'), proof };
  }
  conversation.append({ ...round, end });
  if (end?.verdict === 'met') setGoal(run, undefined);
  else scope.updates.goal(goalOf(conversation.ledger));
  if (end) {
    scope.updates.notice(severityOf(end), end.text);
    return end;
  }
  if (finding.reason) scope.updates.notice('info', t('Not there yet: {0}', finding.reason));
  const text = `The goal is not reached yet. ${finding.reason ?? 'Find the cause of the failure above.'} Go on.`;
  conversation.append({ type: 'note', topic: 'continue', text });
  return 'again';
}

/** For a goal that comes with no task. It gives `again` only where the model has something to do. */
export async function checkFirst(run: Run): Promise<GoalEnd | 'again' | undefined> {
  const goal = goalOf(run.conversation.ledger);
  const finding = goal && (await checkUnlessOvertaken(run, goal));
  if (finding === 'again' || !finding) return finding;
  if (finding.outcome === 'failed') return 'again';
  if (finding.outcome === 'passed') {
    run.scope.updates.notice('info', t('It passes now. It will be checked again after your next message.'));
    return undefined;
  }
  const text = `${t('The goal could not be checked.')} ${finding.reason}`;
  run.scope.updates.notice('warning', text);
  return { verdict: 'unchecked', text };
}

/** What the user sends meanwhile comes first: `again` for a message or another goal, undefined for a cleared one. */
async function checkUnlessOvertaken(run: Run, goal: Goal): Promise<Finding | 'again' | undefined> {
  const { ledger } = run.conversation;
  const start = ledger.records.length;
  const hasMessage = (): boolean => ledger.records.slice(start).some((each) => each.type === 'user' && !each.local);
  const isOvertaken = (): boolean => hasMessage() || ledger.records.slice(start).some(ofType('goal'));
  await run.beforeStep();
  if (!isOvertaken()) {
    const finding = await check(run, goal);
    // This takes a waiting `/until clear`. A message for the model waits for the verdict.
    if (!run.hasSteering()) await run.beforeStep();
    if (!isOvertaken()) return finding;
  }
  return hasMessage() || goalOf(ledger) ? 'again' : undefined;
}

function endOf(goal: Goal, finding: Finding, effort: ChatRecord[], settings: AgentSettings): GoalEnd | undefined {
  const { goalRounds = DEFAULT_ROUNDS, goalTokens = DEFAULT_TOKENS } = settings;
  const end = (verdict: GoalEnd['verdict'], text: string): GoalEnd => ({
    verdict,
    text: `${text} ${finding.reason ?? ''}`.trim(),
  });
  if (finding.outcome === 'passed')
    return end(
      'met',
      goal.kind === 'command' ? t('Done: {0} passes.', headOf(goal.text, 200)) : t('The goal is reached.'),
    );
  if (finding.outcome === 'unchecked') return end('unchecked', t('The goal could not be checked.'));
  if (idleRounds(effort) >= MAX_IDLE_ROUNDS)
    return end('stalled', t('The goal is not reached, and the last rounds made no progress. Say what to try next.'));
  if (effort.filter(ofType('round')).length >= goalRounds)
    return end('round_limit', t('The goal is not reached after {0} rounds. Send a message to go on.', goalRounds));
  if (uncachedTokens(effort) < goalTokens) return undefined;
  return end(
    'token_limit',
    t('The goal is not reached after {0} tokens. Send a message to go on.', goalTokens.toLocaleString()),
  );
}

/** How many of the last rounds changed no file, and either made no call or left the same failure. */
function idleRounds(effort: readonly ChatRecord[]): number {
  let idle = 0;
  let start = 0;
  let previous: string | undefined;
  for (const [index, record] of effort.entries()) {
    if (record.type !== 'round') continue;
    const work = modelsWork(effort.slice(start, index));
    const isSame = record.failure !== undefined && record.failure === previous;
    const madeProgress = pathsChangedBy(work).length > 0 || (work.some(ofType('result')) && !isSame);
    idle = madeProgress ? 0 : idle + 1;
    previous = record.failure;
    start = index + 1;
  }
  return idle;
}

/** A round without its checks, which may write reports of their own. The one call after such a note is the check. */
function modelsWork(round: readonly ChatRecord[]): ChatRecord[] {
  let inCheck = false;
  return round.filter((record) => {
    const wasInCheck = inCheck;
    if (record.type === 'note' && record.topic === CHECK_TOPIC) inCheck = true;
    if (record.type === 'result') inCheck = false;
    return !wasInCheck;
  });
}

function uncachedTokens(effort: readonly ChatRecord[]): number {
  return effort
    .map(unwrapped)
    .filter(ofType('assistant'))
    .reduce((sum, { usage }) => sum + (usage ? usage.input - usage.cached + usage.output : 0), 0);
}
