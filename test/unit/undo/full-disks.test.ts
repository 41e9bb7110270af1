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
