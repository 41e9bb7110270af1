import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/**
 * It takes one job a line, and passes over a line that was cut short. A file grows before any old byte is overwritten,
 * so a full disk leaves it as it was.
 */
const WRITER = `
const fs = require('node:fs');
const piece = Buffer.allocUnsafe(1 << 20);
function overwrite({ path, source, data }, open) {
  const bytes = source === undefined ? Buffer.from(data, 'base64') : undefined;
  const input = bytes ? undefined : open(source, 'r');
  const length = bytes ? bytes.length : fs.fstatSync(input).size;
  const file = open(path, 'r+');
  const { size } = fs.fstatSync(file);
  const write = (start, end) => {
    while (start < end) {
      const count = Math.min(piece.length, end - start);
      const read = bytes ? bytes.copy(piece, 0, start, start + count) : fs.readSync(input, piece, 0, count, start);
      if (read === 0) throw new Error(source + ' has shrunk');
      start += fs.writeSync(file, piece, 0, read, start);
    }
  };
  try {
    write(size, length);
  } catch (error) {
    fs.ftruncateSync(file, size);
    throw error;
  }
  write(0, Math.min(size, length));
  fs.ftruncateSync(file, length);
}
process.stdout.on('error', () => {});
require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const opened = [];
  let report = {};
  try {
    overwrite(JSON.parse(line), (...args) => opened[opened.push(fs.openSync(...args)) - 1]);
  } catch (error) {
    report = { code: error.code, message: error.message };
  }
  for (const file of opened) fs.closeSync(file);
  process.stdout.write(JSON.stringify(report) + '\\n');
});
`;

/**
 * Writes into files themselves, which keeps their links, owner and access list. One process does it for any number of
 * files, and finishes a write even if this one is killed.
 */
export class InPlaceWriter {
  #running: { child: ChildProcess; reports: AsyncIterator<string> } | undefined;

  /** One at a time. `content` is the bytes, or the path of a file that has them. */
  async write(path: string, content: Uint8Array | string): Promise<void> {
    const { child, reports } = (this.#running ??= start());
    const job = typeof content === 'string' ? { source: content } : { data: Buffer.from(content).toString('base64') };
    child.stdin?.write(`${JSON.stringify({ path, ...job })}\n`);
    const report = await reports.next();
    if (report.done) {
      this.#running = undefined;
      throw new Error(`${path}: the process that writes it has ended`);
    }
    const { code, message } = JSON.parse(report.value) as { code?: string; message?: string };
    if (message !== undefined) throw Object.assign(new Error(message), { code });
  }

  close(): void {
    this.#running?.child.stdin?.end();
    this.#running = undefined;
  }
}

export async function writeInPlace(path: string, bytes: Uint8Array): Promise<void> {
  const writer = new InPlaceWriter();
  await writer.write(path, bytes).finally(() => writer.close());
}

function start(): { child: ChildProcess; reports: AsyncIterator<string> } {
  const child = spawn(process.execPath, ['-e', WRITER], {
    env: { ELECTRON_RUN_AS_NODE: '1', SystemRoot: process.env.SystemRoot },
    stdio: ['pipe', 'pipe', 'ignore'],
    detached: true,
    windowsHide: true,
  });
  const lines = createInterface({ input: child.stdout });
  // A writer that has gone is reported by the end of its reports.
  child.stdin.on('error', () => {});
  child.on('error', () => lines.close());
  return { child, reports: lines[Symbol.asyncIterator]() };
}
