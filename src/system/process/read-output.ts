import type { Readable } from 'node:stream';
import { within } from '../abort.ts';
import { ProcessTree, type Env, type Program } from './process-tree.ts';

const MAX_CHARS = 1_000_000;

/** The end of what a program printed before it ended or ran out of time. */
export async function readOutput(
  program: Program,
  { cwd, env, timeoutMs }: { cwd: string; env: Env; timeoutMs: number },
): Promise<{ output: string; inTime: boolean }> {
  let output = '';
  const streams: Readable[] = [];
  const tree = await ProcessTree.start(program, { cwd, env, stdio: ['ignore', 'pipe', 'ignore'] }, ({ stdout }) => {
    if (!stdout) return;
    streams.push(stdout);
    stdout.on('error', () => {});
    stdout.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-MAX_CHARS);
    });
  });
  const inTime = (await within(timeoutMs, tree.drained(streams))) !== undefined;
  if (!inTime) {
    await tree.kill();
    for (const stream of streams) stream.destroy();
  }
  return { output, inTime };
}
