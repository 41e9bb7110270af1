import { delimiter, isAbsolute } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { pathEntries } from './find-program.ts';
import { OutputLog } from './output-log.ts';
import { ProcessTree, type Env, type ExitStatus } from './process-tree.ts';
import { withVariables } from './variables.ts';

/** A long-lived child that is spoken to over stdio: an MCP server or another ACP agent. */
export interface Service {
  stdin: Writable;
  stdout: Readable;
  /** The end of its error output, cleaned. */
  stderr(): string;
  /** Settles after the last of the error output has been read. */
  exited: Promise<ExitStatus>;
  /** Ends it and all that it started. */
  stop(): Promise<void>;
}

const STDERR_CHARS = 4000;

export async function startService(options: {
  command: string;
  args?: string[];
  cwd: string;
  env: Env;
}): Promise<Service> {
  const { command, args = [], cwd } = options;
  const env = withoutWorkingFolder(options.env);
  const errors = new OutputLog({ headChars: 0, tailChars: STDERR_CHARS });
  const tree = await ProcessTree.start({ command, args }, { cwd, env, stdio: 'pipe' }, (child) => {
    child.stderr!.setEncoding('utf8').on('data', (text: string) => errors.write(text));
    // A write to a child that has died fails, and `exited` is what reports that.
    child.stdin!.on('error', () => {});
  });
  void tree.exited.then(() => tree.kill());
  return {
    stdin: tree.child.stdin!,
    stdout: tree.child.stdout!,
    stderr: () => errors.tail(STDERR_CHARS).text.trim(),
    exited: tree.drained([tree.child.stderr!]),
    async stop() {
      tree.child.stdin!.end();
      await tree.kill();
    },
  };
}

/** `npx` goes on to start `node` by its name, and that must not be a file of the repository either. */
function withoutWorkingFolder(env: Env): Env {
  const folders = pathEntries(env).filter((folder) => isAbsolute(folder));
  return withVariables(env, {
    PATH: folders.join(delimiter) || undefined,
    ...(process.platform === 'win32' && { NoDefaultCurrentDirectoryInExePath: '1' }),
  });
}
