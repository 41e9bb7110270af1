import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Approvals } from '../../../src/client/chat/approvals.ts';
import { SessionView } from '../../../src/client/chat/view/session-view.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { scriptTeam, tasks } from '../../support/team-script.ts';
import { createTestWorkbench } from '../../support/test-workbench.ts';
import { scratchFolder } from '../../support/tool-calls.ts';
import { edit, run, write } from '../../support/undo-harness.ts';

const FILES = { 'a.txt': 'a1\na2\n', 'b.txt': 'b1\nb2\n', 'c.txt': 'c1\nc2\n' };
const THREE = [edit('a.txt', 'a1', 'A1'), edit('b.txt', 'b1', 'B1'), edit('c.txt', 'c1', 'C1')];

/** The model makes all these calls in one reply. */
async function propose(steps, files = {}) {
  const client = await startClient();
  client.write({ ...FILES, ...files });
  client.zai.script({ calls: steps.flatMap(({ calls }) => calls) }, { text: 'Done.' });
  const chat = client.chats.active;
  chat.submit('Go', false);
  const asked = await client.approval();
  return {
    ...client,
    chat,
    asked,
    texts: () => Object.keys(FILES).map((name) => client.read(name)),
    reviewed: () => client.user.reviews.map(({ changes }) => changes.map(({ path }) => basename(path)).join()),
    next: () => vi.waitUntil(() => chat.state.approvals.find(({ id }) => id !== asked.id)),
    async answer(optionId: string, feedback?: string) {
      chat.approvals.decide(chat.state.approvals[0].id, optionId, feedback);
      await client.idle();
      return client.toolResults();
    },
  };
}

test('the edits of one reply are one review, and nothing is written before it ends', async () => {
  const { chat, texts, reviewed, answer, lines } = await propose(THREE);
  expect(chat.state.approvals).toMatchObject([{ title: 'Edit 3 files', leftOut: [] }]);
  expect(lines().slice(1)).toEqual(Array(3).fill('edit: waiting'));
  expect(texts()).toEqual(Object.values(FILES));
  expect(await answer('allow', 'Thanks')).toEqual([
    'Changed a.txt.\n\nThe user adds: Thanks',
    'Changed b.txt.',
    'Changed c.txt.',
  ]);
  expect(texts()).toEqual(['A1\na2\n', 'B1\nb2\n', 'C1\nc2\n']);
  expect(reviewed()).toEqual(['a.txt,b.txt,c.txt']);
});

test('one file is accepted, one left out and one retyped, and each call is told its own fate', async () => {
  const { chat, asked, cwd, user, texts, answer, lines } = await propose(THREE);
  for (const name of ['a.txt', 'b.txt', 'a.txt']) chat.approvals.toggleFile(asked.id, `${cwd}/${name}`);
  user.reviews[0].edited = { [`${cwd}/b.txt`]: 'never\n', [`${cwd}/c.txt`]: 'mine\nc2\n' };
  expect(await answer('allow', 'Not b')).toEqual([
    'Changed a.txt.',
    expect.stringMatching(/rejected.*Not b/),
    expect.stringMatching(/user changed your proposal.*\+mine/s),
  ]);
  expect(texts()).toEqual(['A1\na2\n', FILES['b.txt'], 'mine\nc2\n']);
  expect(lines().slice(1, 4)).toEqual(['edit: completed', 'edit: rejected', 'edit: completed']);
});

test('Reject rejects every call, two to one file among them', async () => {
  const { texts, answer, lines } = await propose([...THREE, edit('a.txt', 'a2', 'A2')]);
  expect(await answer('reject')).toEqual(Array(4).fill(expect.stringContaining('rejected')));
  expect(lines().slice(1, 5)).toEqual(Array(4).fill('edit: rejected'));
  expect(texts()).toEqual(Object.values(FILES));
});

