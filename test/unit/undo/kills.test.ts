/** @module-tag slow */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { finishRestore } from '../../../src/client/chat/rewind.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { commitAll, readGit } from '../../support/git.ts';
import { startWindow } from '../../support/killable-window.ts';
import { readTree } from '../../support/tree.ts';
import { run, startUndo } from '../../support/undo-harness.ts';

async function begin() {
  const world = await createWorld();
  world.write({ 'a.txt': 'a\n', 'b.txt': 'b\n', 'd/c.txt': 'c\n' });
  commitAll(world.cwd);
  const window = startWindow(world, { limits: { smallRepositoryBytes: 0 } });
  const { sessionId } = await window.ask('open');
  const reopen = async () => {
    const client = await startUndo({ world });
    await client.history.open(sessionId);
    return client;
  };
  return { world, window, reopen, before: readTree(world.cwd) };
}

test('what a command did before the window was killed can be taken back, as conflicts', async () => {
  const { world, window, reopen, before } = await begin();
  world.zai.script(run('rm -r d; echo x >> a.txt; touch ../reached; sleep 60'));
  void window.ask('send', 'Go');
  await vi.waitUntil(() => existsSync(join(world.scratch, 'reached')));
  await window.kill();

  const { user, tree, changes, conflicts, revertAll } = await reopen();
  expect(await changes()).toEqual(['changed a.txt', 'deleted d/c.txt']);
  user.answer = 'overwrite';
  await revertAll();
  expect([tree(), conflicts().length]).toEqual([before, 2]);
});

test.each([1, 3, 5, 7])(
  'a restore that is killed at its moment %i is finished, and the model hears of it',
  async (dieAt) => {
    const { world, window, reopen, before } = await begin();
    world.zai.script(run('rm -r d; echo file > d; mv a.txt moved.txt; echo x >> b.txt'));
    await window.ask('send', 'Go');
    expect(await window.ask('revert', undefined, { dieAt })).toBeUndefined();

    const { chats, tree, turn, told, notices } = await reopen();
    expect(chats.active.state.unfinishedRestore).toBe(true);
    await finishRestore(chats.active);
    expect([tree(), notices()]).toEqual([before, []]);
    expect(chats.active.state).toMatchObject({ unfinishedRestore: false, undoable: 'files', changes: [] });
    await turn();
    expect(told()).toMatch(/The user reverted[^"]*moved\.txt/);
  },
);

test.each([3, 8, 11])(
  "a restore that is killed at its moment %i, with Git's state in it, is finished",
  async (dieAt) => {
    const { world, window, reopen, before } = await begin();
    const gitBefore = readGit(world.cwd);
    const commit = 'git -c user.name=T -c user.email=t@example.invalid commit -qm Work';
    world.zai.script(run(`git checkout -qb fix; rm -r d; echo x >> a.txt; git add -A; ${commit}; git tag v1`));
    await window.ask('send', 'Go');
    expect(await window.ask('revert', undefined, { dieAt })).toBeUndefined();

    const { chats, tree, notices } = await reopen();
    await finishRestore(chats.active);
    expect([tree(), readGit(world.cwd), notices()]).toEqual([before, gitBefore, []]);
  },
);
