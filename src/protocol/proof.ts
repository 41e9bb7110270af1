import { t } from '@vscode/l10n';
import type { TimelineRow } from './changes.ts';

const NAMED = 5;

/** A command to run in copies of the project. */
export interface CopyCommand {
  command: string;
  /** It then runs in a sandbox, or not at all. */
  confined: boolean;
  /** For each run. */
  seconds: number;
}

export const OLD_TESTS = ['pass', 'fail', 'not_run'] as const;
export const NEW_TESTS = ['fail_before', 'pass_before', 'not_run'] as const;

/** What it is worth that a check passes. */
export interface Proof {
  /** The message with which the task began. */
  since: string;
  /** Tests, snapshots, and what chooses them. */
  changedTests: string[];
  /** On the new code. */
  oldTests: (typeof OLD_TESTS)[number];
  /** On the old code. */
  newTests: (typeof NEW_TESTS)[number];
  /** Why a run that had something to show was not made, or does not count. */
  reason?: string;
}

/** `output` is the end of what the old tests printed, if they failed. */
export interface Proved {
  proof: Proof;
  output?: string;
  /** It has runs to make, and was not permitted any. */
  needsRuns?: boolean;
}

export interface ProofRequest {
  command: string;
  since: string;
  permitted?: Omit<CopyCommand, 'command'>;
}

export type Bisected =
  | { outcome: 'found'; step: TimelineRow; number: number; steps: number; runs: number; output: string }
  | { outcome: 'failed_before'; output: string }
  | { outcome: 'passes' | 'no_steps' };

export function isBadSign({ oldTests, newTests }: Proof): boolean {
  return oldTests === 'fail' || newTests === 'pass_before';
}

/** A sentence for each finding. */
export function describeProof(proof: Proof, name: (path: string) => string): string[] {
  const { changedTests, oldTests, newTests, reason } = proof;
  const names = changedTests.slice(0, NAMED).map(name).join(', ') + (changedTests.length > NAMED ? ', …' : '');
  return [
    oldTests === 'fail' &&
      t('The old tests fail on the new code, so a test was changed, skipped or deleted to get here.'),
    oldTests === 'pass' && t('The old tests pass on the new code.'),
    newTests === 'pass_before' && t('The new tests pass on the old code too, so they show nothing.'),
    newTests === 'fail_before' && t('The new tests fail on the old code, as they should.'),
    reason !== undefined && t('The proof was not run. {0}', reason),
    names ? t('Changed tests: {0}', names) : reason === undefined && t('No test was changed.'),
  ].filter((sentence) => typeof sentence === 'string');
}
