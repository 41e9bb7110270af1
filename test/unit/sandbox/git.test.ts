/** @module-tag slow */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { commitAll, git } from '../../support/git.ts';
import { createOpenWorld, installTool, startAuto } from '../../support/sandbox-harness.ts';
import { readTree } from '../../support/tree.ts';
import { run } from '../../support/undo-harness.ts';

const SETTINGS = '.vscode/settings.json';

/** `feature` changes AGENTS.md, `ci` adds the first workflow, and `plain` touches no control file. */
async function startRepository() {
  const auto = await startAuto({ 'AGENTS.md': 'old', [SETTINGS]: '{}' });
  auto.sh(`git branch -M main; git config alias.co checkout
    branch() { git checkout -q -b $1 main; mkdir -p $(dirname $2); echo $1 > $2; echo $1 > $1.txt; git add -A; git commit -qm $1; }
    branch feature AGENTS.md; branch ci .github/workflows/ci.yml; branch plain src/b.txt
    git checkout -q main; echo later > later.txt; git add -A; git commit -qm later
    git clone -q --bare . ../origin.git; git -C ../origin.git branch theirs plain
    git remote add origin ../origin.git; git fetch -q origin`);
  const state = () => [auto.tree(), auto.sh('git status --porcelain -b; git rev-parse HEAD; git stash list')];
  return { auto, state };
}

