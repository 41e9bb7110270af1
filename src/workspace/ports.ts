import type { Env, ExitStatus } from '../system/process/process-tree.ts';
import type { Shell } from '../system/process/shell.ts';
import type { Command } from './commands/command.ts';

/** The files that are open in an editor. Paths are real. */
export interface Buffers {
  /** The text of a file's buffer, if it has unsaved changes. */
  unsaved(path: string): string | undefined;
  /** The encoding that the user chose for the file, unless it is UTF-8. */
  encoding(path: string): string | undefined;
  /** Gives an unsaved buffer this text and saves it. False, with nothing done, if it no longer holds `expected`. */
  save(path: string, text: string, expected: string): Promise<boolean>;
  /** Runs a write to disk, and waits until a buffer of the file shows `text`. */
  reloadAfter(path: string, text: string, write: () => Promise<void>): Promise<void>;
  /** A restore has replaced or deleted the file, so its unsaved changes must go too. */
  discard(path: string, deleted: boolean): Promise<void>;
}

export const NO_BUFFERS: Buffers = {
  unsaved: () => undefined,
  encoding: () => undefined,
  save: async () => false,
  reloadAfter: (_path, _text, write) => write(),
  discard: async () => {},
};

/** Where the user watches one command. */
export interface CommandView {
  write(text: string): void;
  /** The command has started, and the view may interrupt or end it. */
  attach(terminalId: string, command: Command): void;
  end(exit: ExitStatus | Error): void;
}

export interface Terminal {
  shell(): Promise<Shell>;
  /** What the user's own terminal would have in `cwd`, with `extra` and without the API key. */
  environment(shell: Shell, cwd: string, extra: Record<string, string>): Promise<Env>;
  show?(commandLine: string, background: boolean): CommandView;
}

/** All that the workspace layer asks of the program that it runs in. */
export interface WorkspacePorts {
  /** Source of HOME, XDG_STATE_HOME and ACP_GLM_SESSION_DIR. */
  env: Env;
  buffers: Buffers;
  terminal: Terminal;
  /** How much of a project's ignored data undo saves, where the user has said so. */
  undoDataMb?(): number | undefined;
  /** Where release 0.1.0 kept its checkpoints. */
  version1Folder?: string;
}
