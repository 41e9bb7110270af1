/** @module-tag slow */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { finishRestore } from '../../../src/client/chat/rewind.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { commitAll } from '../../support/git.ts';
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

test.each([2, 5, 8, 13])(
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

test.each(['revert', 'rewind'])(
  'a %s that is finished after a kill leaves a moved and edited file, where its old place cannot be written',
  async (action) => {
    const { world, window, reopen } = await begin();
    world.zai.script(run('mv a.txt d/a.txt'), { text: 'Moved.' });
    await window.ask('send', 'First');
    world.zai.script(run('mv d/a.txt new.txt && echo more >> new.txt'), run('touch unrelated'), { text: 'Done.' });
    const { messages } = await window.ask('send', 'Second');
    const argument = action === 'rewind' ? { id: messages[1].id, scope: 'files' } : undefined;
    expect(await window.ask(action, argument, { dieAt: 2 })).toBeUndefined();

    const { chats, sh, read, tree, notices } = await reopen();
    sh(action === 'rewind' ? 'echo mine > d/a.txt' : 'echo mine > a.txt');
    await finishRestore(chats.active);
    expect([read('new.txt'), 'unrelated' in tree()]).toEqual(['a\nmore\n', false]);
    expect(notices().join()).toContain('new.txt was left');
  },
);
