import type { StopReason } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Goal } from '../../protocol/goal.ts';
import type { TurnEndMeta } from '../../protocol/meta.ts';
import { isSent } from '../context/messages.ts';
import { modeNote } from '../context/notes.ts';
import { warnOfSkipped } from '../instructions/places.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { changedFiles, pathsChangedBy } from '../log/file-changes.ts';
import { type ChatRecord, ofType, type RecordOf } from '../log/records.ts';
import type { Conversation } from '../log/saved-chat.ts';
import { attachedPaths } from '../log/user-content.ts';
import { withoutForbidden } from './attachments.ts';
import { AwayHooks } from './away-hooks.ts';
import { runStartHooks, vetMessage } from './chat-hooks.ts';
import { createChatRun } from './chat-run.ts';
import { checkGoal } from './goal/goal-command.ts';
import { checkFirst, endRound } from './goal/rounds.ts';
import { setGoal } from './goal/set-goal.ts';
import { runLoop, stopReasonOf } from './loop.ts';
import { findMcpPrompt } from './mcp-prompts.ts';
import { offerPlan } from './plan-offer.ts';
import type { Run } from './run.ts';
import type { TurnScope } from './scope.ts';
import { setupProblems } from './setup-problems.ts';
import { findSlashCommand } from './slash-commands.ts';
import { StepBudget } from './step-budget.ts';
import { settleInterrupted } from './subagents/report.ts';
import { warnOfQuota } from './usage-report.ts';
import { PromptError } from './user-message.ts';

export interface TurnRequest {
  /** Undefined to go on from the log: Retry and Continue. */
  message: RecordOf<'user'> | undefined;
  goal: Goal | undefined;
  signal: AbortSignal;
  /** The message is safe in the log. */
  onLogged(message: RecordOf<'user'>): Promise<void>;
}

export interface TurnEnd extends TurnEndMeta {
  stopReason: StopReason;
}

/** One turn, from logging the message to the stop reason. The caller is the log's writer meanwhile. */
export async function runTurn(scope: TurnScope, request: TurnRequest): Promise<TurnEnd> {
  if (request.goal) checkGoal(request.goal);
  const skills = await scope.skills();
  const run = createChatRun(scope, skills, request.signal);
  const away = new AwayHooks(run);
  try {
    return await play(scope, run, skills, request, away);
  } catch (error) {
    if (!request.signal.aborted) await away.turnFailed(error);
    throw error;
  } finally {
    if (scope.away === away) away.turnEnded();
  }
}

async function play(
  scope: TurnScope,
  run: Run,
  skills: Skill[],
  request: TurnRequest,
  away: AwayHooks,
): Promise<TurnEnd> {
  const { goal, signal, onLogged } = request;
  const message = request.message && (await withoutForbidden(scope, request.message));
  scope.away?.nextTurn();
  settleInterrupted(scope.saved);
  if (!message) {
    prepareResume(scope.saved);
    if (goal) setGoal(run, goal);
    scope.away = away;
    await run.hooks.allowed(run);
    return converse(scope, run);
  }
  const command = findSlashCommand(message, skills) ?? (await findMcpPrompt(scope.mcp, message.blocks, signal));
  const records = await vetMessage(run, { ...message, ...command?.message });
  logMessage(scope, records);
  await onLogged(message);
  if (goal) setGoal(run, goal);
  if (records[0].local) {
    if (!command?.message.local) return { stopReason: 'end_turn', stoppedBy: 'hook' };
    await command.start?.(run, false);
    return { stopReason: 'end_turn' };
  }
  for (const path of attachedPaths(message.blocks)) run.touched.add(path);
  scope.away = away;
  await startChat(scope, run);
  await command?.start?.(run, false);
  const checked = command?.checksFirst && scope.config.mode !== 'plan' ? await checkFirst(run) : 'again';
  return checked === 'again' ? converse(scope, run) : { stopReason: 'end_turn', goal: checked };
}

function logMessage({ saved, config, settings }: TurnScope, records: ChatRecord[]): void {
  const firstConfig = saved.ledger.config ? [] : [{ type: 'config' as const, ...config }];
  saved.append(...firstConfig, ...modeNote(saved.ledger, config.mode, settings.trusted), ...records);
}

async function startChat(scope: TurnScope, run: Run): Promise<void> {
  warnOfSkipped(scope.sources, await setupProblems(scope));
  await run.hooks.allowed(run);
  if (!scope.hasStarted) await runStartHooks(run, scope.saved.ledger.last('setup') ? 'resume' : 'startup');
  scope.hasStarted = true;
}

/** A request must not end with the model's own words. */
function prepareResume(saved: Conversation): void {
  const last = saved.ledger.window().findLast((record) => {
    if (record.type === 'assistant') return isSent(record);
    return record.type === 'user' ? !record.local : record.type === 'compaction';
  });
  if (!last) throw new PromptError(t('There is nothing to continue. Send a message.'));
  if (last.type === 'assistant' && last.calls.length === 0) {
    saved.append({ type: 'note', topic: 'continue', text: 'Continue from where you stopped. Do not repeat yourself.' });
  }
}

async function converse(scope: TurnScope, run: Run): Promise<TurnEnd> {
  const ended = new AbortController();
  warnOfQuota(scope, ended.signal);
  try {
    for (;;) {
      const end = await runLoop(run);
      const stopReason = stopReasonOf(end);
      const stoppedBy = end === 'hook' || end === 'repeats' ? end : undefined;
      if (stopReason === 'refusal') forgetRefusedTurn(run);
      if (stopReason !== 'end_turn' || run.hooks.halted) return { stopReason, stoppedBy };
      if (await offerPlan(scope, run)) {
        run.steps = new StepBudget(scope.settings.maxTurns);
        continue;
      }
      const goal = await endRound(run);
      if (goal !== 'again') return { stopReason, goal, stoppedBy };
    }
  } finally {
    ended.abort();
  }
}

/** ACP promises that a refused prompt is not sent again. The files that its turn changed stay changed. */
function forgetRefusedTurn(run: Run): void {
  const saved = run.conversation;
  const { records } = saved.ledger;
  const start = records.findLastIndex((record) => record.type === 'user' && !record.local);
  const message = records[start];
  if (message?.type !== 'user') return;
  const ofThisTurn = new Set(pathsChangedBy(records.slice(start)));
  const changed = changedFiles(records).filter((path) => ofThisTurn.has(path));
  saved.append({ type: 'refused', messageId: message.id });
  // Every later request would carry the words of a goal that came with it.
  if (records.slice(start).some((record) => record.type === 'goal' && record.goal))
    setGoal(run, records.slice(0, start).findLast(ofType('goal'))?.goal);
  if (changed.length === 0) return;
  saved.append({ type: 'note', topic: 'refused', text: `A turn that is left out here changed: ${changed.join(', ')}` });
}
