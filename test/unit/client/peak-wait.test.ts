import { expect, test, vi } from 'vitest';
import { startClient } from '../../support/client-harness.ts';
import { OFF_PEAK, PEAK, PEAK_END, setClock } from '../../support/plan-hours.ts';
import { HOUR, spentUntil } from '../../support/spent-quota.ts';

const MINUTE = 60_000;

/** A chat with one turn behind it, and a message that waits. */
async function waitAt(now = PEAK) {
  setClock(now);
  const client = await startClient();
  const chat = client.chats.active;
  client.zai.fallback = { text: 'Done.' };
  await client.say('first');
  await vi.waitUntil(() => chat.title === client.zai.title);
  vi.useRealTimers();
  setClock(now, { timers: true });
  chat.submit('later', false, [], true);
  return { ...client, chat };
}

const passTo = (time: number) => vi.advanceTimersByTime(time - Date.now());
const sent = (chat) => chat.view.transcript.items.flatMap(({ kind, text }) => (kind === 'user' ? text : []));

test('a message goes when the peak hours end, also behind another chat, and others go ahead of it', async () => {
  const { chat, chats, say, idle } = await waitAt();
  await say('now');
  await chats.show({ agentId: 'glm' });
  passTo(PEAK_END - MINUTE);
  expect([sent(chat), chat.attention, chat.state.queue]).toMatchObject([
    ['first', 'now'],
    'running',
    [{ text: 'later' }],
  ]);
  passTo(PEAK_END + MINUTE);
  await idle(chat);
  expect([sent(chat), chat.state.queue, chat.turns.peakWait.isWaiting]).toEqual([['first', 'now', 'later'], [], false]);
});

test('outside the peak hours it goes at once', async () => {
  const { chat, idle } = await waitAt(OFF_PEAK);
  await idle();
  expect(sent(chat)).toEqual(['first', 'later']);
});

test.each([
  ['Send now', (chat, id) => chat.turns.sendNow(id), ['first', 'later']],
  ['Remove', (chat, id) => chat.outbox.remove(id), ['first']],
])('%s ends the wait', async (_, press, messages) => {
  const { chat, idle } = await waitAt();
  press(chat, chat.state.queue[0].id);
  await idle();
  expect([sent(chat), chat.attention]).toEqual([messages, undefined]);
  passTo(PEAK_END + MINUTE);
  expect(chat.turns.state).toBe('idle');
});

test('it outlasts another turn that was stopped', async () => {
  const { chat, zai, idle } = await waitAt();
  zai.script({ text: 'Slowly', hold: true });
  chat.submit('now', false);
  await vi.waitUntil(() => zai.requests.length === 2);
  chat.stop();
  await idle();
  passTo(PEAK_END + MINUTE);
  await idle();
  expect(sent(chat)).toEqual(['first', 'now', 'later']);
});

test('it stays behind a turn that waits for the quota', async () => {
  const { chat, zai, say } = await waitAt();
  zai.script(spentUntil(PEAK_END + HOUR));
  await say('now');
  chat.turns.wayOn.wait();
  passTo(PEAK_END + MINUTE);
  expect([chat.turns.state, chat.turns.wayOn.isWaiting]).toEqual(['idle', true]);
  passTo(PEAK_END + HOUR + MINUTE);
  await vi.waitUntil(() => zai.requests.length === 4);
  expect(sent(chat)).toEqual(['first', 'now', 'later']);
});

test("a machine that sleeps into the next day's peak goes on waiting", async () => {
  const { chat } = await waitAt();
  vi.setSystemTime(PEAK + 24 * HOUR);
  vi.advanceTimersByTime(MINUTE);
  expect([chat.turns.state, chat.state.queue[0].waitsUntil > PEAK_END + 24 * HOUR]).toEqual(['idle', true]);
});

test.each([
  ['goes on after a reload', PEAK + MINUTE, 'running'],
  ['that ran out while the window was closed starts nothing', PEAK_END + MINUTE, 'idle'],
])('a wait %s', async (_, reopenedAt, turn) => {
  const first = await waitAt();
  await first.close();
  passTo(reopenedAt);
  const { chats } = await startClient({ world: first.world });
  expect(chats.active.state).toMatchObject({ turn: 'idle', queue: [{ text: 'later' }] });
  passTo(PEAK_END + 2 * MINUTE);
  expect(chats.active.turns.state).toBe(turn);
});

test('a first message that waits keeps its own chat and mode, through New Chat and a reload', async () => {
  setClock(PEAK, { timers: true });
  const first = await startClient();
  const waiting = first.chats.active;
  await waiting.pick('mode', 'plan');
  waiting.submit('later', false, [], true);
  const sessionId = await vi.waitUntil(() => waiting.address.sessionId);
  await first.chats.show({ agentId: 'glm' });
  await first.say('now');
  expect([sent(first.chats.active), first.chats.active.state.queue, sent(waiting)]).toEqual([['now'], [], []]);
  await first.close();

  const { chats, history, idle } = await startClient({ world: first.world });
  expect((await history.list('')).entries).toContainEqual(expect.objectContaining({ sessionId, title: 'later' }));
  await history.open(sessionId);
  passTo(PEAK_END + MINUTE);
  await idle();
  expect([sent(chats.active), chats.active.view.controls.find('mode').value]).toEqual([['later'], 'plan']);
});
