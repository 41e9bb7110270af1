import type { Env, Program } from '../../system/process/process-tree.ts';
import type { Plan } from './plan.ts';

export interface Confining {
  program: Program;
  cwd: string;
  env: Env;
  plan: Plan;
  /** The chat's own temporary folder. */
  temporary: string;
  /** By a hidden file's path, what a command reads in its place. */
  standIns: Map<string, string>;
  online: boolean;
}

/** One operating system's way to confine the commands of one chat. */
export interface Backend {
  /** What a command knows as its temporary folder. */
  temporaryAs(temporary: string): string;
  wrap(confining: Confining): Promise<Program>;
  close(): Promise<void>;
}
