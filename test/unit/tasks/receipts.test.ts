/** @module-tag slow */
import { expect, test } from 'vitest';
import { takeBack } from '../../../src/client/chat/rewind.ts';
import { startUsersServer } from '../../support/network.ts';
import { forThisTest, startAuto } from '../../support/sandbox-harness.ts';
import { call, run, startUndo, write } from '../../support/undo-harness.ts';

const receiptsOf = ({ chats }) => chats.active.view.transcript.items.filter(({ kind }) => kind === 'receipt');
const filesOf = (client) => receiptsOf(client).map(({ changes }) => changes.map(client.describe));

test.runIf(process.platform === 'linux')(
  'a receipt names the hosts of its own turn, and what was refused',
  async () => {
    const [auto, { port }] = await Promise.all([startAuto(), forThisTest(startUsersServer())]);
    const reach = run(`curl -sS http://localhost:${port}`);
    await auto.step(reach, 'allow');
    await auto.step(reach, 'reject');
    await auto.step(run('touch b', { access: 'network' }), 'allow');
    expect(receiptsOf(auto)).toMatchObject([
      { hosts: [`localhost:${port}`], refused: [], unrestricted: 0, total: 0 },
      { hosts: [], refused: [`Connect to localhost:${port}`], unrestricted: 0 },
      { hosts: [], refused: [], unrestricted: 1, total: 1 },
    ]);
  },
);

test('Retry adds to the receipt of its turn, a reload shows each in its place, and Revert takes one turn back', async () => {
  const first = await startUndo();
  first.zai.script(write('a', 'a'), { error: { status: 400, code: '1210', message: 'Bad' } });
  await first.say('One');
  first.zai.script(write('b', 'b'), { text: 'Done.' });
  first.chats.active.turns.resume();
  await first.idle();
  await first.turn(call('read_file', { path: 'a' }));
  await first.turn(write('c', 'c'));
  const files = [['created a', 'created b'], ['created c']];
  expect(filesOf(first)).toEqual(files);
  await first.close();

  const second = await startUndo({ world: first.world });
  const chat = second.chats.active;
  const kinds = chat.view.transcript.items.map(({ kind }) => kind).filter((kind) => /user|receipt/.test(kind));
  expect([filesOf(second), kinds]).toEqual([files, ['user', 'receipt', 'user', 'user', 'receipt']]);
  const [{ messageId, through }] = receiptsOf(second);
  await takeBack(chat, { action: 'rewind', messageId, through });
  expect(Object.keys(second.tree())).toEqual(['c']);
});

test('a turn that the user had to watch gets none', async () => {
  const client = await startUndo({ settings: { defaultMode: 'accept_edits' } });
  await client.turn(write('a', 'a'));
  expect([client.read('a'), receiptsOf(client)]).toEqual(['a', []]);
});
