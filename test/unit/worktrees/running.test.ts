/** @module-tag slow */
import { describe, expect, test } from 'vitest';
import { createWorld } from '../../support/agent-harness.ts';
import { commitAll, git } from '../../support/git.ts';
import { startOnDisks } from '../../support/headless-harness.ts';
import { run } from '../../support/undo-harness.ts';
import { startRepository } from '../../support/worktree-harness.ts';

const GIT = 'git -c user.name=T -c user.email=t@example.invalid -c protocol.file.allow=always';
const COMMIT = `git add -A; ${GIT} commit -qm More`;

describe('a worktree', () => {
  test("runs with the checkout's dependencies, whose links lead to its own code, and a write stays in it", async () => {
    const files = { '.gitignore': 'node_modules\ndist\n', 'lib/index.js': 'old', 'web/a': '' };
    const { sh, newChat, turn, toolResults, read, unapplied, discard } = await startRepository(files);
    sh(`mkdir -p node_modules/.bin node_modules/vite web/node_modules dist ../sibling; echo beside > ../sibling/x
      printf '#!/bin/sh\necho built' > node_modules/vite/cli; chmod +x node_modules/vite/cli; ln -s ../vite/cli node_modules/.bin/vite
      ln -s ../lib node_modules/relative; ln -s "$PWD/lib" web/node_modules/absolute; ln -s ../../sibling node_modules/sibling`);
    await newChat();
    await turn(
      run(`echo new > lib/index.js; node_modules/.bin/vite; echo broken > node_modules/vite/cli
        cat node_modules/relative/index.js web/node_modules/absolute/index.js node_modules/sibling/x; ls`),
    );
    expect(toolResults().at(-1)).toContain('built\nnew\nnew\nbeside\nlib\nnode_modules\nweb\n');
    expect([read('node_modules/vite/cli'), await unapplied()]).toEqual(['#!/bin/sh\necho built', 1]);
    expect((await discard(true)).ignored).toEqual([]);
  });

  test('imports its own Python code, though the environment is active, editable and named in .worktreeinclude', async () => {
    const files = { '.gitignore': '.venv\n', '.worktreeinclude': '.venv\n', 'src/calc.py': 'print("old")' };
    const { sh, newChat, turn, toolResults, notices } = await startRepository(files);
    sh(`python3 -m venv --without-pip .venv; for site in .venv/lib/*/site-packages; do echo "$PWD/src" > $site/calc.pth; done
      printf '#!%s\nimport calc' "$PWD/.venv/bin/python" > .venv/bin/calc; chmod +x .venv/bin/calc`);
    await newChat();
    await turn(run(`echo 'print("new")' > src/calc.py; calc; python -c 'import calc'`));
    expect([toolResults().at(-1), notices()]).toEqual([expect.stringContaining('new\nnew\n'), []]);
  });

  test('activates an environment that the chat makes in it', async () => {
    const { newChat, turn, toolResults } = await startRepository();
    const { cwd } = await newChat();
    await turn(run('python3 -m venv --without-pip .venv'), run('command -v python'));
    expect(toolResults().at(-1)).toContain(`${cwd}/.venv/bin/python`);
  });

  test('says so where an environment outside it imports the checkout', async () => {
    const world = await createWorld();
    const { cwd, home } = world;
    world.write({ a: '' });
    commitAll(cwd);
    const env = { PATH: `${home}/env/bin:${process.env.PATH}` };
    const { sh, newChat, turn, notices } = await startRepository({}, { world, env });
    sh(
      `python3 -m venv --without-pip ~/env; for site in ~/env/lib/*/site-packages; do echo ${cwd} > $site/shop.pth; done`,
    );
    await newChat();
    await turn(run('true'));
    expect(notices()).toEqual([expect.stringMatching(/still lead to your checkout.*shop\.pth$/)]);
  });

  test('has its submodules as they are on disk, and applies what the chat changes in them', async () => {
    const { sh, newChat, there, notices, unapplied, apply, read, discard } = await startRepository();
    sh(`git init -q ../lib; cd ../lib; echo 1 > x; echo 1 > y; ${COMMIT}; cd - > /dev/null
      ${GIT} submodule -q add ../lib lib; ${COMMIT}; rm -rf ../lib; echo mine > lib/y`);
    await newChat();
    expect([there('cat lib/x lib/y'), notices(), await unapplied()]).toEqual(['1\nmine\n', [], 0]);
    expect((await discard(false)).uncovered).toEqual([]);
    there('echo 2 > lib/x; echo 3 > lib/z');
    await apply();
    expect([read('lib/x'), read('lib/y'), read('lib/z'), await unapplied()]).toEqual(['2\n', 'mine\n', '3\n', 0]);
    there(`cd lib; ${COMMIT}`);
    expect((await discard(false)).uncovered).toEqual(['lib/']);
  });

  test("is made where a filter needs a key in Git's folder", async () => {
    const { sh, newChat, there, apply, read } = await startRepository();
    sh(`mkdir .git/crypt; echo n-za-m > .git/crypt/key; git config filter.crypt.required true
      for way in clean smudge; do git config filter.crypt.$way 'key=$(cat "$(git rev-parse --git-dir)/crypt/key") && tr a-z $key'; done
      echo 'secret filter=crypt' > .gitattributes; echo plain > secret; ${COMMIT}`);
    await newChat();
    expect(there('cat secret; echo more >> secret; git status --short')).toBe('plain\n M secret\n');
    await apply();
    expect(read('secret')).toBe('plain\nmore\n');
  });

  test('reads a .worktreeinclude in UTF-16, and applies an ignored file that the chat added by force', async () => {
    const list = Buffer.from('\uFEFF# 注释\r\n.env\r\n/配置/\r\n', 'utf16le');
    const files = { '.gitignore': '.env\n配置\n*.log\n', '.worktreeinclude': list, 'web/a': '' };
    const { write, newChat, there, apply, has } = await startRepository(files);
    write({ 'web/.env': 'a', '配置/b': 'b', 'web/配置/c': 'c' });
    await newChat();
    expect(there('cat web/.env 配置/b; ls web')).toBe('aba\n');
    there(`touch kept.log other.log; git add -f kept.log; ${COMMIT}`);
    await apply();
    expect([has('kept.log'), has('other.log')]).toEqual([true, false]);
  });

  test('starts in the mode of the chat before it, short of bypass, names its branch for the task, and lists its own files', async () => {
    const { chats, newChat, zai, say, cwd, there } = await startRepository(undefined, {
      settings: { defaultMode: 'default' },
    });
    const modeOf = (chat) => chat.view.controls.find('mode').value;
    await chats.active.pick('mode', 'accept_edits');
    const chat = await newChat();
    zai.script({ text: 'Done.' });
    await say('Fix the "login" page, 快点');
    expect([modeOf(chat), there('git branch --show-current').trim()]).toEqual([
      'accept_edits',
      chat.state.worktree.branch,
    ]);
    expect(git(cwd, 'branch', '--list', 'glm-*')).toMatch(/^\+ glm-fix-the-login-page-快点-\w{4}\n$/);
    there('touch only-here.txt');
    await chat.worktree.refresh();
    expect((await chat.worktree.fileIndex(chat.folders())).search('only', 5, [])).toMatchObject([
      { path: `${chat.cwd}/only-here.txt` },
    ]);
    await chat.pick('mode', 'bypass_permissions');
    expect(modeOf(await newChat())).toBe('auto');
  });
});

