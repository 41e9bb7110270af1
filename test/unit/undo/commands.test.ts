import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { revert, rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { commitAll, git, readGit } from '../../support/git.ts';
import { diskUse, readTree } from '../../support/tree.ts';
import { call, edit, run, startUndo, write } from '../../support/undo-harness.ts';

/** Git then stands in for the copies, as it does in a large repository. */
const BORROWING = { limits: { smallRepositoryBytes: 0 } };
const PROJECT = {
  'src/util.js': 'exports.one = 1;\n',
  'src/main.js': "require('./util.js');\n",
  'src/old.js': 'old\n',
  'notes.txt': 'colour\r\n',
};

test.each([
  ['a small repository', {}],
  ['a repository that lends its bytes', BORROWING],
])('git mv, sed -i, rm and an edit are listed, told and taken back exactly, in %s', async (_, options) => {
  const { chats, write, cwd, turn, tree, changes, revertAll, toolResults, describe, user } = await startUndo(options);
  write(PROJECT);
  commitAll(cwd);
  const before = tree();
  await turn(
    run('git mv src/util.js src/helpers.js && sed -i s/colour/color/ notes.txt && rm src/old.js'),
    edit('src/main.js', 'util', 'helpers'),
  );
  const after = tree();
  const byCommand = ['changed notes.txt', 'moved src/util.js > src/helpers.js', 'deleted src/old.js'];
  expect(await changes()).toEqual([byCommand[0], byCommand[1], 'changed src/main.js', byCommand[2]]);
  expect(chats.active.state.changes.map(({ added, removed }) => `+${added} -${removed}`)).toEqual([
    '+1 -1',
    '+0 -0',
    '+1 -1',
    '+0 -1',
  ]);
  expect(chats.active.view.transcript.items[1].observed.changes.map(describe)).toEqual(byCommand);
  expect(toolResults()[0]).toMatch(/notes.txt.*src\/util.js.*src\/helpers.js.*src\/old.js/s);

  const staged = git(cwd, 'diff', '--cached', '--name-status');
  await revertAll();
  expect([tree(), await changes(), git(cwd, 'status', '--short')]).toEqual([before, [], '']);
  expect(user.previews[0].git).toMatchObject([
    { repository: cwd, sentences: ['What was staged goes back to how it was.'] },
  ]);
  await undoRewind(chats.active);
  expect([tree(), git(cwd, 'diff', '--cached', '--name-status')]).toEqual([after, staged]);
});

test.each([
  'chmod 755 a.txt; chmod 700 d',
  'chmod 444 a.txt; chmod 555 d/e',
  'ln -s a.txt new-link; ln -sfn d link',
  'rm link; echo plain > link',
  'rm a.txt; ln -s b.bin a.txt',
  'rm -r d; echo file > d',
  'rm a.txt; mkdir -p a.txt/deep; echo x > a.txt/deep/x',
  'mv d moved; mkdir -p empty/inside; rmdir hollow',
  'mv a.txt swap; mv b.bin a.txt; mv swap b.bin',
  'mv a.txt A.txt',
  'head -c 100 /dev/urandom >> b.bin; : > a.txt',
  'ln a.txt twin; echo more >> a.txt',
  'cp -p a.txt stamp; echo X > a.txt; touch -r stamp a.txt; rm stamp',
  'echo x > "名 字.txt"; echo y > "-dash"; echo z > "line\nbreak"',
  'find . -mindepth 1 -delete',
])('without Git, "%s" is taken back and brought back', async (command) => {
  const { chats, write, sh, turn, tree, revertAll, conflicts, notices } = await startUndo();
  write({ 'a.txt': 'a\n', 'b.bin': randomBytes(3000), 'd/e/f.txt': 'f\n', 'd/run.sh': 'true\n' });
  sh('ln -s a.txt link; mkdir -m 750 hollow; chmod 751 d/run.sh');
  const before = tree();
  await turn(run(command));
  const after = tree();
  expect(after).not.toEqual(before);
  await revertAll();
  expect([tree(), conflicts(), notices()]).toEqual([before, [], []]);
  await undoRewind(chats.active);
  expect(tree()).toEqual(after);
});

test('a folder that became a link to somewhere else comes back, and nothing is written through the link', async () => {
  const { write, scratch, turn, tree, revertAll } = await startUndo();
  write({ 'd/f.txt': 'inside\n' });
  write({ 'outside/f.txt': 'outside\n' }, scratch);
  const [before, outside] = [tree(), readTree(join(scratch, 'outside'))];
  await turn(run('rm -r d; ln -s ../outside d'));
  await revertAll();
  expect([tree(), readTree(join(scratch, 'outside'))]).toEqual([before, outside]);
});

test('reverting one end of a move takes the other end and its folders along, and nothing else', async () => {
  const { chats, write, cwd, turn, tree, changes } = await startUndo();
  write({ 'old/a.txt': 'a\n', 'b.txt': 'b\n' });
  const before = tree();
  await turn(run('mkdir new; mv old/a.txt new/a.txt; rmdir old; echo B > b.txt'), edit('new/a.txt', 'a', 'A'));
  expect(await changes()).toEqual(['changed b.txt', 'moved old/a.txt > new/a.txt']);
  await revert(chats.active, join(cwd, 'new/a.txt'));
  expect(tree()).toEqual({ ...before, 'b.txt': expect.stringContaining('B') });
});

test('reverting the new end of a file that one command moved and edited leaves the old end to revert', async () => {
  const { chats, cwd, write, read, turn, changes, revertAll } = await startUndo();
  write({ a: 'the only copy\n' });
  await turn(run('mv a b && echo more >> b'));
  await revert(chats.active, join(cwd, 'b'));
  expect(await changes()).toEqual(['deleted a']);
  await revertAll();
  expect(read('a')).toBe('the only copy\n');
});

test('a folder that the user made where the chat had deleted a file keeps its files, even with Overwrite', async () => {
  const { sh, write, read, turn, revertAll, user, notices } = await startUndo();
  write({ d: 'a file\n' });
  await turn(run('rm d'));
  sh('mkdir d && echo mine > d/e');
  await turn(run('echo more >> d/e; touch d/new'));
  user.answer = 'overwrite';
  await revertAll();
  expect([sh('ls d'), read('d/e')]).toEqual(['e\n', 'mine\n']);
  expect(notices().join()).toContain('d stays a folder');
});

test.each(['ln -s nowhere f', 'echo file > f'])(
  "the user's file comes back into a folder of the chat's, whose place was then taken by %j",
  async (line) => {
    const { sh, write, read, turn, revertAll, notices } = await startUndo();
    await turn(run('mkdir f'));
    write({ 'f/a': 'mine\n' });
    await turn(run('rm -r f'), run(line));
    await revertAll();
    expect([sh('find . -type l'), read('f/a'), notices()]).toEqual(['', 'mine\n', []]);
  },
);

test('a folder comes back for the sake of its file, though the user had removed it and the chat made another', async () => {
  const { sh, write, tree, turn, revertAll } = await startUndo();
  write({ 'f/a': 'text\n' });
  const before = tree();
  await turn(run('mv f/a moved'));
  sh('rmdir f');
  await turn(run('mkdir f'), run('rmdir f'));
  await revertAll();
  expect(tree()).toEqual(before);
});

test('a restore that could change nothing leaves Undo to the one before it', async () => {
  const { chats, sh, write, read, turn, revertAll } = await startUndo();
  write({ 'd/a': 'deleted\n', b: 'old\n' });
  await turn(run('rm d/a'), run('echo new > b'));
  sh('rmdir d && ln -s nowhere d');
  await revertAll();
  await expect(revertAll()).rejects.toThrow('is not a folder');
  expect(read('b')).toBe('old\n');
  await undoRewind(chats.active);
  expect(read('b')).toBe('new\n');
});

test('each kind of change has a diff', async () => {
  const { chats, write, turn } = await startUndo();
  write({ 'gone.txt': 'gone\n', 'run.sh': 'true\n', 'text.txt': 'old\n' });
  await turn(run('rm gone.txt; ln -s text.txt link; chmod 755 run.sh; echo new > text.txt'));
  const comparisons = await chats.active.project.workspace.undo.compare();
  expect(
    await Promise.all(comparisons.map(async ({ before, now }) => [await before.text(), await now?.text()])),
  ).toEqual([
    ['gone\n', ''],
    ['', 'A link to text.txt\n'],
    [expect.stringContaining('Mode 644'), expect.stringContaining('Mode 755')],
    ['old\n', undefined],
  ]);
});

describe('with Git', () => {
  test('converted line endings, filtered content, uncommitted and untracked files come back as they were on disk', async () => {
    const { write, cwd, sh, turn, tree, revertAll } = await startUndo(BORROWING);
    git(cwd, 'init', '--quiet');
    git(cwd, 'config', 'core.autocrlf', 'true');
    git(cwd, 'config', 'filter.upper.clean', 'tr a-z A-Z');
    write({
      '.gitattributes': '*.up filter=upper\n',
      'crlf.txt': 'one\r\ntwo\r\n',
      'mixed.txt': 'one\r\ntwo\n',
      'secret.up': 'lower\n',
      'edited.txt': 'committed\n',
      'hidden.txt': 'committed\n',
    });
    commitAll(cwd);
    sh('git update-index --assume-unchanged hidden.txt');
    write({ 'edited.txt': 'uncommitted\n', 'hidden.txt': 'local\n', 'untracked.txt': 'new\n' });
    const before = tree();
    await turn(run('rm *.txt *.up'));
    await revertAll();
    expect(tree()).toEqual(before);
  });

  test.each([
    ['a small', {}],
    ['a large', BORROWING],
  ])('%s nested repository comes back with its history, whether it was removed or moved', async (_, options) => {
    const { write, cwd, turn, tree, revertAll, gaps } = await startUndo(options);
    write({
      '.gitignore': 'lib/\n',
      'one/lib/a.txt': 'a\n',
      'one/.gitignore': 'out/\n',
      'one/out/b.txt': 'b\n',
      'two/b.txt': 'b\n',
    });
    const names = ['one', 'two'];
    for (const name of names) commitAll(join(cwd, name));
    const state = () => [tree(), names.map((name) => readGit(join(cwd, name)))];
    const before = state();
    await turn(run('rm -rf one; mv two three'));
    await revertAll();
    expect([state(), gaps()]).toEqual([before, []]);
  });

  test('files are copied once Git no longer holds them', async () => {
    const { write, cwd, turn, tree, revertAll } = await startUndo(BORROWING);
    write(PROJECT);
    commitAll(cwd);
    const before = tree();
    await turn(run('rm -rf .git'), run('rm -r src'));
    await revertAll();
    expect(tree()).toEqual(before);
  });

  test('watching writes nothing into .git, runs none of its helpers, and copies little of a clean checkout', async () => {
    const { write, cwd, scratch, sessionDir, turn, revertAll } = await startUndo();
    write(Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`f${n}`, randomBytes(400_000)])));
    commitAll(cwd);
    git(cwd, 'config', 'core.fsmonitor', `touch ${scratch}/helper-ran; true`);
    const before = readTree(join(cwd, '.git'));
    await turn(run('echo x >> f1'));
    await revertAll();
    expect([readTree(join(cwd, '.git')), existsSync(join(scratch, 'helper-ran'))]).toEqual([before, false]);
    expect(diskUse(sessionDir, cwd)).toBeLessThan(2_000_000);
  });

  test('a folder inside a repository follows the ignore files above it, but not those of a repository that has nothing there', async () => {
    for (const [pattern, expected] of [
      ['dist/', ['changed src/a.txt']],
      ['*', ['changed dist/b.txt', 'changed src/a.txt']],
    ]) {
      const world = await createWorld();
      world.write({ 'src/a.txt': 'a\n', 'dist/b.txt': 'b\n', '../.gitignore': `home/\n${pattern}\n` });
      git(world.scratch, 'init', '--quiet');
      git(world.scratch, 'add', '--all');
      const { turn, changes } = await startUndo({ world });
      await turn(run('echo x | tee -a src/a.txt dist/b.txt'));
      expect(await changes()).toEqual(expected);
    }
  });
});

