import { expect, onTestFinished, test, vi } from 'vitest';
import { createDispatcher } from '../../../src/client/panel/panel-actions.ts';
import { startConnection } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { HOUR, spentUntil } from '../../support/spent-quota.ts';

const notice = (chat) => chat.view.transcript.items.findLast((item) => item.kind === 'notice');
const press = ({ chats, history }, request) =>
  createDispatcher(chats, history, {}, () => {})({ ...request, chatKey: chats.active.key });

/** Only the waits that begin from here on are on the test's clock. */
function useTestClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

async function pause(options = {}, ...before) {
  const client = await startClient(options);
  client.zai.script(...before, spentUntil(Date.now() + HOUR));
  await client.say('go');
  useTestClock();
  return client;
}

test('nothing goes on unless the user chose to wait', async () => {
  const { chats } = await pause();
  vi.advanceTimersByTime(2 * HOUR);
  expect([chats.active.turns.state, notice(chats.active).action]).toEqual(['idle', 'retry']);
});

test('a chat that waits goes on at the reset, also behind another chat, and then sends its queue', async () => {
  const client = await pause();
  const chat = client.chats.active;
  await press(client, { type: 'waitForQuota' });
  chat.outbox.enqueue({ text: 'and then', attachments: [] });
  await client.chats.show({ agentId: 'glm' });
  vi.advanceTimersByTime(HOUR - 60_000);
  expect([chat.turns.state, chat.attention]).toEqual(['idle', 'running']);
  client.zai.script({ text: 'Back.' }, { text: 'Next.' });
  vi.advanceTimersByTime(65_000);
  vi.useRealTimers();
  await expect.poll(() => client.lines(chat)).toEqual(['user: go', 'reply: Back.', 'user: and then', 'reply: Next.']);
});

test.each([
  ['Stop', { type: 'stop' }],
  ['a revert', { type: 'revert' }],
])('%s ends the wait, and the offer stays', async (_, request) => {
  const write = { calls: [{ name: 'write_file', args: { path: 'a', content: 'x' } }] };
  const client = await pause({ settings: { defaultMode: 'accept_edits' } }, write);
  const chat = client.chats.active;
  await press(client, { type: 'waitForQuota' });
  expect(notice(chat).waitsUntil).toBeGreaterThan(Date.now());
  await press(client, request);
  vi.advanceTimersByTime(2 * HOUR);
  expect([chat.turns.state, chat.attention, chat.outbox.wayOn.notice.waitsUntil]).toEqual([
    'idle',
    undefined,
    undefined,
  ]);
});

test('Retry during the wait is the only turn that starts', async () => {
  const client = await pause();
  await press(client, { type: 'waitForQuota' });
  await press(client, { type: 'resume' });
  await client.idle();
  vi.advanceTimersByTime(2 * HOUR);
  expect([client.chats.active.turns.state, client.zai.requests.length]).toEqual(['idle', 2]);
});

test('a reset that comes late is waited for, but a new window is not', async () => {
  const client = await pause();
  const chat = client.chats.active;
  await press(client, { type: 'waitForQuota' });
  client.zai.script(spentUntil(Date.now() + HOUR), spentUntil(Date.now() + 6 * HOUR));
  vi.advanceTimersByTime(HOUR + 5000);
  await client.idle();
  expect(chat.turns.wayOn.isWaiting).toBe(true);
  vi.advanceTimersByTime(61_000);
  await client.idle();
  expect([chat.turns.wayOn.isWaiting, client.zai.requests.length]).toEqual([false, 3]);
});

test.each([
  ['goes on after a reload', 0, true],
  ['that ran out while the window was closed starts nothing', 2 * HOUR, false],
])('a wait %s', async (_, closedMs, waits) => {
  const first = await pause();
  await press(first, { type: 'waitForQuota' });
  await first.close();
  vi.advanceTimersByTime(closedMs);
  const { chats, zai } = await startClient({ world: first.world });
  expect([chats.active.turns.wayOn.isWaiting, notice(chats.active).action, zai.requests.length]).toEqual([
    waits,
    'retry',
    1,
  ]);
  vi.advanceTimersByTime(2 * HOUR);
  expect(chats.active.turns.state).toBe(waits ? 'running' : 'idle');
});

test('switching goes on with the same message on the other connection', async () => {
  const paid = await startConnection('paid', {});
  paid.script({ text: 'Paid for.' });
  const client = await pause({ settings: { connections: [paid.entry] } });
  vi.useRealTimers();
  expect(paid.requests).toEqual([]);
  await press(client, { type: 'resume', model: notice(client.chats.active).spent.others[0].model });
  await client.idle();
  expect(client.lines()).toEqual(['user: go', 'reply: Paid for.']);
});
