import { existsSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { startClient } from '../../support/client-harness.ts';
import { call } from '../../support/team-script.ts';

const optionOf = (approval, kind) => approval.options.find((option) => option.kind === kind).optionId;

async function ask(step) {
  const client = await startClient();
  client.zai.script(step, { text: 'Done.' });
  client.chats.active.submit('Go', false);
  return { ...client, chat: client.chats.active, asked: await client.approval() };
}

test('Accept in the panel writes the proposal as the user left it in the diff editor', async () => {
  const { chat, asked, user, cwd, read, idle } = await ask(call('write_file', { path: 'a.txt', content: 'theirs\n' }));
  expect(asked).toMatchObject({ kind: 'edit', parts: [{ added: 1, removed: 0 }] });
  const [review] = user.reviews;
  await chat.approvals.reveal(asked.id);
  review.edited = { [`${cwd}/a.txt`]: 'mine\n' };
  chat.approvals.decide(asked.id, optionOf(asked, 'allow_once'), undefined);
  await idle();
  expect(read('a.txt')).toBe('mine\n');
  expect(review).toMatchObject({ editable: true, reveals: 1, closed: true });
  expect(chat.state.changes).toMatchObject([{ path: `${cwd}/a.txt` }]);
});

test.each(['panel', 'diff editor'])('a rejection in the %s carries its feedback and writes nothing', async (place) => {
  const { chat, asked, user, cwd, idle, lines, toolResults } = await ask(
    call('write_file', { path: 'a.txt', content: 'x' }),
  );
  if (place === 'panel') chat.approvals.decide(asked.id, undefined, 'Use tabs');
  else user.reviews[0].decide({ accepted: false, feedback: 'Use tabs' });
  await idle();
  expect(toolResults()[0]).toContain('Use tabs');
  expect(existsSync(`${cwd}/a.txt`)).toBe(false);
  expect(lines()).toEqual(['user: Go', 'edit: rejected', 'reply: Done.']);
  expect(user.reviews[0].closed).toBe(true);
});

test('Stop withdraws an approval, and a late Accept does nothing', async () => {
  const { chat, asked, user, cwd, idle, lines } = await ask(call('write_file', { path: 'a.txt', content: 'x' }));
  chat.stop();
  chat.approvals.decide(asked.id, optionOf(asked, 'allow_once'), undefined);
  await idle();
  expect(chat.state.approvals).toEqual([]);
  expect(lines()).toContain('edit: stopped');
  expect(user.reviews[0].closed).toBe(true);
  expect(existsSync(`${cwd}/a.txt`)).toBe(false);
});

test('Always allow saves the rule that it showed, and the card holds the output and exit code', async () => {
  const { chat, asked, cwd, idle } = await ask(call('run_command', { command: 'ls /nowhere' }));
  expect(asked).toMatchObject({ kind: 'command', body: 'ls /nowhere' });
  chat.approvals.decide(asked.id, optionOf(asked, 'allow_always'), undefined);
  await idle();
  const { rules } = await chat.link.request('_glm/rules/list', { cwd });
  expect(rules.map(({ text }) => text)).toEqual(asked.rules);
  expect(chat.view.transcript.items[1]).toMatchObject({
    exitCode: 2,
    parts: [{ output: expect.stringContaining('/nowhere') }],
  });
});

test('a background command is listed after its turn, keeps its chat open, and ends with it', async () => {
  const { chats, chat, asked, idle, read } = await ask(
    call('run_command', { command: 'echo $$ > pid; sleep 60', background: true }),
  );
  chat.approvals.decide(asked.id, optionOf(asked, 'allow_once'), undefined);
  await idle();
  expect(chat.state.background).toMatchObject([{ commandLine: 'echo $$ > pid; sleep 60' }]);
  await chats.show({ agentId: 'glm' });
  expect(chats.all).toContain(chat);
  await chats.close(chat);
  await vi.waitFor(() => expect(() => process.kill(Number(read('pid')), 0)).toThrow('ESRCH'));
});

test.each([
  ['1', undefined, 'Postgres'],
  [undefined, 'Neither, use files', 'Neither, use files'],
])('a question takes a choice (%s) or typed words (%s)', async (optionId, typed, answer) => {
  const { chat, asked, idle, lines, toolResults } = await ask(
    call('ask_user', { question: 'Which store?', options: ['SQLite', 'Postgres'] }),
  );
  expect(asked).toMatchObject({ kind: 'question', body: 'Which store?' });
  chat.approvals.decide(asked.id, optionId, typed);
  await idle();
  expect(toolResults()).toEqual([`The user answered: ${answer}`]);
  expect(lines()[1]).toBe('other: completed');
});
