import type { StopReason } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { StoppedBy } from '../../protocol/meta.ts';
import { GO_ON } from '../context/messages.ts';
import { isSentBack } from './chat-hooks.ts';
import { refuseCalls, runCalls } from './gate.ts';
import { remindsOfPlan } from './plan-reminder.ts';
import { Repeats } from './repeats.ts';
import type { Run } from './run.ts';
import { takeStep } from './step.ts';

const CUT_OFF =
  'Not run: the reply reached the output limit, so none of its calls ran. Send fewer calls at once, and a large one in pieces: write the start of a file, then add to it with edit_file.';
/** How often in a row the model goes on after the output limit cut off its thought or its calls. */
const MAX_CUT_OFFS = 3;

export type LoopEnd = Exclude<StopReason, 'cancelled'> | StoppedBy;

/** ACP has no reason for a run that we ended ourselves. */
export function stopReasonOf(end: LoopEnd | 'cancelled'): StopReason {
  return end === 'hook' || end === 'repeats' ? 'end_turn' : end;
}

/** Asks the model and runs its calls until it has no more. It throws when it is cancelled or the service fails. */
export async function runLoop(run: Run): Promise<LoopEnd> {
  const repeats = new Repeats();
  let cutOffs = 0;
  let sendBacks = 0;
  for (;;) {
    if (run.hooks.halted) return 'hook';
    if (!run.steps.take()) return 'max_turn_requests';
    const { finish, calls, onlyThought } = await takeStep(run);
    if (finish === 'filtered') return 'refusal';
    cutOffs = finish === 'length' ? cutOffs + 1 : 0;
    if (finish === 'length') {
      refuseCalls(run, calls, CUT_OFF);
      if (cutOffs > MAX_CUT_OFFS || (calls.length === 0 && !onlyThought)) return 'max_tokens';
      if (onlyThought) run.conversation.append(GO_ON);
      continue;
    }
    const mayEnd = calls.length === 0 && !run.hasSteering() && !remindsOfPlan(run);
    if (mayEnd && !(await isSentBack(run, sendBacks++))) return 'end_turn';

    await runCalls(run, calls, repeats);
    run.signal.throwIfAborted();
    if (run.hasSteering()) repeats.forget();
    if (repeats.stuckOn) {
      // A subagent's card says it, and the chat goes on.
      if (!run.parentId) run.scope.updates.notice('warning', describeLoop(repeats.stuckOn));
      return 'repeats';
    }
  }
}

function describeLoop({ name, failed }: NonNullable<Repeats['stuckOn']>): string {
  return failed
    ? t('Stopped because the model kept repeating a failing {0} call. Tell it what to try instead.', name)
    : t('Stopped because the model kept repeating a {0} call with the same result. Tell it what to do next.', name);
}
