import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addComment, sendComments } from '../../../src/client/chat/line-comments.ts';
import { revertPart, undoRewind } from '../../../src/client/chat/rewind.ts';
import { edit, startUndo } from '../../support/undo-harness.ts';

async function withTwoChanges(original: string | Buffer = 'one\ntwo\nthree\n') {
  const client = await startUndo();
  client.write({ 'a.txt': original });
  await client.turn(edit('a.txt', 'one', 'ONE'), edit('a.txt', 'three', 'THREE'));
  const chat = client.chats.active;
  return { ...client, chat, take: (seen, wanted) => revertPart(chat, `${client.cwd}/a.txt`, seen, wanted) };
}

test('one change is reverted, the model is told so, and Undo brings it back', async () => {
  const { chat, take, read, changes, turn, told } = await withTwoChanges();
  await take('ONE\ntwo\nTHREE\n', 'one\ntwo\nTHREE\n');
  expect([read('a.txt'), await changes()]).toEqual(['one\ntwo\nTHREE\n', ['changed a.txt']]);
  await undoRewind(chat);
  expect(read('a.txt')).toBe('ONE\ntwo\nTHREE\n');
  await turn();
  expect(told()).toContain('reverted one of your changes to this file, and kept the rest');
});

test('reverting each change in turn gives back the very bytes', async () => {
  const original = Buffer.from('\uFEFFone\r\ntwo\nthree\r\n', 'utf16le');
  const { take, cwd, changes } = await withTwoChanges(original);
  await take('ONE\ntwo\nTHREE\n', 'ONE\ntwo\nthree\n');
  expect(readFileSync(`${cwd}/a.txt`, 'utf16le')).toBe('\uFEFFONE\r\ntwo\nthree\r\n');
  await take('ONE\ntwo\nthree\n', 'one\ntwo\nthree\n');
  expect([readFileSync(`${cwd}/a.txt`), await changes()]).toEqual([original, []]);
});

test("a revert never loses the user's own work, and neither does Revert all afterwards", async () => {
  const { take, read, write, revertAll, conflicts } = await withTwoChanges();
  write({ 'a.txt': 'ONE\ntwo\nTHREE\nmine\n' });
  await expect(take('ONE\ntwo\nTHREE\n', 'one\ntwo\nTHREE\n')).rejects.toThrow('nothing was reverted');
  await take('ONE\ntwo\nTHREE\nmine\n', 'one\ntwo\nTHREE\nmine\n');
  await revertAll();
  expect([conflicts(), read('a.txt')]).toEqual([[], 'one\ntwo\nthree\nmine\n']);
});

test('comments wait in the draft up to its limit, and go as one message with their lines', async () => {
  const { chat, zai, idle, told, lines } = await withTwoChanges();
  const comment = (line: number) =>
    addComment(chat, { name: 'src/a.txt', startLine: line, endLine: line, code: 'ONE', text: `Note ${line}` });
  for (let line = 1; line <= 20; line++) comment(line);
  expect(() => comment(21)).toThrow('at most 20 comments');
  expect(chat.state.chips[0].label).toBe('a.txt:1 Note 1');
  zai.script({ text: 'Will do.' });
  sendComments(chat);
  await idle();
  expect(lines().at(-2)).toBe('user: Address my comments on the changes.');
  for (const line of [1, 20]) expect(told()).toContain(`src/a.txt:${line}\\n> ONE\\n\\nNote ${line}`);
  expect(chat.state.chips).toEqual([]);
});