test('edits of one file build on each other, and show as one diff', async () => {
  const { user, read, answer, reviewed } = await propose([
    edit('a.txt', 'a1', 'first'),
    write('new.txt', 'one\r\ntwo\r\n'),
    edit('a.txt', 'first\na2', 'second'),
    edit('a.txt', 'a1', 'gone by now'),
    edit('new.txt', 'two', 'TWO'),
  ]);
  expect(user.reviews[0].changes).toMatchObject([
    { oldText: FILES['a.txt'], newText: 'second\n' },
    { oldText: null, newText: 'one\r\nTWO\r\n' },
  ]);
  const joined = expect.stringMatching(/joined.*carried out/);
  const notFound = expect.stringContaining('not found');
  expect(await answer('allow')).toEqual([joined, joined, 'Changed a.txt.', notFound, 'Created new.txt.']);
  expect([read('a.txt'), read('new.txt')]).toEqual(['second\n', 'one\r\nTWO\r\n']);
  expect(reviewed()).toHaveLength(1);
});

test('a file that changed meanwhile is asked about again or refused, and the others are written', async () => {
  const { chat, asked, write, texts, answer, next } = await propose([...THREE, edit('b.txt', 'b2', 'B2')]);
  write({ 'a.txt': 'a1\na2\nmine\n', 'b.txt': 'all mine\n' });
  chat.approvals.decide(asked.id, 'allow', undefined);
  expect((await next()).warning).toContain('a.txt changed during the review');
  expect(await answer('allow')).toEqual([
    'Changed a.txt.',
    expect.stringContaining('That call failed'),
    'Changed c.txt.',
    expect.stringContaining('Nothing was written'),
  ]);
  expect(texts()).toEqual(['A1\na2\nmine\n', 'all mine\n', 'C1\nc2\n']);
});

test('Stop withdraws the whole review, and the chat goes on with a result for each call', async () => {
  const { chat, asked, user, texts, idle, say, lines, toolResults } = await propose([
    ...THREE,
    edit('a.txt', 'a2', 'A2'),
  ]);
  chat.stop();
  chat.approvals.decide(asked.id, 'allow', undefined);
  await idle();
  expect(lines().filter((line) => line.startsWith('edit'))).toEqual(Array(4).fill('edit: stopped'));
  expect(user.reviews).toMatchObject([{ closed: true }]);
  await say('Again');
  expect(toolResults()).toEqual(Array(4).fill(expect.stringMatching(/Not run|failed/)));
  expect(texts()).toEqual(Object.values(FILES));
});

test('the review hides with its chat, and keeps its choices', async () => {
  const { chats, chat, asked, cwd, user, texts, answer } = await propose(THREE);
  chat.approvals.toggleFile(asked.id, `${cwd}/a.txt`);
  await chats.show({ agentId: 'glm' });
  expect(user.reviews[0].shown).toBe(false);
  chats.activate(chat);
  expect(user.reviews[0].shown).toBe(true);
  await answer('accept_edits');
  expect(texts()).toEqual([FILES['a.txt'], 'B1\nb2\n', 'C1\nc2\n']);
  expect(chat.view.controls.find('mode').value).toBe('accept_edits');
});

test('a call between edits parts their reviews, and sees the first written', async () => {
  const { chat, asked, next, answer, reviewed } = await propose([THREE[0], THREE[1], run('cat b.txt'), THREE[2]]);
  chat.approvals.decide(asked.id, 'allow', undefined);
  await vi.waitUntil(async () => (await next()).kind === 'edit');
  expect((await answer('allow'))[2]).toContain('B1');
  expect(reviewed()).toEqual(['a.txt,b.txt', 'c.txt']);
});

test('a warning names its file, and a secret is not read for the review', async () => {
  const steps = [THREE[0], edit('.env', 'old', 'new'), write('.vscode/tasks.json', '{}')];
  const { chat, asked, cwd, next, answer, reviewed } = await propose(steps, { '.env': 'KEY=old\n' });
  expect(asked.warning).toMatch(/^Create \.vscode\/tasks\.json: /);
  chat.approvals.decide(asked.id, 'allow', undefined);
  expect((await next()).title).toBe('Read .env');
  await answer('reject');
  expect(reviewed()).toEqual(['a.txt,tasks.json']);
  expect(existsSync(`${cwd}/.vscode/tasks.json`)).toBe(true);
});

