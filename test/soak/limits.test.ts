import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { inWorker } from '../../src/agent/tools/reading/in-worker.ts';
import { finishesInTime } from '../../src/agent/tools/reading/scope.ts';
import { FileIndex } from '../../src/client/panel/file-index.ts';
import { startAgent } from '../support/agent-harness.ts';
import { callTool, runCommand } from '../support/tool-calls.ts';

const NEVER = new AbortController().signal;

// These wait for the real limits, side by side.
test('a walk ends at 30 seconds, a document at a minute, and a shell profile at 10 seconds', async () => {
  const agent = await startAgent();
  agent.write({ '.bash_profile': 'sleep 300\n' }, agent.home);
  const endless =
    'data:text/javascript,export function read() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); }';
  const [inTime, document, output] = await Promise.all([
    finishesInTime(NEVER, (signal) => sleep(300_000, undefined, { signal })),
    inWorker(endless, 'read', [], NEVER).catch((error) => error.message),
    runCommand(agent, 'echo ran'),
  ]);
  expect([inTime, document, output]).toEqual([
    false,
    expect.stringContaining('more than a minute'),
    'ran\n[Exit code 0]',
  ]);
});

test('a listing stops at 200,000 files and says so, and the index of mentions holds 500,000', async () => {
  const agent = await startAgent();
  for (let folder = 0; folder <= 500; folder++) {
    const path = join(agent.cwd, `d${folder}`);
    mkdirSync(path);
    writeFileSync(join(path, '0'), '');
    for (let file = 1; file < 1000; file++) linkSync(join(path, '0'), join(path, String(file)));
  }
  expect(await callTool(agent, 'list_files', {})).toMatch(/too large to list in full/);
  const index = await FileIndex.build([agent.cwd], NEVER);
  expect(index.endingIn('999')).toHaveLength(500);
});
