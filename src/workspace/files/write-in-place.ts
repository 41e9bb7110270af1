import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

/**
 * It takes all of its input before it touches the file, and writes nothing if the input was cut short. The file grows
 * before any old byte is overwritten, so a full disk leaves it as it was.
 */
const WRITER = `
const fs = require('node:fs');
const [path, length] = process.argv.slice(1);
const chunks = [];
process.stdin.on('data', (chunk) => chunks.push(chunk)).on('end', () => {
  const bytes = Buffer.concat(chunks);
  if (bytes.length !== Number(length)) process.exit(1);
  try {
    const file = fs.openSync(path, 'r+');
    const { size } = fs.fstatSync(file);
    const write = (start, end) => {
      while (start < end) start += fs.writeSync(file, bytes, start, end - start, start);
    };
    try {
      write(size, bytes.length);
    } catch (error) {
      fs.ftruncateSync(file, size);
      throw error;
    }
    write(0, Math.min(size, bytes.length));
    fs.ftruncateSync(file, bytes.length);
  } catch (error) {
    process.stdout.write(JSON.stringify({ code: error.code, message: error.message }));
    process.exitCode = 1;
  }
});
`;

/** Writes into the file itself, from a process of its own that finishes the write even if this one is killed. */
export async function writeInPlace(path: string, bytes: Uint8Array): Promise<void> {
  const writer = spawn(process.execPath, ['-e', WRITER, path, String(bytes.length)], {
    env: { ELECTRON_RUN_AS_NODE: '1', SystemRoot: process.env.SystemRoot },
    stdio: ['pipe', 'pipe', 'ignore'],
    detached: true,
    windowsHide: true,
  });
  // A writer that has gone is reported by its exit.
  writer.stdin.on('error', () => {}).end(bytes);
  const [report, [exitCode, signal]] = await Promise.all([text(writer.stdout), once(writer, 'close')]);
  if (exitCode === 0) return;
  const failure = JSON.parse(report || '{}') as { code?: string; message?: string };
  throw Object.assign(new Error(failure.message ?? `${path}: ${signal ?? exitCode}`), { code: failure.code });
}
