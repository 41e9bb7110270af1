import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { t } from '@vscode/l10n';
import { abortable } from '../../../system/abort.ts';
import { userEnvironment } from '../../../system/process/environment.ts';
import { findProgram } from '../../../system/process/find-program.ts';
import { type Env, ProcessTree, type Program } from '../../../system/process/process-tree.ts';
import { describeShell, detectShell, type Shell, shellProgram } from '../../../system/process/shell.ts';
import { fillIn } from '../../../workspace/setup/plugins.ts';
import type { HookOutput } from './hook-answer.ts';
import type { Hook } from './hook-files.ts';

const DEFAULT_SECONDS = 60;
/** A window that closes does not wait long. */
const AT_END_SECONDS = 3;
const MAX_SECONDS = 600;
const MAX_OUTPUT_BYTES = 1_000_000;

export interface HookLaunch {
  folder: string;
  /** What the hook reads on its input. */
  payload: object;
  env: Env;
  /** From the settings, and from its plugin. */
  variables: Record<string, string>;
  secrets: string[];
  signal: AbortSignal;
}

/** Throws where the hook cannot start or passes its deadline. Then, and on Stop, its whole process tree is ended. */
export async function runHook(
  hook: Hook,
  { folder, payload, env: given, variables, secrets, signal }: HookLaunch,
): Promise<HookOutput> {
  const base = { ...process.env, ...given };
  const shell = await detectShell(base);
  // With no virtual environment of the project's on its PATH, since a confined command can write that.
  const own: Record<string, string> = { ...variables, CLAUDE_PROJECT_DIR: folder };
  const env = { ...(await userEnvironment({ shell, base, secrets })), ...own };
  const program = await programOf(hook, shell, env, own);
  if (variables.CLAUDE_PLUGIN_DATA) await mkdir(variables.CLAUDE_PLUGIN_DATA, { recursive: true });
  signal.throwIfAborted();

  const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
  let bytes = 0;
  const keepIn = (chunks: Buffer[]) => (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes <= MAX_OUTPUT_BYTES) chunks.push(chunk);
  };
  const tree = await ProcessTree.start(program, { cwd: folder, env, stdio: 'pipe' }, (child) => {
    child.stdout?.on('data', keepIn(stdout));
    child.stderr?.on('data', keepIn(stderr));
    // A hook need not read its input.
    child.stdin?.on('error', () => {}).end(`${JSON.stringify(payload)}\n`);
  });
  const seconds = Math.min(
    hook.timeout ?? (hook.event === 'SessionEnd' ? AT_END_SECONDS : DEFAULT_SECONDS),
    MAX_SECONDS,
  );
  const deadline = AbortSignal.timeout(Math.ceil(seconds * 1000));
  try {
    const ended = tree.drained([tree.child.stdout!, tree.child.stderr!]);
    const { exitCode } = await abortable(ended, AbortSignal.any([signal, deadline]));
    return { exitCode, stdout: Buffer.concat(stdout).toString(), stderr: Buffer.concat(stderr).toString() };
  } catch (error) {
    await tree.kill();
    throw deadline.aborted ? new Error(t('it did not end within {0} s', seconds)) : error;
  }
}

async function programOf(
  { command, args, shell: wanted }: Hook,
  usual: Shell,
  env: Env,
  variables: Record<string, string>,
): Promise<Program> {
  const fill = (word: string): string => fillIn(word, variables);
  if (args) return { command: fill(command), args: args.map(fill) };
  const kind = wanted === 'powershell' ? 'powershell' : 'posix';
  return shellProgram(usual.kind === kind ? usual : ((await findShell(kind, env)) ?? usual), command);
}

/** Hooks are written for Bash, which on Windows comes with Git. */
async function findShell(kind: 'powershell' | 'posix', env: Env): Promise<Shell | undefined> {
  const git = kind === 'posix' ? await findProgram('git', env) : undefined;
  const bashes = ['bash', ...(git ? [join(dirname(git), '..', 'bin', 'bash.exe')] : [])];
  for (const name of kind === 'powershell' ? ['pwsh', 'powershell'] : bashes) {
    const path = await findProgram(name, env);
    const shell = path && describeShell(path);
    if (shell) return shell;
  }
  return undefined;
}
