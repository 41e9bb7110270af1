import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { ShellInfo } from '../../protocol/client-methods.ts';
import { withMeta, type TerminalMeta } from '../../protocol/meta.ts';
import type { Confinement, Revealed } from '../../protocol/sandbox.ts';
import { UNATTENDED } from '../../system/process/environment.ts';
import { OutputLog, type OutputPage } from '../../system/process/output-log.ts';
import { shellProgram } from '../../system/process/shell.ts';
import { type Masking, secretMask } from '../../system/secret-values.ts';
import type { ClientLink } from './client-link.ts';
import type { LocalProject } from './local-project.ts';

export interface CommandLaunch {
  line: string;
  cwd: string;
  shell: ShellInfo;
  background: boolean;
  /** Beside the user's own. */
  variables?: Record<string, string>;
  confinement?: Confinement;
  /** Guarded paths that it may write. */
  unlocked?: string[];
  /** Unset, the model sees all of its output. `env` stands in where only the client knows the command's variables. */
  masking?: Pick<Masking, 'roots' | 'env'> & { revealed: Revealed };
}

/** One command, in the client's terminal or in our own process. Its output can be read after `release` too. */
export interface CommandHandle {
  /** As the side that runs it knows it. */
  id: string;
  /** Set where the client can show it. */
  terminalId?: string;
  confinement: Confinement | undefined;
  exited: Promise<acp.TerminalExitStatus>;
  page(line: number, limit: number): Promise<OutputPage>;
  kill(): Promise<void>;
  release(): Promise<void>;
}

const OUTPUT_BYTES = 1_000_000;

export async function startLocally(
  local: LocalProject,
  { line, cwd, background, confinement, unlocked, masking, variables }: CommandLaunch,
): Promise<CommandHandle> {
  const [{ commands }, chat] = await Promise.all([local.workspace(), local.chat()]);
  const { chatId } = chat;
  const terminalId = await chat.startCommand(
    { run: line, cwd, background, masking, env: variables },
    confinement && { confinement, unlocked },
  );
  // Looked up at each use, so that the host can free the output of old commands.
  return {
    id: terminalId,
    confinement,
    exited: commands.get(chatId, terminalId).wait(),
    page: async (first, limit) => commands.get(chatId, terminalId).page(first, limit),
    kill: async () => commands.get(chatId, terminalId).kill(),
    release: () => commands.release(chatId, terminalId),
  };
}

export async function startInClient(client: ClientLink, launch: CommandLaunch): Promise<CommandHandle> {
  const { connection, sessionId } = client;
  const canPage = client.offers('_glm/terminal/page');
  const mask = launch.masking && !canPage ? secretMask({ ...launch.masking, cwd: launch.cwd }) : undefined;
  const { terminalId } = await connection.request('terminal/create', {
    sessionId,
    cwd: launch.cwd,
    outputByteLimit: OUTPUT_BYTES,
    ...(client.offer.commandLines ? lineRequest(launch) : standardRequest(launch)),
  });
  const target = { sessionId, terminalId };
  let last: Promise<OutputLog> | undefined;
  const snapshot = async (): Promise<OutputLog> => {
    const { output, truncated } = await connection.request<acp.TerminalOutputResponse>('terminal/output', target);
    const log = new OutputLog();
    log.write(truncated ? `[The client dropped the start of the output.]\n${output}` : output);
    return log;
  };
  const masked = async (page: OutputPage): Promise<OutputPage> =>
    mask ? { ...page, text: (await mask)(page.text) } : page;
  return {
    id: terminalId,
    terminalId,
    confinement: launch.confinement,
    exited: connection.request('terminal/wait_for_exit', target),
    page: async (line, limit) =>
      canPage
        ? client.ask('_glm/terminal/page', { terminalId, line, limit })
        : masked((await (last ?? snapshot())).page(line, limit)),
    async kill() {
      // Only a client that pages still knows a released terminal, and what it left running.
      if (!last) await connection.request('terminal/kill', target);
    },
    async release() {
      if (!canPage) await (last ??= snapshot()).catch(() => {});
      await connection.request('terminal/release', target);
    },
  };
}

type Request = Pick<acp.CreateTerminalRequest, 'command' | 'args' | 'env' | '_meta'>;

function lineRequest({ line, background, confinement, unlocked, masking, variables = {} }: CommandLaunch): Request {
  return {
    command: line,
    ...(Object.keys(variables).length > 0 && { env: pairsOf(variables) }),
    ...withMeta<TerminalMeta>({ commandLine: line, background, confinement, unlocked, maskedBut: masking?.revealed }),
  };
}

/** Another client may run the command on a live terminal, so the request itself closes the input and the pagers. */
function standardRequest({ line, shell, variables }: CommandLaunch): Request {
  const { command, args, verbatim } = shellProgram(shell, shell.kind === 'posix' ? `exec </dev/null; ${line}` : line);
  const env = pairsOf({ ...variables, ...UNATTENDED, Z_AI_API_KEY: '' });
  return { command, args: verbatim ? args.with(-1, line) : args, env };
}

function pairsOf(variables: Record<string, string>): acp.EnvVariable[] {
  return Object.entries(variables).map(([name, value]) => ({ name, value }));
}
