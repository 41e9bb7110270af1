import { isBadSign, type Proof } from './proof.ts';

/** The condition for ending a chat's work: a command that must pass (`/until`), or words that must hold (`/goal`). */
export interface Goal {
  kind: 'command' | 'words';
  text: string;
}

/** Why work on a goal ended. After all but `met`, the goal stays until it is cleared. */
export const GOAL_VERDICTS = ['met', 'stalled', 'round_limit', 'token_limit', 'unchecked'] as const;
export type GoalVerdict = (typeof GOAL_VERDICTS)[number];

export interface GoalEnd {
  verdict: GoalVerdict;
  /** The verdict as a sentence for the user. */
  text: string;
  /** Of a command that passes after changes. `text` includes its findings. */
  proof?: Proof;
}

export interface GoalState extends Goal {
  /** The checks that have failed since the user last sent the model to work. */
  failed: number;
}

export function severityOf({ verdict, proof }: GoalEnd): 'info' | 'warning' {
  return verdict === 'met' && !(proof && isBadSign(proof)) ? 'info' : 'warning';
}
