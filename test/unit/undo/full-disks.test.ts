/** @module-tag slow */
import { expect, test } from 'vitest';
import { startOnDisks } from '../../support/headless-harness.ts';

test('a new file for which the state disk has no room is the only gap', async () => {
  const { sh, play, cli, read } = await startOnDisks({ home: 3 });
  await sh('echo mine > notes.txt');
  await play('head -c 3000000 /dev/urandom > new.bin; rm notes.txt', [], { NODE_DISABLE_COMPILE_CACHE: '1' });
  const { stderr } = await cli('--undo', '--yes');
  expect([read('notes.txt'), stderr]).toEqual(['mine\n', expect.stringContaining('new.bin')]);
});

test.each([
  ["the project's disk", { project: 4 }],
  ['the one disk that has the store too', { '.': 24 }],
])('where a run deleted a file and filled %s with a log, the log goes first', async (_, disks) => {
  const { sh, play, cli } = await startOnDisks(disks);
  await sh('head -c 200000 /dev/urandom > notes.bin');
  const before = await sh('cksum *');
  await play('rm notes.bin; yes > run.log');
  const { code, stderr } = await cli('--undo', '--yes');
  expect(code, stderr).toBe(0);
  expect(await sh('cksum *')).toBe(before);
});

test('with the store on another disk, the history still outlives .git', async () => {
  const { sh, play, cli } = await startOnDisks({ project: 8 });
  await sh('git init -q; echo a > a; git add a; git -c user.name=T -c user.email=t@example.invalid commit -qm Start');
  await play('rm -rf .git a');
  expect(await cli('--undo', '--yes')).toMatchObject({ code: 0 });
  expect(await sh('git fsck; git status --short; git log --format=%s')).toBe('Start\n');
});
