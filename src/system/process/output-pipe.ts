import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { constants, openSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Node cannot make a pipe, and a run of `mkfifo` costs as much as a short command. So each run makes several. */
const BATCH = 16;

const spare: { readFd: number; writeFd: number }[] = [];

/**
 * A true pipe for a child's output. Node's own "pipes" are sockets, on which Linux refuses `> /dev/stderr`; and one
 * pipe for both streams keeps them in order. Undefined where there is none to be had.
 */
export async function openOutputPipe(): Promise<{ reader: Socket; writeFd: number } | undefined> {
  if (process.platform !== 'linux') return undefined;
  if (spare.length === 0) await makePipes().catch(() => {});
  const pipe = spare.pop();
  return pipe && { reader: new Socket({ fd: pipe.readFd, readable: true, writable: false }), writeFd: pipe.writeFd };
}

async function makePipes(): Promise<void> {
  const paths = Array.from({ length: BATCH }, () => join(tmpdir(), `glm-agent-${randomUUID()}`));
  try {
    await promisify(execFile)('mkfifo', ['-m', '600', ...paths], { env: { PATH: process.env.PATH } });
    for (const path of paths) {
      const readFd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      spare.push({ readFd, writeFd: openSync(path, constants.O_WRONLY) });
    }
  } finally {
    await Promise.allSettled(paths.map((path) => rm(path, { force: true })));
  }
}
