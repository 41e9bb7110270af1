import { Console } from 'node:console';
import { access, constants, mkdir } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import { createAgent } from '../../agent/agent.ts';
import { AgentLink } from '../../client/acp/agent-link.ts';
import { builtInAgent } from '../../client/acp/built-in-agent.ts';
import { describeError } from '../../client/acp/errors.ts';
import { Traffic } from '../../client/acp/traffic.ts';
import type { Message } from '../../client/chat/view/content.ts';
import { MODES } from '../../protocol/modes.ts';
import { keysOf } from '../../protocol/settings.ts';
import { errorCode } from '../../system/errors.ts';
import { stateFolder } from '../../system/folders.ts';
import { plainWorkspace } from '../../workspace/plain-workspace.ts';
import { EXIT, type Flags, oneOf, UsageError } from '../flags.ts';
import { type CliOptions, createCliHost } from '../host.ts';
import { useProxy } from '../proxy.ts';
import type { RunEvent } from './events.ts';
import { readMessage } from './input.ts';
import { Interrupts } from './interrupts.ts';
import { findChat, openChat } from './open-chat.ts';
import { playTurn } from './play-turn.ts';
import { Progress } from './progress.ts';
import { type RunResult, summarize } from './result.ts';
import { addRun } from './runs.ts';
import { plain, tell } from './terminal.ts';
import { unattendedWorkbench } from './workbench.ts';
import { removeIfUnchanged } from './worktrees.ts';

const EXIT_CODES: Record<RunResult['status'], number> = {
  done: EXIT.done,
  failed: EXIT.failed,
  interrupted: EXIT.failed,
  limit: EXIT.unfinished,
  unmet: EXIT.unfinished,
};

/** `-p`: one turn of a chat, with the editor's client and nobody at it. Returns the exit code. */
export async function runTask(flags: Flags, options: CliOptions): Promise<number> {
  // Standard output carries only the answer.
  globalThis.console = new Console(process.stderr);
  oneOf('mode', flags.mode, MODES);
  const message = await readMessage(flags);
  const interrupts = new Interrupts();
  const progress = new Progress();
  const emit = (event: RunEvent): void => {
    progress.show(event);
    if (flags.format === 'stream-json') print(JSON.stringify(event));
  };
  const result = await hostChat(message, flags, options, emit, interrupts.signal).catch((error: unknown) => {
    if (error instanceof UsageError) throw error;
    tell(`glm-agent: ${describeError(error)}`);
    return neverBegan(interrupts.signal.aborted ? 'interrupted' : 'failed', describeError(error));
  });
  if (flags.format !== 'text') print(JSON.stringify(result));
  else if (result.result) print(process.stdout.isTTY ? plain(result.result) : result.result);
  if (result.session_id) tell(`\n${summarize(result)}`);
  return interrupts.exitCode ?? EXIT_CODES[result.status];
}

async function hostChat(
  message: Message,
  flags: Flags,
  options: CliOptions,
  emit: (event: RunEvent) => void,
  signal: AbortSignal,
): Promise<RunResult> {
  const { env, version } = options;
  const cwd = process.cwd();
  await checkStateFolder(env);
  useProxy(env);
  const cliHost = createCliHost({ ...options, localTools: false });
  // What the agent warns of is shown as part of the chat.
  const host = { ...cliHost, log: { ...cliHost.log, warn: cliHost.log.debug } };
  process.on('unhandledRejection', (error) => cliHost.log.warn(describeError(error)));
  const workspace = plainWorkspace(env, async () => keysOf(await host.settings()));
  const workbench = unattendedWorkbench(workspace);
  const agent = builtInAgent(async () => createAgent(host));
  const link = new AgentLink(agent, workbench, new Traffic(), version);
  try {
    const known = workspace.worktrees.list(cwd).map(({ id }) => id);
    const chat = await findChat(link, workbench, flags, cwd);
    let result: RunResult;
    try {
      await openChat(chat, flags);
      if (signal.aborted) throw new Error(t('Stopped.'));
      const remember = (sessionId: string, messageId: string): void =>
        addRun(env, cwd, { sessionId, messageId, folder: chat.cwd, at: Date.now() });
      result = await playTurn({ chat, message, emit, signal, remember });
    } finally {
      await chat.close();
      await chat.worktree?.removeIfUnused();
    }
    const isNew = chat.worktree !== undefined && !known.includes(chat.worktree.record.id);
    return isNew && (await removeIfUnchanged(chat, result)) ? { ...result, worktree: undefined } : result;
  } finally {
    await link.stop();
    await workspace.dispose();
  }
}

function neverBegan(status: RunResult['status'], error: string): RunResult {
  const usage = { input_tokens: 0, cached_tokens: 0, output_tokens: 0 };
  return {
    type: 'result',
    status,
    is_error: true,
    result: '',
    error,
    files: [],
    git: [],
    beyond_undo: [],
    refused: [],
    hosts: [],
    duration_ms: 0,
    usage,
  };
}

function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** Without it there is no undo, so nothing begins. */
async function checkStateFolder(env: CliOptions['env']): Promise<void> {
  const folder = stateFolder(env);
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await access(folder, constants.W_OK);
  } catch (cause) {
    const code = String(errorCode(cause));
    throw new Error(
      t(
        'Chats and undo are kept in {0}, which cannot be written ({1}). Set XDG_STATE_HOME to a folder that can.',
        folder,
        code,
      ),
      { cause },
    );
  }
}
