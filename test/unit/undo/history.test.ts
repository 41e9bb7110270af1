import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test, vi } from 'vitest';
import { revert, undoRewind } from '../../../src/client/chat/rewind.ts';
import { listTimeline, restoreStep, showStep } from '../../../src/client/chat/timeline.ts';
import { createTestWorkbench } from '../../support/test-workbench.ts';
import { scratchFolder } from '../../support/tool-calls.ts';
import { edit, run, startUndo, write } from '../../support/undo-harness.ts';
import { LINES, startRepository } from '../../support/worktree-harness.ts';

const forty = Array.from({ length: 40 }, (_, n) => `第 ${n + 1} 行的内容`);

test.each([
  ['utf8', '\n', false],
  ['gbk', '\r\n', false],
  ['utf16le', '\r\n', true],
  ['utf8', '\r\n', true],
])("the chat's line 1 goes and the user's line 41 stays, in %s with %j", async (encoding, ending, addBOM) => {
  const encode = (lines: string[]) => iconv.encode(lines.join(ending), encoding, { addBOM });
  const { chats, write: put, turn, tree, revertAll, conflicts } = await startUndo();
  put({ a: encode(forty) });
  await turn(edit('a', '第 1 行', '改过的行'));
  put({ a: encode([forty[0].replace('第 1 行', '改过的行'), ...forty.slice(1), '我加的一行']) });
  await chats.active.project.refresh();
  expect(chats.active.state.changes).toMatchObject([{ added: 1, removed: 1 }]);
  await revertAll();
  expect([tree().a, conflicts()]).toEqual([`file 644 ${encode([...forty, '我加的一行']).toString('latin1')}`, []]);
});

test('Undo goes back any number of restores, also after later messages and a reload', async () => {
  const first = await startUndo();
  const { cwd, read } = first;
  first.write({ a: 'a\n', b: 'b\n' });
  await first.turn(run('echo chat | tee a b'));
  first.write({ a: 'mine\n' });
  first.user.answer = 'overwrite';
  for (const name of ['a', 'b']) await revert(first.chats.active, join(cwd, name));
  await first.say('/usage');
  await first.turn(write('c', 'later\n'));
  await first.close();

  const { chats } = await startUndo({ world: first.world });
  await undoRewind(chats.active);
  expect(['a', 'b', 'c'].map(read)).toEqual(['a\n', 'chat\n', 'later\n']);
  await undoRewind(chats.active);
  expect([['a', 'b', 'c'].map(read), chats.active.state.undoable]).toEqual([['mine\n', 'chat\n', 'later\n'], null]);
});

test('the timeline lists each operation, shows its diff as it was, and goes back and forth to any of them', async () => {
  const { chats, cwd, write: put, turn, tree, user, describe } = await startUndo();
  const chat = chats.active;
  put({ a: 'one\n' });
  const trees = [tree()];
  for (const step of [edit('a', 'one', 'two'), run('mv a b; echo c > c'), run('echo three > b')]) {
    await turn(step, run('true'));
    trees.push(tree());
  }
  const { rows, earlier } = await listTimeline(chat, 10);
  expect(rows.map(({ action, title, message, changes }) => [action, title, message, ...changes.map(describe)])).toEqual(
    [
      ['command', 'echo three > b', 'Message 3', 'changed b'],
      ['command', 'mv a b; echo c > c', 'Message 2', 'moved a > b', 'created c'],
      ['edit', undefined, 'Message 1', 'changed a'],
    ],
  );
  expect([earlier, (await listTimeline(chat, 2)).earlier]).toEqual([0, 1]);

  await showStep(chat, rows[2], join(cwd, 'a'));
  expect(await Promise.all([user.comparisons[0].before.text(), user.comparisons[0].now.text()])).toEqual([
    'one\n',
    'two\n',
  ]);
  const steps = [{}, ...rows.toReversed()];
  for (const index of [1, 3, 0, 2, 0, 3]) {
    await restoreStep(chat, steps[index]);
    expect(tree()).toEqual(trees[index]);
  }
  expect((await listTimeline(chat, 20)).rows).toHaveLength(9);
});

test('each Apply is in the timeline, and what counts as applied follows a restore to it', async () => {
  const { newChat, turn, apply, read, unapplied } = await startRepository();
  const chat = await newChat();
  for (const line of ['sed -i s/one/1/ a.txt', 'echo b > b.txt; sed -i s/seven/7/ a.txt'])
    await turn(run(line)).then(() => apply());
  const { rows } = await listTimeline(chat, 10);
  expect(rows.map(({ action }) => action)).toEqual(['apply', 'command', 'apply', 'command']);
  for (const [step, text, left] of [
    [rows[2], LINES.replace('one', '1'), 2],
    [{ inCheckout: true }, LINES, 2],
    [rows[0], LINES.replace('one', '1').replace('seven', '7'), 0],
  ]) {
    await restoreStep(chat, step);
    expect([read('a.txt'), await unapplied()]).toEqual([text, left]);
  }
});

test('a long restore shows its progress, and keeps each file itself', { tags: 'slow' }, async () => {
  const { chats, sh, write: put, turn, tree, revertAll } = await startUndo();
  put(Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`f${n}`, `${n}\n`])));
  const before = [tree(), sh('ls -i')];
  await turn(run('for f in f*; do echo x >> $f; done'));
  const shown = [];
  chats.active.changed.on(() => shown.push(chats.active.state.restoring));
  await revertAll();
  expect([[tree(), sh('ls -i')], shown.at(-1)]).toEqual([before, null]);
  expect(shown).toContainEqual({ done: 0, total: 600 });
});

test('the threads of a folder go with its last chat', async () => {
  const { workspace } = createTestWorkbench(scratchFolder()).workbench;
  const threads = () => process.report.getReport().workers.length;
  const [idle, folders] = [threads(), [scratchFolder(), scratchFolder()]];
  const chats = [0, 0, 1].map((index, id) =>
    workspace.openChat({ agentId: 'glm', sessionId: `${id}` }, () => [folders[index]]),
  );
  for (const chat of chats) await (await chat.watcher.watch()).end();
  for (const [index, left] of [2, 1, 0].entries()) {
    await chats[index].close();
    await vi.waitFor(() => expect(threads()).toBe(idle + left));
  }
  await workspace.dispose();
});
