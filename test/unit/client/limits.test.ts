import { expect, test } from 'vitest';
import { SavedChat } from '../../../src/agent/log/saved-chat.ts';
import { ChatStore } from '../../../src/agent/log/store.ts';
import { startClient } from '../../support/client-harness.ts';

test('an attached file goes whole up to 60,000 characters, and by name past that', async () => {
  const { chats, cwd, write, say, told } = await startClient();
  write({ fits: 'fits!'.repeat(12_000), past: `${'past!'.repeat(12_000)}x` });
  chats.active.outbox.attach(['fits', 'past'].map((name) => ({ kind: 'file', path: `${cwd}/${name}` })));
  await say('Look');
  expect(told().split('fits!')).toHaveLength(12_001);
  expect(told()).toContain(`${cwd}/past`);
  expect(told()).not.toContain('past!');
});

test('of 501 chats the history lists 500 and says so, a search shows 50, and a title is cut at 120', async () => {
  const { history, env, cwd } = await startClient();
  const store = new ChatStore(env);
  for (let index = 0; index <= 500; index++) {
    const chat = new SavedChat(store, `chat-${index}`, { cwd }, undefined, () => {});
    await chat.write(() =>
      chat.appendAll([{ type: 'user', id: 'm', blocks: [{ type: 'text', text: `zebra ${index}.` }] }]),
    );
  }
  expect(await history.list('')).toMatchObject({ entries: { length: 500 }, more: true });
  expect((await history.list('zebra')).entries).toHaveLength(50);
  await history.rename('chat-0', 'x'.repeat(121));
  expect((await history.list('xxx')).entries).toMatchObject([{ sessionId: 'chat-0', title: 'x'.repeat(120) }]);
}, 120_000);

test('Up recalls the last 50 prompts', async () => {
  const { drafts } = (await startClient()).chats.options;
  for (let index = 0; index <= 50; index++) drafts.addPrompt(`prompt ${index}`);
  expect([drafts.prompts.length, drafts.prompts[0]]).toEqual([50, 'prompt 1']);
});
