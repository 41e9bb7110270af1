import { expect, test, vi } from 'vitest';
import { startClient } from '../../support/client-harness.ts';
import { call } from '../../support/team-script.ts';

test('a turn becomes thoughts, cards and a reply, with usage, a plan and a title', async () => {
  const { chats, zai, write, say, lines } = await startClient();
  write({ 'a.txt': 'one\n' });
  zai.script(
    { thought: 'Look first.', text: '\n', ...call('read_file', { path: 'a.txt' }) },
    call('update_plan', { steps: [{ content: 'Answer', status: 'completed' }] }),
    { text: 'It says one.' },
  );
  await say('What is in a.txt?');
  expect(lines()).toEqual([
    'user: What is in a.txt?',
    'thought: Look first.',
    'read: completed',
    'think: completed',
    'reply: It says one.',
  ]);
  expect(chats.active.state).toMatchObject({
    plan: [{ content: 'Answer' }],
    usage: { cachedShare: expect.any(Number) },
  });
  await vi.waitUntil(() => chats.active.title === 'Scripted chat');
});

test('a retry leaves no doubled text and no dead card', async () => {
  const { zai, say, lines } = await startClient();
  zai.script(
    { thought: 'First try', text: 'Half', ...call('read_file', { path: 'a.txt' }), fault: 'reset' },
    { text: 'Whole answer' },
  );
  await say('Go');
  expect(lines()).toEqual(['user: Go', 'reply: Whole answer']);
});

test('Stop ends the countdown of a retry', async () => {
  const { chats, zai, idle, lines } = await startClient({ retryDelayMs: 600_000 });
  zai.script({ error: { status: 503 } });
  chats.active.submit('Go', false);
  await vi.waitUntil(() => chats.active.state.wait?.type === 'retry');
  chats.active.stop();
  await idle();
  expect(chats.active.state.wait).toBeNull();
  expect(lines()).toEqual(['user: Go', 'notice: Stopped.']);
});

test('Stop straight after sending stops the turn', async () => {
  const { chats, zai, idle, lines } = await startClient();
  zai.script({ hold: true });
  chats.active.submit('Go', false);
  chats.active.stop();
  await idle();
  expect(lines()).toEqual(['user: Go', 'notice: Stopped.']);
  expect(chats.options.traffic.lines.join()).toContain('"stopReason":"cancelled"');
});

test('Retry after a missing key sends the message once', async () => {
  const { chats, zai, settings, say, idle, lines, told } = await startClient({ settings: { apiKey: 'wrong' } });
  await say('Only once');
  expect(chats.active.view.transcript.last).toMatchObject({ severity: 'error', action: 'set_key' });
  settings.apiKey = zai.apiKey;
  zai.script({ text: 'Now it works.' });
  chats.active.turns.resume();
  await idle();
  expect(lines()).toEqual(['user: Only once', 'reply: Now it works.']);
  expect(told().match(/Only once/g)).toHaveLength(1);
});

test('a message that another window keeps out goes back to the queue, and Retry sends it', async () => {
  const first = await startClient();
  await first.say('Start');
  const second = await startClient({ world: first.world });
  await second.history.open(first.chats.active.sessionId);
  const hold = Promise.withResolvers();
  first.zai.script({ text: 'Busy', hold: hold.promise });
  first.chats.active.submit('Long', false);
  await vi.waitUntil(() => first.lines().includes('reply: Busy'));

  await second.say('From the other window');
  expect(second.chats.active.state.queue).toMatchObject([{ text: 'From the other window' }]);
  hold.resolve();
  await first.idle();
  second.chats.active.turns.resume();
  await second.idle();
  expect(second.told().match(/From the other window/g)).toHaveLength(1);
  expect(second.lines().filter((line) => line.includes('From the other'))).toEqual(['user: From the other window']);
});

test('the step limit offers Continue, which adds no message', async () => {
  const { chats, zai, say, idle, lines } = await startClient({ settings: { maxTurns: 1 } });
  zai.script(call('list_files', { path: '.' }), { text: 'Done.' });
  await say('Go');
  expect(chats.active.view.transcript.last).toMatchObject({ action: 'continue' });
  chats.active.turns.resume();
  await idle();
  expect(lines()).toEqual(['user: Go', 'search: completed', 'reply: Done.']);
});

