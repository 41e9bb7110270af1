import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { chatIdOf, folderName } from '../../../src/workspace/checkpoints/layout.ts';
import { hashOf } from '../../../src/workspace/checkpoints/path-state.ts';
import { sweepPins } from '../../../src/workspace/git/objects.ts';
import { TreeStore } from '../../../src/workspace/tree/tree-store.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { git, readGit } from '../../support/git.ts';
import { startUndo } from '../../support/undo-harness.ts';

const FIXTURES = join(import.meta.dirname, '../../fixtures');
const fixture = (name: string) => readFileSync(join(FIXTURES, name), 'utf8');

test("version 3 of a journal takes back files and Git's state, and names what it cannot", async () => {
  const world = await createWorld();
  const { cwd, sessionDir, write } = world;
  cpSync(join(FIXTURES, 'checkpoints/v3'), join(sessionDir, 'checkpoints'), { recursive: true });
  const journal = join(sessionDir, 'checkpoints/chats', folderName(chatIdOf('glm', 'chat-1')), 'journal.jsonl');
  writeFileSync(journal, readFileSync(journal, 'utf8').replaceAll('/project', cwd));
  write({ 'chat-1.jsonl': `${JSON.stringify({ type: 'chat', version: 1, cwd, createdAt: '' })}\n` }, sessionDir);
  write({ 'a.txt': 'two\r\n', 'new/b.txt': 'b', 'node_modules/m': '' });
  git(cwd, 'init', '--quiet', '--initial-branch=main');
  // The very commit that the journal names.
  const person = 'Test <test@example.invalid> 1767225600 +0000';
  const input = `tree 4b825dc642cb6eb9a060e54bf8d69288fbee4904\nauthor ${person}\ncommitter ${person}\n\nStart\n`;
  execFileSync('git', ['mktree'], { cwd, input: '' });
  const commit = String(execFileSync('git', ['hash-object', '-wt', 'commit', '--stdin'], { cwd, input })).trim();
  git(cwd, 'update-ref', 'refs/heads/main', commit);
  const before = readGit(cwd);
  git(cwd, 'checkout', '--quiet', '-b', 'topic');

  const { history, revertAll, read, user } = await startUndo({ world });
  await history.open('chat-1');
  await revertAll();
  expect([read('a.txt'), existsSync(join(cwd, 'new')), readGit(cwd)]).toEqual(['one\r\n', false, before]);
  expect(user.previews[0].gaps).toMatchObject([{ path: join(cwd, 'node_modules'), why: 'disposable' }]);
});

test.each(['v1', 'v2'])('the tree that a killed process left in %s of the cache is read', async (version) => {
  const { home, write } = await createWorld();
  write({ 'owner.index': fixture(`tree-cache/${version}/owner.index`) }, home);
  writeFileSync(join(home, 'first.base'), gzipSync(fixture(`tree-cache/${version}/base.json`)));
  const { nodes } = new TreeStore({ store: home, owner: 'other' }).read('owner');
  expect(Object.fromEntries([...nodes].map(([path, { state }]) => [path, state]))).toEqual({
    '/project': { kind: 'folder', mode: 0o755 },
    '/project/a.txt': { kind: 'file', hash: hashOf('two\r\n'), mode: 0o644 },
    '/project/node_modules': expect.objectContaining({ kind: 'unkept', folder: true }),
  });
});

test('version 1 of the pins keeps an object that left its repository for as long as a journal may need it', async () => {
  const { sessionDir, write } = await createWorld();
  const pins = join(sessionDir, 'checkpoints/git/some');
  const [object] = Object.keys(JSON.parse(fixture('git-pins/v1.json')).departed);
  write({ 'pins.json': fixture('git-pins/v1.json'), HEAD: '', [object]: 'bytes' }, pins);
  await sweepPins(sessionDir, () => 1000, 0);
  expect(existsSync(join(pins, object))).toBe(true);
  await sweepPins(sessionDir, () => 1001, 0);
  expect(existsSync(join(pins, object))).toBe(false);
});