describe('what is not covered', () => {
  test('a change of the ignore rules makes no file look new or deleted', async () => {
    const { write, turn, tree, changes, revertAll } = await startUndo();
    write({ '.gitignore': 'dist/\n', 'dist/x.js': 'x\n', 'data/y.csv': 'y\n' });
    const before = tree();
    await turn(run('echo data/ > .gitignore'));
    expect(await changes()).toEqual(['changed .gitignore']);
    await turn(run('rm dist/x.js data/y.csv'));
    await revertAll();
    expect(tree()).toEqual(before);
  });

  test('a file that was moved in from outside is not deleted unasked, since it may be the only copy', async () => {
    const { write, scratch, turn, read, revertAll, conflicts } = await startUndo();
    write({ 'data.csv': 'precious\n' }, scratch);
    await sleep(50);
    await turn(run('mv ../data.csv .'));
    await revertAll();
    expect([conflicts(), read('data.csv')]).toEqual([['created data.csv'], 'precious\n']);
  });

  test('a name that is not UTF-8 is named', async () => {
    const { turn, revertAll, gaps } = await startUndo();
    await turn(run(String.raw`echo x > "$(printf '\326\320')"`));
    await revertAll();
    expect(gaps()).toEqual([expect.stringMatching(/^unreadable /)]);
  });

  test.each([
    ['a home folder', 'is a home folder', {}],
    ['too many files', 'has over 3 files', { entries: 3 }],
    ['too much outside Git', 'outside Git', { copiedBytes: 8192 }],
    ['too much in all', 'in all', { bytes: 8192 }],
  ])('%s gets one notice, and undo of file tools alone', async (kind, words, limits) => {
    const made = await createWorld();
    const world = kind === 'a home folder' ? { ...made, home: made.cwd } : made;
    world.write({ a: 'a', b: 'b', c: 'c' });
    const { turn, read, revertAll, notices, user } = await startUndo({ world, limits });
    await turn(run('echo 1 > a'), edit('c', 'c', 'C'));
    await revertAll();
    expect(notices()).toEqual([expect.stringContaining(words)]);
    expect([read('a'), read('c'), user.previews[0].caveats]).toEqual(['1\n', 'c', ['unwatched']]);
  });

  test('a new folder that takes the tree past its limit is left out alone', async () => {
    const { write, turn, read, revertAll, gaps } = await startUndo({ limits: { entries: 10 } });
    write({ a: 'a' });
    await turn(run('echo 1 > a; mkdir many; cd many; touch 1 2 3 4 5 6 7 8 9 10'), run('touch many/11'));
    await revertAll();
    expect([read('a'), gaps(), read('many/11')]).toEqual(['a', ['large many'], '']);
  });
});

