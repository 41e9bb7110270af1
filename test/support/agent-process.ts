import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { ndJsonStream } from '@agentclientprotocol/sdk/unstable';
import { connectTestClient, type TestClientOptions } from './acp-test-client.ts';
import { supportProgram } from './built.ts';

/** The CLI with retry delays of milliseconds. */
export const IMPATIENT_CLI = [process.execPath, '--expose-gc', supportProgram('impatient-cli')];

export function agentEnv({ env, zai }) {
  return { ...env, ACP_GLM_BASE_URL: zai.baseUrl, Z_AI_API_KEY: zai.apiKey };
}

/** An agent in a process of its own, with a connected test client. */
export async function spawnAgent([command, ...args]: string[], env, options?: TestClientOptions) {
  const child = spawn(command, args, { env });
  const exited = once(child, 'close');
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  child.stdin.on('error', () => {});
  const client = await connectTestClient(
    ndJsonStream(Writable.toWeb(child.stdin), Readable.toWeb(child.stdout)),
    options,
  );
  return Object.assign(client, {
    child,
    exited,
    stderr: () => stderr,
    say: (sessionId: string, text: string) =>
      client.request('session/prompt', { sessionId, prompt: [{ type: 'text', text }] }),
    async kill(signal: NodeJS.Signals = 'SIGKILL') {
      child.kill(signal);
      await exited;
    },
  });
}
