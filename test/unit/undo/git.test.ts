import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describePreview } from '../../../src/client/chat/restore-words.ts';
import { rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { commitAll, git, readGit } from '../../support/git.ts';
import { run, startUndo } from '../../support/undo-harness.ts';

const IDENTITY = '[user]\nname = Test\nemail = test@example.invalid\n';
const COMMIT = "git checkout -qb fix && echo refuse >> a.txt && git commit -qam 'Refuse empty tasks'";
const SIDE =
  'git checkout -qb side; echo side > a.txt; git commit -qam Side; git checkout -q main; echo main > a.txt; git commit -qam Main';

/** A repository on `main` with a remote, after the user's `setUp`. */
async function startGit(setUp = 'true', options = {}) {
  const client = await startUndo(options);
  const { cwd, home, sh, tree, write, user } = client;
  write({ '.gitconfig': IDENTITY }, home);
  write({ 'a.txt': 'one\ntwo\nthree\n', 'src/b.txt': 'b\n' });
  sh(
    'git init -qb main; git add -A; git commit -qm Start; git init -q --bare ../remote; git remote add origin ../remote',
  );
  sh(`git push -qu origin main; ${setUp}`);
  const state = () => ({
    files: tree(),
    git: readGit(cwd),
    status: existsSync(join(cwd, '.git')) && sh('git status -sb'),
  });
  return { ...client, state, before: state(), said: () => describePreview(user.previews.at(-1), (path) => path) };
}

test('a chat that made a branch and committed leaves the user on main with a clean tree, and Undo brings all back', async () => {
  const { chats, turn, state, before, revertAll, said, told } = await startGit();
  await turn(run(COMMIT));
  const after = state();
  expect(chats.active.state.gitChanges.toSorted()).toEqual(['HEAD', 'fix', 'index']);
  await revertAll();
  expect(said()).toContain("Back to main. The commit 'Refuse empty tasks' is taken off. The branch fix is removed.");
  expect([state(), chats.active.state.gitChanges]).toEqual([before, []]);
  await turn();
  expect(told()).toContain("The user restored Git's state");
  await undoRewind(chats.active);
  expect(state()).toEqual(after);
});

test.each([
  [
    'a stash that is popped by mistake',
    'echo mine >> a.txt; git stash -q',
    'git stash; ls; git stash pop',
    'Back in the stash',
  ],
  ['a stash of the work at hand', 'echo mine >> a.txt; echo new > new.txt', 'git stash -u', 'Taken out of the stash'],
  ['a merge with conflicts', SIDE, 'git merge side', 'The merge under way is called off.'],
  ['a rebase with conflicts', SIDE, 'git rebase side', 'The rebase under way is called off.'],
  [
    "the end of the user's merge",
    `${SIDE}; git merge side || true`,
    'git commit -qam Merged',
    'The merge is under way again.',
  ],
  [
    'staging over a part that was staged',
    'echo 1 >> a.txt; git add a.txt; echo 2 >> a.txt',
    'git add -A',
    'What was staged',
  ],
  [
    'a new commit message, which changes no file',
    'git commit -q --allow-empty -m Old',
    'git commit -q --amend --allow-empty -m New',
    "'Old' comes back",
  ],
  [
    'packed branches and tags that are deleted',
    `${SIDE}; git tag -am Tag v1; git pack-refs --all`,
    'git branch -D side; git tag -d v1',
    'The tag v1 comes back.',
  ],
  [
    'a branch that is packed since',
    'true',
    'git branch new/one; git tag -am Tag v2; git gc -q',
    'The branch new/one is removed.',
  ],
  [
    'a pull',
    'git commit -q --allow-empty -m Theirs; git push -q; git reset -q HEAD~; git update-ref refs/remotes/origin/main HEAD',
    'git pull -q',
    'main goes back to',
  ],
  ['a detached HEAD', SIDE, 'git checkout -q HEAD~', 'Back to main.'],
  ['settings and hooks', 'true', 'git remote remove origin; echo exit > .git/hooks/pre-commit', 'settings and hooks'],
  [
    'a stash and a branch that are pruned for good',
    `${SIDE}; echo mine >> a.txt; git stash -q`,
    'git stash clear; git branch -D side; git reflog expire --expire=now --all; git gc -q --prune=now',
    'The branch side comes back.',
  ],
  [
    'the removal of .git',
    `${SIDE}; echo mine >> a.txt; git stash -q; git gc -q; echo 2 >> a.txt; git add .`,
    'rm -rf .git',
    'comes back, with its history',
  ],
  [
    'a new repository in place of the old',
    SIDE,
    'rm -rf .git; git init -q; git add -A; git commit -qm Fresh',
    'Back to main.',
  ],
])('%s is taken back, and brought back', { tags: 'slow' }, async (_, setUp, line, words) => {
  const { chats, turn, state, before, revertAll, said, notices } = await startGit(setUp);
  const local = ({ status: _status, ...rest }) => rest;
  await turn(run(line));
  const after = state();
  await revertAll();
  expect([local(state()), notices()]).toEqual([local(before), []]);
  if (!line.includes('pull')) expect(state().status).toBe(before.status);
  expect(said()).toContain(words);
  await undoRewind(chats.active);
  expect(local(state())).toEqual(local(after));
});

test.each([
  'rm -rf .git/objects/*',
  'find . -type f -exec sed -i s/e/E/g {} +',
  'echo junk >> .git/packed-refs',
  'echo junk > .git/index',
  'rm -rf .git/refs; ln -s ../../elsewhere .git/refs',
])('a repository that %j has broken is mended', { tags: 'slow' }, async (line) => {
  const { turn, state, before, revertAll, notices, scratch, sh } = await startGit(
    `${SIDE}; git pack-refs --all; git branch loose; mkdir ../elsewhere`,
    { limits: { smallRepositoryBytes: 0 } },
  );
  await turn(run(line));
  await revertAll();
  expect([state(), notices(), sh(`ls ${scratch}/elsewhere`)]).toEqual([before, [], '']);
});

test('a commit that was taken off comes back after the user has pruned it', async () => {
  const { chats, sh, turn, state, revertAll } = await startGit();
  await turn(run(COMMIT));
  const after = state();
  await revertAll();
  sh('git reflog expire --expire=now --all; git gc -q --prune=now');
  await undoRewind(chats.active);
  expect(state()).toEqual(after);
});

test('a repository that the chat made goes with its folder, unless the user has committed there', async () => {
  const { chats, cwd, home, sh, write, turn, tree, revertAll } = await startUndo();
  write({ '.gitconfig': IDENTITY }, home);
  await turn(run('mkdir app; cd app; git init -q; echo a > a; git add a; git commit -qm First'));
  const made = readGit(join(cwd, 'app'));
  await revertAll();
  expect(tree([])).toEqual({});
  await undoRewind(chats.active);
  expect(readGit(join(cwd, 'app'))).toEqual(made);
  sh('cd app; git commit -q --allow-empty -m Mine');
  await revertAll();
  expect(sh('git -C app log --format=%s')).toBe('Mine\nFirst\n');
});

describe('the files go back and Git stays, with the reason', () => {
  test.each([
    ['committed on top', COMMIT, 'echo x > x; git add x; git commit -qm Mine', 'you have since committed'],
    ['pushed', COMMIT, 'git push -q origin fix', 'has been pushed'],
    ['let the chat push', `${COMMIT} && git push -q origin fix`, 'true', 'has been pushed'],
    ['made a branch there', COMMIT, 'git branch mine', 'has been built on'],
    ['tagged it', COMMIT, 'git tag v1', 'has been built on'],
    [
      'committed what the chat staged',
      'echo refuse >> a.txt; git add -A',
      'git commit -qm Mine',
      'you have since committed',
    ],
    ['pushed a merge of their own older commits', 'git merge -q ready', 'git push -q', 'has been pushed'],
  ])('where the user %s', async (_, line, users, words) => {
    const ready = 'git checkout -qb ready; echo ready >> a.txt; git commit -qam Ready; git checkout -q main';
    const { sh, turn, state, before, read, revertAll, said, user } = await startGit(ready);
    await turn(run(line));
    sh(users);
    const built = state().git;
    user.answer = 'overwrite';
    await revertAll();
    expect([state().git, `file 644 ${read('a.txt')}`]).toEqual([built, before.files['a.txt']]);
    expect(said()).toContain(words);
  });

  test("where a commit may be the user's, since a background command ran meanwhile", async () => {
    const { sh, turn, state, revertAll, said, user } = await startGit();
    await turn(
      run('sleep 60', { background: true }),
      () => (sh('git commit -q --allow-empty -m Mine'), run('touch new')),
    );
    const { git: mine } = state();
    user.answer = 'overwrite';
    await revertAll();
    expect([state().git, 'new' in state().files, said()]).toEqual([
      mine,
      false,
      expect.stringContaining('may be yours'),
    ]);
  });

  test('but a stash that was dropped still comes back', async () => {
    const { sh, turn, state, before, revertAll } = await startGit('echo mine >> a.txt; git stash -q');
    await turn(run(`git stash drop; ${COMMIT}`));
    sh('git push -q origin fix');
    await revertAll();
    expect(state().git).toMatchObject({ head: 'ref: refs/heads/fix', stash: before.git.stash });
  });
});

test("what the user did in Git beside the chat's work stays, and holds nothing back", async () => {
  const { sh, turn, state, before, revertAll } = await startGit();
  await turn(run(COMMIT));
  sh(
    'git branch other main; git config branch.fix.note x; echo 1 >> src/b.txt; git stash -q; echo 2 > c.txt; git add c.txt; git fetch -q',
  );
  await revertAll();
  expect([state().status, Object.keys(state().git.refs), state().git.stash.length]).toEqual([
    `${before.status}A  c.txt\n`,
    ['refs/heads/main', 'refs/heads/other'],
    1,
  ]);
});

test("the chat's stash stays while a conflict keeps the user's work out of the files", async () => {
  const { sh, turn, state, revertAll, conflicts } = await startGit('sed -i s/one/mine/ a.txt');
  await turn(run('git stash'));
  sh('sed -i s/one/newer/ a.txt');
  await revertAll();
  expect([conflicts(), state().git.stash.length]).toEqual([['changed a.txt'], 1]);
});

test('Files Only leaves Git, which a later revert can still take back', async () => {
  const { chats, turn, state, before, revertAll, user } = await startGit();
  await turn(run(COMMIT));
  const after = state();
  user.answer = 'files_only';
  await revertAll();
  expect([state().files, state().git, chats.active.state.changes]).toEqual([before.files, after.git, []]);
  user.answer = 'keep';
  await revertAll();
  expect(state()).toEqual(before);
});

test('a rewind goes back to the commit of that moment', async () => {
  const { chats, turn, state } = await startGit();
  await turn(run(COMMIT));
  const middle = state();
  await rewind(chats.active, await turn(run('echo 2 >> a.txt'), run('git commit -qam Second')), 'files');
  expect(state()).toEqual(middle);
});

test('what only looks at Git is no change', async () => {
  const { chats, turn, user, revertAll } = await startGit();
  await turn(run('touch a.txt; git status; git fetch; git gc -q; git stash list; git checkout -q main'));
  await revertAll();
  expect([chats.active.state.gitChanges, user.previews]).toEqual([[], []]);
});

test("a lock of Git's is respected and named, and the next revert finishes", async () => {
  const { cwd, sh, turn, state, before, revertAll, notices } = await startGit();
  await turn(run(COMMIT));
  writeFileSync(join(cwd, '.git/index.lock'), '');
  await revertAll();
  expect([state().git.head, notices()]).toEqual([
    'ref: refs/heads/fix',
    [expect.stringContaining('index.lock exists')],
  ]);
  sh('rm .git/index.lock');
  await revertAll();
  expect(state()).toEqual(before);
});

test("a submodule's state goes back with the project's", async () => {
  const add = 'git -c protocol.file.allow=always submodule -q add -b main ../remote lib; git commit -qm Lib';
  const { cwd, turn, state, before, revertAll } = await startGit(add.replace('../remote', '$PWD/../remote'));
  const inner = readGit(join(cwd, 'lib'));
  await turn(run(`cd lib; ${COMMIT}; cd ..; git commit -qam Bump`), run('rm -rf .git'));
  await revertAll();
  expect([state(), readGit(join(cwd, 'lib'))]).toEqual([before, inner]);
});

test('a worktree chat takes back its own commit, and not what the user does in the checkout meanwhile', async () => {
  const { chats, cwd, zai, sh, gate, idle, state, revertAll } = await startGit();
  const chat = await chats.showInWorktree('glm');
  const start = git(chat.cwd, 'rev-parse', 'HEAD');
  const slow = gate('echo chat >> a.txt; git commit -qam Chat');
  zai.script(slow.step);
  chat.submit('Go', false);
  await slow.reached();
  sh('echo mine >> a.txt; git commit -qam Mine; echo more >> a.txt; git stash -q; echo 1 > c; git add c');
  slow.open();
  await idle();
  const { git: mine, status } = state();
  await revertAll();
  expect([git(chat.cwd, 'rev-parse', 'HEAD'), git(chat.cwd, 'status', '--short')]).toEqual([start, '']);
  expect([state().status, readGit(cwd).stash, readGit(cwd).refs['refs/heads/main']]).toEqual([
    status,
    mine.stash,
    mine.refs['refs/heads/main'],
  ]);
});

test('in a folder of a larger repository, what a checkout rewrote outside it is named', async () => {
  const world = await createWorld();
  world.write({ 'in.txt': '1\n', '../other/out.txt': '1\n', '../.gitignore': 'home/\n' });
  commitAll(world.scratch);
  git(world.scratch, 'checkout', '-qb', 'side');
  world.write({ 'in.txt': '2\n', '../other/out.txt': '2\n' });
  commitAll(world.scratch);
  const { turn, read, revertAll, gaps } = await startUndo({ world });
  await turn(run('git checkout -q master'));
  await revertAll();
  expect([read('in.txt'), readGit(world.scratch).head, gaps()]).toEqual([
    '2\n',
    'ref: refs/heads/side',
    ['outside ../other/out.txt'],
  ]);
});

test("a .git that points at another repository of the user's never gets that one removed", async () => {
  const { scratch, write, turn, revertAll } = await startUndo();
  write({ 'other/a': 'a' }, scratch);
  await turn(run('true'));
  commitAll(join(scratch, 'other'));
  const other = readGit(join(scratch, 'other'));
  await turn(run('mkdir sub; echo "gitdir: ../../other/.git" | tee .git > sub/.git; ln -sf ../other/.git .git'));
  await revertAll();
  expect(readGit(join(scratch, 'other'))).toEqual(other);
});