describe('the work of others', () => {
  test("the user's changes between commands stay, and the chat's lines go from around them", async () => {
    const { write, sh, turn, read, revertAll, conflicts, changes } = await startUndo();
    write({ 'shared.txt': 'start\n', 'early.txt': 'start\n' });
    const between = () => (
      sh('echo mine | tee -a shared.txt early.txt > own.txt'),
      run('echo chat | tee -a shared.txt early.txt')
    );
    await turn(run('echo chat >> shared.txt'), between);
    expect(await changes()).toEqual(['changed early.txt', 'changed shared.txt']);
    await revertAll();
    expect([conflicts(), await changes()]).toEqual([[], []]);
    expect(['early.txt', 'shared.txt', 'own.txt'].map(read)).toEqual(['start\nmine\n', 'start\nmine\n', 'mine\n']);
  });

  test("the user's work in a file of the chat's comes back, where the chat moved that file away", async () => {
    const { sh, turn, tree, revertAll } = await startUndo();
    await turn(write('a.txt', 'chat\n'));
    sh('echo mine >> a.txt');
    const mine = tree();
    await turn(run('mv a.txt b.txt'), run('mv b.txt c.txt; echo more >> c.txt'));
    await revertAll();
    expect(tree()).toEqual(mine);
  });

  test('a moved file stays where it is if the user has taken its old name', async () => {
    const { write, sh, turn, read, revertAll } = await startUndo();
    write({ 'a.txt': 'only copy\n' });
    await turn(run('mv a.txt b.txt'));
    sh('echo mine > a.txt');
    await revertAll();
    expect(['a.txt', 'b.txt'].map(read)).toEqual(['mine\n', 'only copy\n']);
  });

  test("what the user saves in the editor during a command, and what another chat's tool writes, is not the command's", async () => {
    const { chats, zai, cwd, workspace, gate, idle, turn, changes, tree, revertAll } = await startUndo();
    const first = chats.active;
    const slow = gate('echo 1 > by-command.txt');
    zai.script(slow.step);
    first.submit('Slow', false);
    await slow.reached();
    const saved = await workspace.userWillChange([join(cwd, 'saved.txt')]);
    writeFileSync(join(cwd, 'saved.txt'), 'mine');
    await saved();
    await chats.show({ agentId: 'glm' });
    await turn(write('new/by-tool.txt', 'other'));
    slow.open();
    await idle(first);
    expect([await changes(first), await changes()]).toEqual([['created by-command.txt'], ['created new/by-tool.txt']]);
    await revertAll(first);
    expect(Object.keys(tree())).toEqual(['new', 'new/by-tool.txt', 'saved.txt']);
  });

  test.each(['this window', 'another window'])(
    'a command of another chat in %s at the same time makes conflicts',
    async (where) => {
      const one = await startUndo();
      const first = one.chats.active;
      const slow = one.gate('true');
      one.zai.script(slow.step);
      first.submit('Slow', false);
      await slow.reached();
      const other = where === 'this window' ? one : await startUndo({ world: one.world });
      await other.chats.show({ agentId: 'glm' });
      await other.turn(run('echo 1 > theirs.txt'));
      slow.open();
      await one.idle(first);
      await one.revertAll(first);
      expect([one.conflicts(), one.read('theirs.txt')]).toEqual([['created theirs.txt'], '1\n']);
    },
  );

  test('a background command is watched during turns: surely while the model waits for it, else as a conflict', async () => {
    const { gate, read, turn, revertAll, conflicts, changes, toolResults } = await startUndo();
    const [early, late] = [
      gate('true', 'echo 1 > early.txt', 'early'),
      gate('true', 'sleep 1; echo 2 > late.txt', 'late'),
    ];
    const line = [early, late].map(({ step }) => step.calls[0].args.command).join('; ');
    await turn(run(line, { background: true }), async () => {
      early.open();
      await late.reached();
      late.open();
      return call('manage_command', { handle: /"(c\w+)"/.exec(toolResults()[0])[1], wait: 30 });
    });
    expect(await changes()).toEqual(['created early.txt', 'created late.txt']);
    await revertAll();
    expect([conflicts(), read('early.txt')]).toEqual([['created early.txt'], '1\n']);
  });
});