describe('from a script', () => {
  async function startProject() {
    const project = await startOnDisks();
    await project.sh(`git init -q; seq 5 > a; ${COMMIT}`);
    return project;
  }

  test('--apply merges, --undo and --redo take that back and forth, and --discard removes the rest', async () => {
    const { play, cli, sh, read, cwd } = await startProject();
    const { worktree, stderr } = await play('sed -i s/1/one/ a', ['--worktree']);
    expect(stderr).toContain(`--apply ${worktree.id}`);
    await sh('sed -i s/5/five/ a');
    for (const [line, code, first] of [
      ['--apply', 1, '1'],
      ['--apply nothing --yes', 1, '1'],
      ['--apply --yes', 0, 'one'],
      ['--undo --yes', 0, '1'],
      ['--redo --yes', 0, 'one'],
      ['--undo --yes', 0, '1'],
      [`--apply ${worktree.id} --yes`, 0, 'one'],
      ['--discard --yes', 0, 'one'],
      ['--undo --yes', 1, 'one'],
    ]) {
      const ended = await cli(...line.split(' '));
      expect([ended.code, read('a')], `${line}: ${ended.stderr}`).toEqual([code, `${first}\n2\n3\n4\nfive\n`]);
    }
    expect(git(cwd, 'branch', '--list', 'glm-*')).toBe('');
  });

  test('a conflict is skipped or marked, and the exit code says so', async () => {
    const { play, cli, sh, read } = await startProject();
    await play('sed -i s/1/one/ a; echo b > b', ['--worktree']);
    await sh('sed -i s/1/uno/ a');
    expect([(await cli('--apply', '--yes')).code, read('a')[0], read('b')]).toEqual([1, 'u', 'b\n']);
    expect((await cli('--apply', '--yes', '--overwrite')).code).toBe(1);
    expect(read('a')).toMatch(/^<{7} .*\nuno\n[^]*one\n>{7} /);
  });

  test('a run that changed nothing leaves no worktree, and going on with it still spares the checkout', async () => {
    const { play, cwd, has } = await startProject();
    const first = await play('ls', ['--worktree']);
    expect([first.worktree, git(cwd, 'branch', '--list', 'glm-*')]).toEqual([undefined, '']);
    const second = await play('touch b', ['--continue']);
    expect([second.session_id, second.files, has('b')]).toMatchObject([first.session_id, [{ path: 'b' }], false]);
  });
});
