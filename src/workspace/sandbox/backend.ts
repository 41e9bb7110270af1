import type { Env, Program } from '../../system/process/process-tree.ts';
import type { Gateway, LocalPorts } from './network/local-ports.ts';
import type { Plan } from './plan.ts';

export interface Confining {
  program: Program;
  cwd: string;
  env: Env;
  plan: Plan;
  /** The chat's own temporary folder. */
  temporary: string;
  /** The sandbox's own files, which the command reads but cannot change. */
  own: string;
  /** By a hidden file's path, what a command reads in its place. */
  standIns: Map<string, string>;
  /** By the path of a cache of the user's, the folder that a command writes in its place. */
  caches: Map<string, string>;
  online: boolean;
  /** The ports of this machine that are not the chat's, but for the proxy's. */
  closedPorts: number[];
}

/** One operating system's way to confine the commands of one chat. */
export interface Backend {
  readonly system: 'linux' | 'macos';
  /** What a command knows as its temporary folder, and as that of the sandbox's own files. */
  temporaryAs(temporary: string): string;
  ownAs(own: string): string;
  /** The same one, for as long as the chat's network lasts. */
  ports(gateway: Gateway, isChats: (group: number) => boolean): Promise<LocalPorts>;
  wrap(confining: Confining): Promise<Program>;
  close(): Promise<void>;
}
