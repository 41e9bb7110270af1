import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Launch {
  command: string;
  args: string[];
  env: NodeJS.ProcessEnv;
}

/** The least that an ACP client can do, so that what is timed is the agent. */
export function startBareClient({ command, args, env }: Launch, cwd: string) {
  const child = spawn(command, args, { cwd, env, stdio: ['pipe', 'pipe', 'ignore'], detached: true });
  const closed = once(child, 'close');
  const waiting = new Map();
  let lastId = 0;
  const client = {
    /** Characters of reply text received. */
    received: 0,
    request(method: string, params: object) {
      child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', id: ++lastId, method, params })}\n`);
      return new Promise((resolve, reject) => waiting.set(lastId, { resolve, reject }));
    },
    initialize: () => client.request('initialize', { protocolVersion: 1, clientCapabilities: {} }),
    newSession: async () => (await client.request('session/new', { cwd, mcpServers: [] })).sessionId,
    say: (sessionId: string, text: string) =>
      client.request('session/prompt', { sessionId, prompt: [{ type: 'text', text }] }),
    peakBytes: () => peakBytes(child.pid),
    async stop() {
      child.stdin.end();
      await Promise.race([closed, sleep(1000)]);
      try {
        process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It left by itself.
      }
      await closed;
    },
  };
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { id, method, params, result, error } = JSON.parse(line);
    if (params?.update?.sessionUpdate === 'agent_message_chunk') client.received += params.update.content.text.length;
    if (method) return;
    if (error) waiting.get(id)?.reject(new Error(JSON.stringify(error)));
    else waiting.get(id)?.resolve(result);
  });
  void closed.then(() => waiting.forEach(({ reject }) => reject(new Error(`${command} exited`))));
  return client;
}

/** The high-water marks of a process and its descendants, added up. Linux only. */
function peakBytes(pid: number) {
  const own = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
  const children = readdirSync('/proc').filter((name) => {
    try {
      return /^\d+$/.test(name) && readFileSync(`/proc/${name}/status`, 'utf8').includes(`\nPPid:\t${pid}\n`);
    } catch {
      return false;
    }
  });
  return children.reduce((sum, child) => sum + peakBytes(Number(child)), own);
}