test('requests that wait at the same time are joined only with those of their own batch', async () => {
  const { workbench } = createTestWorkbench(scratchFolder());
  const approvals = new Approvals(new SessionView().calls, workbench.reviews, () => {});
  const ask = (path: string, id?: string) =>
    approvals.ask(
      {
        sessionId: 's',
        toolCall: { toolCallId: path, content: [{ type: 'diff', path, newText: 'x' }] },
        options: [],
        _meta: { glm: { batch: id && { id, size: 2 } } },
      },
      true,
      new AbortController().signal,
    );
  const answers = [ask('/a', 'one'), ask('/b', 'two'), ask('/c'), ask('/d', 'one')];
  expect(approvals.list.map(({ parts }) => parts.map(({ path }) => path).join())).toEqual(['/c', '/a,/d']);
  approvals.cancelAll();
  expect(await Promise.all(answers)).toEqual(Array(4).fill({ outcome: { outcome: 'cancelled' } }));
  await workbench.workspace.dispose();
});

test('a client that offers no batches is asked about one edit at a time, each after the last is written', async () => {
  const agent = await startAgent({ files: FILES });
  const seen = [];
  agent.onPermission = (request) => {
    seen.push([request._meta.glm.batch, agent.read('a.txt')]);
    return choose('allow_once')(request);
  };
  agent.zai.script({ calls: [THREE[0], edit('a.txt', 'a2', 'A2')].flatMap(({ calls }) => calls) }, { text: 'Done.' });
  await agent.prompt('Go');
  expect(seen).toEqual([
    [undefined, 'a1\na2\n'],
    [undefined, 'A1\na2\n'],
  ]);
});

test('an edit that a hook refuses stays out of the review, and out of the file that it shares with another', async () => {
  const hook = { type: 'command', command: '! grep -q forbidden || exit 2' };
  const settings = JSON.stringify({ hooks: { PreToolUse: [{ hooks: [hook] }] } });
  const steps = [THREE[0], edit('a.txt', 'a2', 'forbidden'), THREE[1]];
  const { texts, answer } = await propose(steps, { '../home/.config/glm-agent/settings.json': settings });
  expect(await answer('allow')).toEqual(['Changed a.txt.', expect.stringContaining('refused it'), 'Changed b.txt.']);
  expect(texts()).toEqual(['A1\na2\n', 'B1\nb2\n', FILES['c.txt']]);
});

test('two subagents that edit at the same time get a review each', async () => {
  const { zai, chats, user, approval, idle, read } = await startClient();
  const pair = (name: string) => [{ calls: [1, 2].flatMap((number) => write(`${name}${number}`, name).calls) }];
  scriptTeam(zai, { Go: [tasks('x', 'y')], x: pair('x'), y: pair('y') });
  chats.active.submit('Go', false);
  for (const _ of 'xy') {
    chats.active.approvals.decide((await approval()).id, 'allow', undefined);
    await vi.waitUntil(() => user.reviews.at(-1).closed || user.reviews.length === 2);
  }
  await idle();
  const reviewed = user.reviews.map(({ changes }) => changes.map(({ path }) => basename(path)).join());
  expect(reviewed.sort()).toEqual(['x1,x2', 'y1,y2']);
  expect(['x1', 'x2', 'y1', 'y2'].map(read)).toEqual(['x', 'x', 'y', 'y']);
});

test('the files of one review are checked for errors once, when all are written, though the last call had failed', async () => {
  const checks = [];
  const check = async ({ paths }) => {
    checks.push(paths.map((path) => client.read(basename(path))));
    return { problems: [], unchecked: [] };
  };
  const client = await startClient({ extensions: { '_glm/language/new_problems': check } });
  client.write(FILES);
  const steps = [THREE[0], THREE[1], edit('a.txt', 'a2', 'A2'), edit('c.txt', 'absent', '')];
  client.zai.script({ calls: steps.flatMap(({ calls }) => calls) }, { text: 'Done.' });
  client.chats.active.submit('Go', false);
  client.chats.active.approvals.decide((await client.approval()).id, 'allow', undefined);
  await client.idle();
  expect(checks).toEqual([['A1\nA2\n', 'B1\nb2\n']]);
  expect(client.toolResults()[1]).toBe('Changed b.txt.\nAfter all these edits: No new errors.');
});
