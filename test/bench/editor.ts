import { chromium } from '@playwright/test';
import { setTimeout as sleep } from 'node:timers/promises';
import { browserOptions, installBrowser } from '../../scripts/lib/browser.ts';
import { launchEditor } from '../support/editor-launch.ts';
import { call, playTurn, read, run, useMode, write } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { median, ms, type Row } from './report.ts';

const ROUNDS = 41;
const STARTS = 7;
/** A model takes longer than this to answer. Without it, each step would compete with the drawing of the one before. */
const PAUSE_MS = 300;

/** In the real editor, with the packaged extension. */
export async function measureEditor(): Promise<Row[]> {
  await installBrowser();
  const browser = await chromium.launch(browserOptions());
  const { editor, close } = await launchEditor(browser);
  try {
    await editor.reset();
    const starts = await timeStarts(editor);
    await editor.settings({ 'glmAgent.maxTurns': 5 * ROUNDS });
    await useMode(editor, 'bypass_permissions');
    await playTurn(editor, run('true'));
    const [first] = editor.zai.requests;
    // Lets the window finish starting, and making its first terminal.
    await sleep(5000);
    const { command, idle, spawn, writing, reading } = await timeSteps(editor);
    return [
      {
        measure: 'First request in the editor, bytes',
        value: Buffer.byteLength(JSON.stringify(first)),
        atMost: 12_000,
        detail: `${first.tools.length} tools`,
      },
      {
        measure: '`run_command` of `true` in the editor, times a bare spawn',
        value: (command - idle) / spawn,
        atMost: 3,
        detail: `${ms(command - idle)} against ${ms(spawn)}; the whole step takes ${ms(command)}`,
      },
      {
        measure: 'A step that writes a file with no language server, times one that reads it',
        value: writing / reading,
        atMost: 5,
        detail: `${ms(writing)} against ${ms(reading)}`,
      },
      {
        measure: 'Our work in the activation after start-up, ms',
        value: median(starts.map(({ work }) => work)),
        atMost: 20,
        detail: `processor time; by the clock ${starts.map(({ clock }) => ms(clock)).join(', ')}`,
      },
    ];
  } finally {
    await close();
    await browser.close();
  }
}

/** The processor time of our `activate` in a new window, plus that of loading the entry's file once more there. */
async function timeStarts(editor: EditorWindow) {
  const times = [];
  for (let start = 0; start < STARTS; start++) {
    await editor.reload();
    await editor.page.locator('.statusbar-item', { hasText: 'GLM' }).waitFor();
    times.push(await editor.evaluate(timeStart));
  }
  return times;
}

function timeStart(vscode) {
  const { exports, extensionPath, packageJSON } = vscode.extensions.getExtension('glm-agent.glm-agent');
  const file = `${extensionPath}/${packageJSON.main}`;
  const require = process.getBuiltinModule('node:module').createRequire(file);
  delete require.cache[require.resolve(file)];
  const [before, began] = [process.threadCpuUsage(), performance.now()];
  require(file);
  const { user, system } = process.threadCpuUsage(before);
  return { work: (user + system) / 1000 + exports.activationMs, clock: performance.now() - began + exports.clockMs };
}

/**
 * A step runs from the model's reply to the next request. Each round has a step that runs the command, a step whose tool
 * does nothing, a bare `bash -c true` from the same extension host, and steps that write and read a Python file.
 */
async function timeSteps(editor: EditorWindow) {
  const times = { command: [], idle: [], spawn: [], writing: [], reading: [] };
  const done = Promise.withResolvers<void>();
  let endLast = () => {};
  const step = (kind: string, reply) => async () => {
    endLast();
    await sleep(PAUSE_MS);
    if (kind === 'idle') times.spawn.push(await editor.evaluate(timeSpawn));
    const start = performance.now();
    endLast = () => void times[kind].push(performance.now() - start);
    return { ...reply, chunkChars: 1000 };
  };
  for (let round = 0; round < ROUNDS; round++) {
    const plan = call('update_plan', { steps: [{ content: `${round}`, status: 'completed' }] });
    editor.zai.script(step('command', run('true')), step('idle', plan));
    editor.zai.script(step('writing', write('tool.py', `count = ${round}\n`)), step('reading', read('tool.py')));
  }
  editor.zai.script(() => (endLast(), done.resolve(), { text: 'Measured.' }));
  await editor.send('Measure.');
  await done.promise;
  return Object.fromEntries(Object.entries(times).map(([kind, values]) => [kind, median(values)]));
}

async function timeSpawn() {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const start = performance.now();
  await new Promise((resolve) => spawn('/bin/bash', ['-c', 'true']).on('close', resolve));
  return performance.now() - start;
}
