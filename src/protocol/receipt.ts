import type { Observed } from './changes.ts';
import type { Usage } from './cost.ts';
import type { GoalEnd } from './goal.ts';

/** What came of a turn that nobody had to watch. All of it is fact, and none is the model's word. */
export interface Receipt extends Observed {
  /** The first and the last of the user's messages in the turn. */
  messageId: string;
  through: string;
  check?: GoalEnd;
  /** Those that the sandbox let commands through to. */
  hosts: string[];
  /** How many commands had the whole network, so that their hosts are not known. */
  unrestricted: number;
  /** The titles of calls and questions. */
  refused: string[];
  /** Some commands were not watched, so the files may not be all. */
  unwatched?: boolean;
  durationMs: number;
  tokens?: Usage;
}
