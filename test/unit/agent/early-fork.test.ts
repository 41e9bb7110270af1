import { expect, test } from 'vitest';
import { createWorld, startAgent } from '../../support/agent-harness.ts';

test('a fork before the first message is saved, with its choices, title and folders', async () => {
  const world = await createWorld();
  const folders = { cwd: world.cwd, additionalDirectories: [world.home] };
  const agent = await startAgent({ world, newSession: folders });
  const choices = { mode: 'accept_edits', model: 'glm-5.3', thought_level: 'max' };
  for (const [configId, value] of Object.entries(choices)) {
    await agent.call('session/set_config_option', { configId, value });
  }
  await agent.prompt('first', { messageId: 'm0' });
  await agent.call('session/set_title', { title: 'Mine' });
  const { sessionId } = await agent.call('session/fork', { ...folders, _meta: { glm: { beforeMessageId: 'm0' } } });
  await agent.request('session/close', { sessionId });

  const other = await startAgent({ world, newSession: false });
  const { sessions } = await other.request('session/list');
  expect(sessions.find((chat) => chat.sessionId === sessionId)).toMatchObject({ title: 'Mine (fork)', ...folders });
  const { configOptions } = await other.load(sessionId, folders);
  expect(configOptions.map((option) => option.currentValue)).toEqual(Object.values(choices));
  expect(other.ofKind('user_message_chunk')).toEqual([]);
  await other.prompt('instead');
  expect(world.zai.requests.at(-1).messages.slice(1)).toMatchObject([
    { content: expect.stringContaining('Accept-edits') },
    { content: 'instead' },
  ]);
});
