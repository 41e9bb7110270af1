import { t } from '@vscode/l10n';
import { describeProof, isBadSign, type Proof, type Proved } from '../../../protocol/proof.ts';
import { errorText } from '../../../system/errors.ts';
import { shortName } from '../../../system/paths.ts';
import { pathsChangedBy } from '../../log/file-changes.ts';
import { currentEffort } from '../../log/goal-state.ts';
import { type ChatRecord, ofType } from '../../log/records.ts';
import { permitInCopies } from '../copy-command.ts';
import type { Run } from '../run.ts';

const TOPIC = 'proof';
/** A copy begins with cold caches. */
const [LEAST_SECONDS, TIMES_THE_CHECK, MOST_SECONDS] = [120, 5, 1800];
const told = new WeakMap<Run, Proof>();

/**
 * Tests what a check that has just passed is worth. On the first bad sign it gives `again`, with the model told.
 * Undefined where there is nothing to prove.
 */
export async function proveCheck(run: Run, command: string, checkMs: number): Promise<Proof | 'again' | undefined> {
  const { scope, conversation } = run;
  const since = taskOf(conversation.ledger.records);
  if (scope.settings.proof === false || !since || !scope.project.trials) return undefined;
  const effort = currentEffort(conversation.ledger);
  const toldAt = effort.findIndex((each) => each.type === 'note' && each.topic === TOPIC);
  // A model that only explains has left nothing new to try.
  if (toldAt >= 0 && told.has(run) && pathsChangedBy(effort.slice(toldAt)).length === 0) return told.get(run);
  const seconds = Math.min(MOST_SECONDS, Math.max(LEAST_SECONDS, Math.ceil((TIMES_THE_CHECK * checkMs) / 1000)));
  const proved = await tryToProve(run, command, seconds, since);
  if (!proved) return undefined;
  const { proof, output } = proved;
  // A request past the limit would change the verdict.
  if (!isBadSign(proof) || toldAt >= 0 || run.steps.isSpent) return proof;

  const name = (path: string): string => shortName(scope.project.roots, path);
  scope.updates.notice(
    'info',
    `${describeProof(proof, name).join(' ')}\n${t('The model is asked to mend or explain that.')}`,
  );
  const findings = [
    proof.oldTests === 'fail' && `The tests as they were before this task fail on your code:\n${output}`,
    proof.newTests === 'pass_before' &&
      'Your new tests pass on the code as it was before this task, so they show nothing.',
    `You changed: ${proof.changedTests.slice(0, 20).map(name).join(', ')}`,
    'Mend this, or if the change is right, tell the user why in a sentence or two. They see this finding either way.',
  ];
  const text = ['The check passes. It was also run in copies of the project.', ...findings].filter(Boolean).join('\n');
  conversation.append({ type: 'note', topic: TOPIC, text });
  told.set(run, proof);
  return 'again';
}

async function tryToProve(run: Run, command: string, seconds: number, since: string): Promise<Proved | null> {
  const { scope, signal } = run;
  const trials = scope.project.trials!;
  try {
    // Without permission it only looks, so nobody is asked about runs that have nothing to show.
    const seen = await trials.prove({ command, since }, signal);
    if (!seen?.needsRuns) return seen;
    const permitted = await permitInCopies(run, command, seconds).catch((error: unknown) => errorText(error));
    signal.throwIfAborted();
    if (typeof permitted === 'string') return { proof: { ...seen.proof, reason: permitted } };
    scope.updates.event({ type: 'busy', text: t('Trying the old tests and the old code…') });
    return await trials.prove({ command, since, permitted }, signal);
  } catch (error) {
    signal.throwIfAborted();
    return { proof: { since, changedTests: [], oldTests: 'not_run', newTests: 'not_run', reason: errorText(error) } };
  }
}

/** The message that set the goal. */
function taskOf(records: readonly ChatRecord[]): string | undefined {
  return records.slice(0, records.findLastIndex(ofType('goal'))).findLast(ofType('user'))?.id;
}
