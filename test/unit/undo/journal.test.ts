import fc from 'fast-check';
import { appendFile, cp, mkdtemp, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { isConflict, sinceMessage, sinceRestore, waysBack } from '../../../src/workspace/checkpoints/ways-back.ts';
import { type Entry, hashOf, Journal } from '../../../src/workspace/checkpoints/journal.ts';

async function openFixture() {
  const storage = await mkdtemp(join(tmpdir(), 'glm-journal-'));
  onTestFinished(() => rm(storage, { recursive: true }));
  await cp('test/fixtures/checkpoints/v1', storage, { recursive: true });
  const folder = join(storage, (await readdir(storage))[0]);
  return { storage, folder, file: join(folder, 'journal.jsonl'), journal: new Journal(storage, 'chat-1') };
}

const change = (before: string, after: string): Entry[] => [
  { type: 'before', path: 'f', hash: before },
  { type: 'after', path: 'f', hash: after },
];

test('version 1 checkpoints open', async () => {
  const { journal } = await openFixture();
  const entries = await journal.read();
  const [edited, created] = waysBack(sinceMessage(entries, 'first'));
  expect(String(await journal.bytes(edited.target, 'a.txt'))).toBe('one\r\n');
  expect(created).toMatchObject({
    path: '/project/new/b.txt',
    target: null,
    newFolder: '/project/new',
    left: hashOf('b'),
  });
  expect(waysBack(sinceMessage(entries, 'second'))).toEqual([created]);
  expect(sinceMessage(entries, 'unknown')).toBeUndefined();
});

test('a torn record costs only itself', async () => {
  const { journal, file } = await openFixture();
  const whole = await journal.read();
  await appendFile(file, '\n{"v":1,"type":"bef');
  await journal.append({ type: 'command' });
  expect(await journal.read()).toEqual([...whole, { v: 1, type: 'command' }]);
});

test('checkpoints of a newer version are refused', async () => {
  const { journal, file } = await openFixture();
  await appendFile(file, '\n{"v":2}');
  await expect(journal.read()).rejects.toThrow(/newer GLM Agent/);
});

test('a damaged copy is never restored', async () => {
  const { journal, folder } = await openFixture();
  await writeFile(join(folder, hashOf('one\r\n')), 'on');
  await expect(journal.bytes(hashOf('one\r\n'), 'a.txt')).rejects.toThrow(/a\.txt is missing or damaged/);
});

test('equal bytes are kept once, privately, and inside the store whatever the id of the chat', async () => {
  const { storage } = await openFixture();
  const own = join(storage, 'own');
  const journal = new Journal(own, '../elsewhere');
  const hash = await journal.keep(Buffer.from('same'));
  await journal.keep(Buffer.from('same'));
  const [folder] = await readdir(own);
  expect(await readdir(join(own, folder))).toEqual([hash]);
  expect((await stat(join(own, folder, hash))).mode & 0o077).toBe(0);
  await journal.remove();
  expect(await readdir(own)).toEqual([]);
});

test('going back is a conflict exactly when it would lose a change by the user', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom('agent', 'user')), (authors) => {
      const entries = change('start', 'first');
      let current = 'first';
      for (const [index, author] of authors.entries()) {
        if (author === 'agent') entries.push(...change(current, `${index}`));
        current = `${index}`;
      }
      const [way] = waysBack(entries);
      expect([way.target, isConflict(way, current)]).toEqual(['start', authors.includes('user')]);
    }),
  );
});

test('a user who undid the edit by hand has nothing to lose, but a change that never finished is a conflict', () => {
  expect(isConflict(waysBack([...change('a', 'b'), ...change('a', 'c')])[0], 'c')).toBe(false);
  expect(isConflict(waysBack(change('a', 'b').slice(0, 1))[0], 'b')).toBe(true);
});

test('a restore can be undone once, and only until the next message', () => {
  const restored: Entry[] = [...change('a', 'b'), { type: 'restore' }, ...change('b', 'a')];
  expect(waysBack(sinceRestore(restored))).toMatchObject([{ target: 'b', left: 'a' }]);
  expect(sinceRestore([...restored, { type: 'undo' }])).toBeUndefined();
  expect(sinceRestore([...restored, { type: 'turn', messageId: 'next' }])).toBeUndefined();
});
