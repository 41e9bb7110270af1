import type { Env } from '../system/process/process-tree.ts';
import type { Serial } from '../system/serial.ts';
import type { Commands } from './commands/commands.ts';
import type { Buffers } from './ports.ts';
import type { TreeLimits } from './tree/limits.ts';
import type { Activity } from './watch/activity.ts';
import type { Observer } from './watch/observer.ts';
import type { Trees } from './watch/trees.ts';

/** What all chats of one process share. */
export interface SharedParts {
  /** The folder of saved chats, which holds the store. */
  sessions: string;
  env: Env;
  limits: TreeLimits;
  /** The budget for a project's data. It is read at each use. */
  dataBytes(): number;
  buffers: Buffers;
  commands: Commands;
  trees: Trees;
  observer: Observer;
  activity: Activity;
  /** Two chats may want the same file, so writes and restores run one at a time. */
  writes: Serial;
  /** Frees the store of what nothing needs, if that is due and nobody writes. It never fails. */
  sweep(): Promise<void>;
  /** Tells every open chat that files have changed. */
  announce(): void;
}
