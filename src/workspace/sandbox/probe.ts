import { t } from '@vscode/l10n';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import type { Env, Program } from '../../system/process/process-tree.ts';
import { headOf } from '../../system/text/cut.ts';

const PROBE_MS = 20_000;

/** It tries all three, and prints the folders that it could not write to. */
const SCRIPT = `
const fs = require('node:fs');
const [outside, port, ...roots] = process.argv.slice(1);
try { fs.writeFileSync(outside, ''); } catch {}
const shut = roots.filter((root) => { try { fs.accessSync(root, fs.constants.W_OK); } catch { return true; } });
const end = (connected) => { console.log(JSON.stringify({ connected, shut })); process.exit(0); };
require('node:net').connect(Number(port), '127.0.0.1').on('connect', () => end(true)).on('error', () => end(false));
`;

export interface Probing {
  roots: string[];
  /** A folder that the user can write, and a confined command must not. */
  outside: string;
  /** The program must not reach `port`. */
  confine(program: Program, port: number): Promise<{ program: Program; env: Env }>;
}

/** Throws unless this very machine refuses a confined program an outside write and a connection. */
export async function probe({ roots, outside, confine }: Probing): Promise<void> {
  const file = join(outside, `probe-${randomUUID()}`);
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const { port } = server.address() as AddressInfo;
    const own = { command: process.execPath, args: ['-e', SCRIPT, file, String(port), ...roots] };
    const { program, env } = await confine(own, port);
    const { connected, shut } = await report(program, { ...env, ELECTRON_RUN_AS_NODE: '1' });
    if (existsSync(file))
      throw new Error(t('The sandbox let a test write outside the workspace, so it is not trusted.'));
    if (connected) throw new Error(t('The sandbox let a test connection through, so it is not trusted.'));
    if (shut.length > 0)
      throw new Error(
        t(
          'A confined command could not write to {0}, which belongs to another user. Run the editor as its owner.',
          shut[0]!,
        ),
      );
  } finally {
    server.close();
    await rm(file, { force: true });
  }
}

function report({ command, args }: Program, env: Env): Promise<{ connected: boolean; shut: string[] }> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { env, timeout: PROBE_MS, killSignal: 'SIGKILL' }, (error, output, errors) => {
      if (!error && output.startsWith('{')) return resolve(JSON.parse(output));
      const cause = headOf(errors.trim(), 300) || String(error?.signal ?? error?.code ?? output);
      reject(new Error(t('A test command could not run in the sandbox: {0}', cause)));
    });
  });
}