test('a look that takes too long is waited for, before a command and after it', async () => {
  const { write, turn, read, changes, revertAll, notices } = await startUndo({ limits: { waitMs: 0 } });
  write({ 'notes.txt': 'mine' });
  await turn(run('rm notes.txt'));
  expect(await changes()).toEqual(['deleted notes.txt']);
  await revertAll();
  expect([read('notes.txt'), notices()]).toEqual(['mine', [expect.stringContaining('taking long')]]);
});

test('what a command did before Stop is covered', async () => {
  const { chats, zai, write, gate, idle, tree, revertAll, conflicts } = await startUndo();
  write({ 'a.txt': 'a\n' });
  const before = tree();
  const slow = gate('rm a.txt');
  zai.script(slow.step);
  chats.active.submit('Go', false);
  await slow.reached();
  chats.active.stop();
  await idle();
  await revertAll();
  expect([tree(), conflicts()]).toEqual([before, []]);
});

test('a rewind takes back the commands after its message, steered ones too', async () => {
  const { chats, zai, gate, idle, tree } = await startUndo();
  const slow = gate('echo 1 > first.txt');
  zai.script(slow.step, run('echo 2 >> first.txt; echo 2 > second.txt'));
  chats.active.submit('Go', false);
  await slow.reached();
  const atSteering = tree();
  chats.active.submit('Also this', true);
  await vi.waitUntil(() => chats.options.traffic.lines.some((line) => line.includes('_glm/steer {')));
  slow.open();
  await idle();
  await rewind(chats.active, chats.active.view.transcript.items.findLast(({ kind }) => kind === 'user').id, 'files');
  expect(tree()).toEqual(atSteering);
});