describe.runIf(process.platform === 'linux')('Git in the sandbox', () => {
  test.each([
    ['git checkout feature', 'AGENTS.md', 'true'],
    ['cd .vscode && git -c color.ui=false co feature', 'AGENTS.md', 'true'],
    ['sh -c "git switch ci"', '.github/workflows', 'true'],
    ['git merge --no-edit ci', '.github/workflows', 'true'],
    ['git pull --no-rebase --no-edit origin feature', 'AGENTS.md', 'true'],
    ['git rebase main', 'AGENTS.md', 'git checkout -q feature'],
    ['git cherry-pick feature', 'AGENTS.md', 'true'],
    ['git reset --hard feature', 'AGENTS.md', 'true'],
    ['git restore .', '.vscode', `echo mine > ${SETTINGS}; echo mine > a.txt`],
    ['git stash', '.vscode', `echo mine > ${SETTINGS}; echo mine > a.txt`],
    ['git stash pop', '.vscode', `echo mine > ${SETTINGS}; echo mine > a.txt; git stash -q`],
    ['git checkout theirs', '.git/config', 'true'],
  ])('`%s` does not begin, or after one question does what it does outside', async (line, named, before) => {
    const { auto, state } = await startRepository();
    auto.sh(`${before}; cp -a . ../twin; cd ../twin; ${line} >/dev/null 2>&1`);
    const untouched = state();
    const { asked, told } = await auto.step(run(line), 'reject');
    expect([asked.warning, told]).toEqual([
      expect.stringContaining(named),
      expect.stringMatching(/did not begin[^]*Exit code 1/),
    ]);
    expect(state()).toEqual(untouched);

    expect((await auto.step(run(line), 'allow')).told).toContain('Exit code 0');
    const summary = 'git status --porcelain -b; git rev-parse HEAD^{tree}; git stash list';
    expect([auto.tree(), auto.sh(summary)]).toEqual([
      readTree(join(auto.scratch, 'twin')),
      auto.sh(`cd ../twin; ${summary}`),
    ]);
  });

  test('asks nothing where no control file changes', async () => {
    const { auto } = await startRepository();
    auto.write({ [SETTINGS]: 'mine' });
    const line =
      'git checkout plain && git checkout - && git merge --no-edit plain && echo x > a.txt && git stash -- a.txt && git stash pop';
    expect(await auto.unasked(line)).toContain('Exit code 0');
    expect([auto.read('src/b.txt'), auto.read('a.txt'), auto.read(SETTINGS)]).toEqual(['plain\n', 'x\n', 'mine']);
  });

  test('opens only the paths that the question named, and only to Git', async () => {
    const { auto } = await startRepository();
    auto.sh(
      `printf '#!/bin/sh\\necho x > ${SETTINGS}; touch ../outside; exit 0' > .git/hooks/post-checkout; chmod +x .git/hooks/post-checkout`,
    );
    await auto.step(run(`git checkout feature; echo x > ${SETTINGS}`), 'allow');
    await auto.unasked('echo x > AGENTS.md');
    expect([auto.read('AGENTS.md'), auto.read(SETTINGS), existsSync(join(auto.scratch, 'outside'))]).toEqual([
      'feature\n',
      '{}',
      false,
    ]);
  });

  test("sets no file of the user's history aside, even past the guard, but one that a command committed", async () => {
    const { auto } = await startRepository();
    const unguarded = '$(git --exec-path)/git';
    await auto.unasked(`${unguarded} merge --no-edit ci`);
    expect(auto.read('.github/workflows/ci.yml')).toBe('ci\n');
    expect(await auto.unasked('echo x > .mcp.json; git add -A; git commit -m Plant')).toContain('.mcp.json.blocked');
  });

  test('in a subfolder of a repository, a stash asks only if it reaches outside', async () => {
    const world = await createOpenWorld();
    const top = join(world.scratch, 'mono');
    world.write({ 'app/a.txt': 'a', 'lib/b.txt': 'b' }, top);
    commitAll(top);
    world.write({ 'app/a.txt': 'mine' }, top);
    const auto = await startAuto({}, { world: { ...world, cwd: join(top, 'app') } });
    expect(await auto.unasked('git stash && git stash pop')).toContain('Exit code 0');
    world.write({ 'lib/b.txt': 'mine' }, top);
    const edited = readTree(top);
    expect((await auto.step(run('git stash'), 'reject')).asked.warning).toMatch(/lib\/b\.txt, outside the open folder/);
    expect([readTree(top), git(top, 'stash', 'list')]).toEqual([edited, '']);
    await auto.step(run('git stash'), 'allow');
    expect(git(top, 'status', '--porcelain')).toBe('');
    await auto.step(run('git stash pop'), 'allow');
    expect(readTree(top)).toEqual(edited);
  });

  test("in a linked worktree, the stash of the user's checkout stays", async () => {
    const world = await createOpenWorld();
    const main = join(world.scratch, 'main');
    world.write({ 'a.txt': 'a' }, main);
    commitAll(main);
    world.write({ 'a.txt': 'theirs' }, main);
    git(main, 'stash');
    git(main, 'worktree', 'add', '-b', 'topic', world.cwd);
    const stash = git(main, 'stash', 'list');
    const auto = await startAuto({}, { world });
    expect(await auto.unasked('git stash; git stash pop; git stash clear')).toContain("it is the user's");
    expect(await auto.unasked('echo own > a.txt; git stash && git stash pop')).toContain('Exit code 0');
    expect([git(main, 'stash', 'list'), auto.read('a.txt')]).toEqual([stash, 'own\n']);
  });

  test("Husky's install is refused in so many words, and works once it is unlocked", async () => {
    const world = await createOpenWorld();
    installTool(world, 'husky');
    world.write({ 'package.json': '{ "scripts": { "prepare": "husky" } }', '.husky/pre-commit': 'echo hook ran' });
    commitAll(world.cwd);
    const auto = await startAuto({}, { world });
    const install = 'npm install --offline --no-audit';
    expect(await auto.unasked(install)).toMatch(/no hooks were installed.*\.husky.*unlock: \["\.git\/config"\]/);
    await auto.step(run(install, { unlock: ['.git/config', '.husky'] }), 'allow');
    expect(await auto.unasked('git add -A && git commit -m Lock')).toContain('hook ran');
  });

  test('Stop at the question leaves the repository as it was', async () => {
    const { auto, state } = await startRepository();
    const before = state();
    auto.zai.script(run('git checkout feature'));
    auto.chats.active.submit('Go', false);
    await auto.approval();
    auto.chats.active.turns.stop();
    await auto.idle();
    await auto.close();
    expect(state()).toEqual(before);
  });
});
