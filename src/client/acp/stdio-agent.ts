import { Readable, Writable } from 'node:stream';
import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { within } from '../../system/abort.ts';
import { startService } from '../../system/process/service.ts';
import type { RunningAgent } from './agent-link.ts';

/** An agent that has closed its output is about to exit, and its status is worth a short wait. */
const EXIT_WAIT_MS = 500;

export interface AgentProgram {
  command: string;
  args: string[];
  cwd: string;
  env: Record<string, string | undefined>;
}

/** Runs another ACP agent as a child process. */
export async function launchStdioAgent(
  name: string,
  program: AgentProgram,
  client: acp.ClientApp,
): Promise<RunningAgent> {
  const service = await startService(program);
  const connection = client.connect(
    acp.ndJsonStream(Writable.toWeb(service.stdin), Readable.toWeb(service.stdout) as ReadableStream<Uint8Array>),
  );
  void service.exited.then(() => within(EXIT_WAIT_MS, connection.closed)).then(() => connection.close());
  return {
    connection,
    async stop() {
      service.stdin.end();
      const exit = await within(EXIT_WAIT_MS, service.exited);
      await service.stop();
      const reason = exit?.signal
        ? t('{0} was ended by {1}.', name, exit.signal)
        : exit && t('{0} exited with code {1}.', name, String(exit.exitCode));
      return { reason, output: service.stderr() };
    },
  };
}