test("an MCP tool's changes are covered", async () => {
  const world = await createWorld();
  const server = `
    require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
      const { id, method, params } = JSON.parse(line);
      if (method === 'tools/call') require('fs').rmSync(${JSON.stringify(join(world.cwd, 'a.txt'))});
      const result = {
        initialize: { protocolVersion: params?.protocolVersion, capabilities: { tools: {} }, serverInfo: { name: 's', version: '1' } },
        'tools/list': { tools: [{ name: 'tidy', inputSchema: { type: 'object' } }] },
        'tools/call': { content: [] },
      }[method];
      if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
    });`;
  world.write({ 'a.txt': 'a\n' });
  const mcpServers = { files: { command: process.execPath, args: ['-e', server] } };
  const { turn, read, changes, revertAll } = await startUndo({ world, settings: { mcpServers } });
  await turn((body) => call(body.tools.at(-1).function.name, {}));
  expect(await changes()).toEqual(['deleted a.txt']);
  await revertAll();
  expect(read('a.txt')).toBe('a\n');
});

test('in a workspace that is opened through a link, a new file is listed once and deleted', async () => {
  const made = await createWorld();
  symlinkSync(made.cwd, join(made.scratch, 'link'));
  const { turn, tree, changes, revertAll, conflicts } = await startUndo({
    world: { ...made, cwd: join(made.scratch, 'link') },
  });
  await turn(write('a.txt', 'one\n'), edit('a.txt', 'one', 'two'), run('echo three >> a.txt'));
  expect(await changes()).toEqual(['created a.txt']);
  await revertAll();
  expect([tree(), conflicts()]).toEqual([{}, []]);
});

test('every workspace folder is watched, and one inside another counts once', async () => {
  const world = await createWorld();
  const moreFolders = [join(world.scratch, 'second'), join(world.cwd, 'inner')];
  for (const folder of moreFolders) mkdirSync(folder);
  const { turn, changes, revertAll, conflicts } = await startUndo({ world, moreFolders });
  await turn(run('echo 1 > ../second/a; echo 2 > inner/b'));
  expect(await changes()).toEqual(['created inner/b', 'created ../second/a']);
  await revertAll();
  expect([conflicts(), ...moreFolders.map((folder) => readTree(folder))]).toEqual([[], {}, {}]);
});
