import { deepStrictEqual } from 'node:assert';
import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { git } from '../support/git.ts';
import { createTestWorkbench } from '../support/test-workbench.ts';
import { diskUse } from '../support/tree.ts';
import { startBareClient } from './bare-client.ts';
import { mb, median, ms, type Row, timed } from './report.ts';

const FILES = 50_000;
const FOLDERS = 2500;
const DATA_FILES = 200;
const DATA_BYTES = 1e6;
const RESTORED = 3000;
const ROUNDS = 21;
const STARTS = 5;
/** About the least that a model takes to its first word. */
const FIRST_WORD_MS = 500;
const command = (line: string) => ({ calls: [{ name: 'run_command', args: { command: line } }], chunkChars: 1000 });
const nameOf = (index: number) => `p${index % 50}/m${Math.floor(index / 50) % 50}/f${index}.ts`;

/** The CLI with `--local-tools`, in a clean checkout of 50,000 files and 500 MB with 200 MB of ignored data, beside the same in an empty folder. */
export async function measureCheckpoints({ ours, zai, scratch }): Promise<Row[]> {
  const [large, empty] = ['checkout', 'empty'].map((name) => join(scratch, name));
  mkdirSync(empty);
  makeCheckout(large);
  let stores = 0;
  const newStore = () => join(scratch, `store-${++stores}`);

  async function open(cwd: string, store: string) {
    const env = { ...ours.env, ACP_GLM_SESSION_DIR: store };
    const client = startBareClient({ ...ours, args: [...ours.args, '--allow-bypass'], env }, cwd);
    await client.initialize();
    const sessionId = await client.newSession();
    await client.request('session/set_mode', { sessionId, modeId: 'bypass_permissions' });
    return { client, say: () => client.say(sessionId, 'Go.') };
  }

  async function firstWords(cwd: string) {
    const store = newStore();
    const { client, say } = await open(cwd, store);
    zai.script(() => sleep(FIRST_WORD_MS, { text: 'First words.' }));
    const time = await timed(say).finally(() => client.stop());
    rmSync(store, { recursive: true, force: true });
    return time;
  }

  /** From the model's reply to its next request. */
  async function step({ say }, line: string) {
    let start, end;
    zai.script(
      () => ((start = performance.now()), command(line)),
      () => ((end = performance.now()), { text: 'Done.' }),
    );
    await say();
    return end - start;
  }

  const words = { large: [], empty: [] };
  for (let round = 0; round < STARTS; round++) {
    words.large.push(await firstWords(large));
    words.empty.push(await firstWords(empty));
  }

  const store = newStore();
  // A home folder is not watched, so the same step there has no checkpoint in it.
  mkdirSync(ours.env.HOME, { recursive: true });
  const [watched, unwatched] = [await open(large, store), await open(ours.env.HOME, newStore())];
  const firstLook = await step(watched, 'true');
  const times = { watched: [], unwatched: [], git: [] };
  for (let round = 0; round < ROUNDS; round++) {
    times.watched.push(await step(watched, 'true'));
    times.unwatched.push(await step(unwatched, 'true'));
    times.git.push(await timed(() => git(large, 'status', '--porcelain')));
  }
  await Promise.all([watched.client.stop(), unwatched.client.stop()]);

  const later = [];
  for (let chat = 0; chat < 10; chat++) {
    const opened = await open(large, store);
    later.push(await step(opened, `echo changed >> ${nameOf(chat)}`));
    await opened.client.stop();
  }

  const stored = diskUse(store, large) - diskUse(join(large, 'data'));
  const restores = await measureRestores(scratch);
  const added = median(times.watched) - median(times.unwatched);
  return [
    {
      measure: 'What checkpoints add to a command that changes nothing, times `git status`',
      value: added / median(times.git),
      atMost: 2,
      detail: `${ms(added)} against ${ms(median(times.git))}`,
    },
    {
      measure: "The model's first words during the first look at the checkout, times those in an empty folder",
      value: median(words.large) / median(words.empty),
      atMost: 1.1,
      detail: `${ms(median(words.large))} against ${ms(median(words.empty))}; a first command at once waits ${ms(firstLook)}, and ${ms(median(later))} in a later process`,
    },
    {
      measure: 'Stored by ten chats that each change one small file, beyond one copy of the ignored data, MB',
      value: stored / 1e6,
      atMost: 20,
      detail: `${mb(diskUse(store, large))} with it, each chat in a process of its own`,
    },
    {
      measure: 'Restoring 3,000 modified files, times 3,000 deleted ones',
      value: restores.modified / restores.deleted,
      atMost: 2,
      detail: `${ms(restores.modified)} against ${ms(restores.deleted)}`,
    },
  ];
}

/** From the preview to the last file, with the medians of alternating rounds. */
async function measureRestores(scratch: string) {
  const cwd = join(scratch, 'restored');
  mkdirSync(cwd);
  const paths = Array.from({ length: RESTORED }, (_, index) => join(cwd, `f${index}.ts`));
  for (const path of paths) writeFileSync(path, `${randomBytes(49).toString('hex')}\n`.repeat(40));
  const { workspace } = createTestWorkbench(join(scratch, 'restoring-home')).workbench;
  const deeds = { modified: (path) => appendFileSync(path, 'more\n'), deleted: (path) => rmSync(path) };
  const times = { modified: [], deleted: [] };
  for (let round = 0; round < STARTS; round++) {
    for (const [name, deed] of Object.entries(deeds)) {
      const { watcher, undo } = workspace.openChat({ agentId: 'glm', sessionId: `${name} ${round}` }, () => [cwd]);
      const watch = await watcher.watch();
      paths.forEach(deed);
      await watch.end();
      const restore = async () => (await undo.propose({ action: 'revert' })).carryOut('keep');
      times[name].push(await timed(async () => deepStrictEqual(await restore(), { restored: true, failures: [] })));
    }
  }
  await workspace.dispose();
  return { modified: median(times.modified), deleted: median(times.deleted) };
}

function makeCheckout(root: string) {
  for (let index = 0; index < FILES; index++) {
    const path = join(root, nameOf(index));
    if (index < FOLDERS) mkdirSync(join(path, '..'), { recursive: true });
    writeFileSync(path, `${randomBytes(49).toString('hex')}\n`.repeat(101));
  }
  writeFileSync(join(root, '.gitignore'), 'data/\n');
  mkdirSync(join(root, 'data'));
  for (let index = 0; index < DATA_FILES; index++)
    writeFileSync(join(root, 'data', `${index}.bin`), randomBytes(DATA_BYTES));
  git(root, 'init', '--quiet');
  git(root, 'add', '--all');
  git(root, '-c', 'gc.auto=0', 'commit', '--quiet', '--message', 'Start');
}
