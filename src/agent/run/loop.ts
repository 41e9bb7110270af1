import type { StopReason } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { FailureStreaks } from './failure-streaks.ts';
import { refuseCalls, runCalls } from './gate.ts';
import type { Run } from './run.ts';
import { takeStep } from './step.ts';

const CUT_OFF = 'Not run: the reply reached the output limit. Send the call again, in smaller pieces if it was large.';

/** Asks the model and runs its calls until it has no more. It throws when it is cancelled or the service fails. */
export async function runLoop(run: Run): Promise<Exclude<StopReason, 'cancelled'>> {
  const streaks = new FailureStreaks();
  for (let steps = 0; steps < run.maxSteps; steps++) {
    const { finish, calls } = await takeStep(run);
    if (finish === 'filtered') return 'refusal';
    if (finish === 'length') {
      refuseCalls(run, calls, CUT_OFF);
      return 'max_tokens';
    }
    if (calls.length === 0 && !run.hasSteering()) return 'end_turn';

    await runCalls(run, calls, streaks);
    run.signal.throwIfAborted();
    if (streaks.stuckOn) {
      const sentence = t(
        'Stopped because the model kept repeating a failing {0} call. Tell it what to try instead.',
        streaks.stuckOn,
      );
      run.scope.updates.notice('warning', sentence);
      return 'end_turn';
    }
  }
  return 'max_turn_requests';
}