test('queued messages can be edited and removed, and go in order', async () => {
  const { chats, zai, lines } = await startClient();
  const chat = chats.active;
  const hold = Promise.withResolvers();
  zai.script({ text: 'A', hold: hold.promise }, { text: 'B' }, { text: 'C' });
  for (const text of ['a', 'typo', 'unwanted', 'c']) chat.submit(text, false);
  await vi.waitUntil(() => chat.state.queue.length === 3);
  chat.outbox.change(chat.state.queue[0].id, { text: 'b' });
  chat.outbox.remove(chat.state.queue[1].id);
  hold.resolve();
  await vi.waitFor(() =>
    expect(lines()).toEqual(['user: a', 'reply: A', 'user: b', 'reply: B', 'user: c', 'reply: C']),
  );
});

test('after Stop the queue waits, and a new message goes ahead of it', async () => {
  const { chats, zai, idle, lines } = await startClient();
  const chat = chats.active;
  zai.script({ text: 'A', hold: true }, { text: 'B' }, { text: 'C' });
  chat.submit('a', false);
  chat.submit('later', false);
  await vi.waitUntil(() => lines().includes('reply: A'));
  chat.stop();
  await idle();
  expect(chat.state.queue).toMatchObject([{ text: 'later' }]);
  chat.submit('instead', false);
  await vi.waitFor(() => expect(lines().slice(3)).toEqual(['user: instead', 'reply: B', 'user: later', 'reply: C']));
});

test('steering reaches the model at its next step, once', async () => {
  const { chats, zai, idle, lines, told } = await startClient();
  const chat = chats.active;
  const hold = Promise.withResolvers();
  zai.script({ text: 'Looking', ...call('list_files', { path: '.' }), hold: hold.promise }, { text: 'Steered' });
  chat.submit('a', false);
  await vi.waitUntil(() => lines().includes('reply: Looking'));
  chat.submit('turn left', true);
  expect(chat.state.queue).toMatchObject([{ steering: true }]);
  await vi.waitUntil(() => chats.options.traffic.lines.some((line) => line.includes('→ GLM Agent _glm/steer')));
  hold.resolve();
  await idle();
  expect(lines()).toEqual(['user: a', 'reply: Looking', 'search: completed', 'user: turn left', 'reply: Steered']);
  expect(told().match(/turn left/g)).toHaveLength(1);
  expect(chat.state.queue).toEqual([]);
});

test('attachments reach the model, a large file only by name, and come back as chips after a reload', async () => {
  const { chats, world, cwd, write, say, told } = await startClient();
  write({ '小 #1.txt': 'small body', 'big.txt': 'huge body '.repeat(7000), 'src/x.ts': '' });
  chats.active.outbox.attach([
    { kind: 'file', path: `${cwd}/小 #1.txt` },
    { kind: 'file', path: `${cwd}/big.txt` },
    { kind: 'folder', path: `${cwd}/src` },
    { kind: 'selection', path: `${cwd}/src/x.ts`, startLine: 2, endLine: 4, text: 'selected body' },
    { kind: 'text', label: '问题 100%', text: 'problem body' },
  ]);
  const { chips } = chats.active.state;
  await say('Look');
  for (const text of ['small body', 'big.txt', 'selected body', 'problem body']) expect(told()).toContain(text);
  expect(told()).not.toContain('huge body');
  await chats.dispose();
  const reloaded = await startClient({ world });
  expect(reloaded.chats.active.view.transcript.items[0]).toMatchObject({ text: 'Look', chips });
});

test('the twenty-first attachment is refused, and the twenty stay', async () => {
  const { outbox } = (await startClient()).chats.active;
  const file = (n) => ({ kind: 'file', path: `/p/${n}` });
  outbox.attach(Array.from({ length: 20 }, (_, n) => file(n)));
  outbox.attach([file(0)]);
  expect(() => outbox.attach([file(20)])).toThrow('at most 20 attachments');
  expect(outbox.draft.attachments).toHaveLength(20);
});
