import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { commitAll } from '../support/git.ts';
import { PEERS, preparePeer } from '../support/peers.ts';
import { writeFiles } from '../support/write-files.ts';
import { startBareClient } from './bare-client.ts';
import { median, ms, type Row, timed } from './report.ts';

const ROUNDS = 3;
const MENDED = 10;
const FILES = 200;
const LINES = 80;

/** The same three deeds, in each agent's own tools. */
export const TOOLS = {
  ours: {
    read: (path) => ['read_file', { path }],
    edit: (path, old_text, new_text) => ['edit_file', { path, edits: [{ old_text, new_text }] }],
    run: (command) => ['run_command', { command }],
  },
  'qwen-code': {
    read: (file_path) => ['read_file', { file_path }],
    edit: (file_path, old_string, new_string) => ['edit', { file_path, old_string, new_string }],
    run: (command) => ['run_shell_command', { command, is_background: false }],
  },
  opencode: {
    read: (filePath) => ['read', { filePath }],
    edit: (filePath, oldString, newString) => ['edit', { filePath, oldString, newString }],
    run: (command) => ['bash', { command, description: 'Check' }],
  },
};

const source = (file) =>
  Array.from({ length: LINES }, (_, line) => `export const value${line} = (a, b) => a - b * ${file};\n`).join('');

/** Ten times a read, an edit and a command, in a new process and a new repository. No agent asks a question. */
export async function measureTask({ ours, zai, scratch }): Promise<Row[]> {
  mkdirSync(ours.env.HOME, { recursive: true });
  const launches = { ours };
  for (const name of PEERS) {
    const options = { baseUrl: zai.baseUrl, apiKey: zai.apiKey, model: 'glm-5.3', home: join(scratch, `task-${name}`) };
    launches[name] = unattended(name, await preparePeer(name, options), ours.env.PATH);
  }
  const runs = Object.fromEntries(Object.keys(launches).map((name) => [name, []]));
  // The first round fills each agent's caches, and is not counted.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [name, launch] of Object.entries(launches)) {
      const result = await playTask(name, launch, join(scratch, `task-${name}-${round}`), zai);
      if (round > 0) runs[name].push(result);
    }
  }
  const timeOf = (name) => median(runs[name]);
  const detail = Object.keys(runs).map((name) => `${name} ${ms(timeOf(name))}`);
  return [
    {
      measure: "A task of 30 steps: time, as a share of the faster peer's",
      value: timeOf('ours') / Math.min(...PEERS.map(timeOf)),
      atMost: 0.5,
      detail: detail.join(', '),
    },
  ];
}

export function unattended(name, { command, args, env }, PATH) {
  if (name === 'qwen-code') return { command, args: [...args, '--yolo'], env: { ...env, PATH } };
  const config = { ...JSON.parse(env.OPENCODE_CONFIG_CONTENT), permission: { edit: 'allow', bash: 'allow' } };
  return { command, args, env: { ...env, PATH, OPENCODE_CONFIG_CONTENT: JSON.stringify(config) } };
}

async function playTask(name, launch, cwd, zai) {
  await writeFiles(
    cwd,
    Object.fromEntries(Array.from({ length: FILES }, (_, file) => [`src/m${file}.js`, source(file)])),
  );
  commitAll(cwd);
  const { read, edit, run } = TOOLS[name];
  const steps = Array.from({ length: MENDED }, (_, file) => {
    const path = join(cwd, `src/m${file}.js`);
    const check = `grep -c 'a + b' src/m${file}.js | tee checked-${file}`;
    return [read(path), edit(path, 'value7 = (a, b) => a - b', 'value7 = (a, b) => a + b'), run(check)];
  }).flat();
  zai.reset();
  zai.script(...steps.map(([tool, args]) => ({ calls: [{ name: tool, args }], chunkChars: 1000 })), { text: 'Done.' });

  const client = startBareClient(launch, cwd);
  try {
    await client.initialize();
    const sessionId = await client.newSession();
    if (name === 'ours') await client.request('session/set_mode', { sessionId, modeId: 'auto' });
    const time = await timed(() => client.say(sessionId, 'Mend value7 in the first ten modules.'));
    for (let file = 0; file < MENDED; file++) {
      const checked = join(cwd, `checked-${file}`);
      if (!existsSync(checked) || readFileSync(checked, 'utf8') !== '1\n')
        throw new Error(`${name} did not do the task.`);
    }
    return time;
  } finally {
    await client.stop();
  }
}
