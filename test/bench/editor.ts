import { chromium } from '@playwright/test';
import { browserOptions, installBrowser } from '../../scripts/lib/browser.ts';
import { launchEditor } from '../support/editor-launch.ts';
import { call, playTurn, run, useMode } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import type { Reply } from '../support/zai-double.ts';

const ROUNDS = 40;

const median = (values: number[]) => values.toSorted((one, other) => one - other)[values.length >> 1];

/**
 * What `run_command` of `true` costs in the real editor, after the first. A step is the time from one model request to
 * the next. `commandMs` is a step that runs the command, less a step whose tool does nothing. `spawnMs` is a bare
 * `bash -c true` from the same extension host.
 */
export async function measureEditorCommand() {
  await installBrowser();
  const browser = await chromium.launch(browserOptions());
  const { editor, close } = await launchEditor(browser);
  try {
    await editor.reset();
    await useMode(editor, 'bypass_permissions');
    await playTurn(editor, run('true'));
    // Lets the window finish starting, and drawing its first terminal.
    await editor.page.waitForTimeout(5000);
    const plan = (round: number) => call('update_plan', { steps: [{ content: `${round}`, status: 'pending' }] });
    const steps = await timeSteps(
      editor,
      Array.from({ length: ROUNDS }, (_, round) => [run('true'), plan(round)]).flat(),
    );
    const [stepMs, idleStepMs] = [0, 1].map((kind) => median(steps.filter((_, index) => index % 2 === kind)));
    const spawnMs = median(await editor.evaluate(timeSpawns, ROUNDS));
    return { commandMs: stepMs - idleStepMs, spawnMs, stepMs, idleStepMs };
  } finally {
    await close();
    await browser.close();
  }
}

async function timeSteps(editor: EditorWindow, replies: Reply[]) {
  const times: number[] = [];
  const done = Promise.withResolvers<void>();
  const timed = (reply: Reply) => () => (times.push(performance.now()), { ...reply, chunkChars: 1000 });
  editor.zai.script(...replies.map(timed), () => (done.resolve(), timed({ text: 'Measured.' })()));
  await editor.send('Measure.');
  await done.promise;
  return times.slice(1).map((time, index) => time - times[index]);
}

async function timeSpawns(_vscode: unknown, rounds: number) {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const times: number[] = [];
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    await new Promise((resolve) => spawn('/bin/bash', ['-c', 'true']).on('close', resolve));
    times.push(performance.now() - start);
  }
  return times;
}
