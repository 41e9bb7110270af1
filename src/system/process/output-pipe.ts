import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { constants, openSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/**
 * A true pipe for a child's output. Node's own "pipes" are sockets, on which Linux refuses `> /dev/stderr`; and one
 * pipe for both streams keeps them in order. Undefined where there is none to be had.
 */
export async function openOutputPipe(): Promise<{ reader: Socket; writeFd: number } | undefined> {
  if (process.platform !== 'linux') return undefined;
  const path = join(tmpdir(), `glm-agent-${randomUUID()}`);
  try {
    await promisify(execFile)('mkfifo', ['-m', '600', path], { env: { PATH: process.env.PATH } });
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const writeFd = openSync(path, constants.O_WRONLY);
    return { reader: new Socket({ fd, readable: true, writable: false }), writeFd };
  } catch {
    return undefined;
  } finally {
    await rm(path, { force: true }).catch(() => {});
  }
}
