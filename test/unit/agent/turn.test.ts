import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { describe, expect, test, vi } from 'vitest';
import { choose, startAgent } from '../../support/agent-harness.ts';

const write = (path, content = 'new\n') => ({ name: 'write_file', args: { path, content } });
const read = (path) => ({ name: 'read_file', args: { path } });
const lastMessage = (agent) => agent.zai.requests.at(-1).messages.at(-1);

describe('a turn', () => {
  test('streams thoughts and text, and takes each call through its statuses', async () => {
    const agent = await startAgent({ files: { 'a.txt': 'one\n' } });
    agent.zai.script(
      { thought: 'I need the file.', text: 'Reading it.', calls: [read('a.txt')] },
      { calls: [write('a.txt', 'two\n')] },
      { text: ' Done.' },
    );
    expect((await agent.prompt('change it')).stopReason).toBe('end_turn');

    expect(agent.text('agent_thought_chunk')).toBe('I need the file.');
    expect(agent.text()).toBe('Reading it. Done.');
    const path = join(agent.cwd, 'a.txt');
    const statuses = ['pending', 'in_progress', 'completed'];
    expect(agent.cards()).toMatchObject([
      { kind: 'read', statuses, locations: [{ path }] },
      { kind: 'edit', statuses, content: [{ type: 'diff', path, oldText: 'one\n', newText: 'two\n' }] },
    ]);
    expect(agent.permissions).toHaveLength(1);
    expect(agent.read('a.txt')).toBe('two\n');
    expect(agent.zai.requests[1].messages[2]).toMatchObject({
      content: 'Reading it.',
      reasoning_content: 'I need the file.',
    });
  });

  test('tells the model of a rejection and its feedback, and goes on', async () => {
    const agent = await startAgent();
    agent.onPermission = choose('reject_once', { feedback: 'use b.txt' });
    agent.zai.script({ calls: [write('a.txt')] }, { text: 'Understood.' });
    expect((await agent.prompt('go')).stopReason).toBe('end_turn');
    expect(agent.toolResults()[0]).toMatch(/rejected.*use b\.txt/);
    expect(agent.cards()[0]).toMatchObject({ statuses: ['pending', 'failed'], _meta: { glm: { rejected: true } } });
    expect(existsSync(join(agent.cwd, 'a.txt'))).toBe(false);
  });

  test.each([
    ['dismisses the request', () => ({ outcome: { outcome: 'cancelled' } })],
    ['picks an option that was not offered', () => ({ outcome: { outcome: 'selected', optionId: 'always' } })],
    ['fails', () => Promise.reject(RequestError.internalError())],
  ])('writes nothing when the client %s', async (_, answer) => {
    const agent = await startAgent();
    agent.onPermission = answer;
    agent.zai.script({ calls: [write('../outside.txt')] });
    await agent.prompt('go');
    expect(existsSync(join(agent.scratch, 'outside.txt'))).toBe(false);
    expect(agent.cards()[0].status).toBe('failed');
  });

  test('reports the tokens of the chat, and the context with its cached share', async () => {
    const agent = await startAgent();
    const usage = (input, cached, output) => ({
      prompt_tokens: input,
      completion_tokens: output,
      prompt_tokens_details: { cached_tokens: cached },
      completion_tokens_details: { reasoning_tokens: 2 },
    });
    agent.zai.script({ calls: [read('none')], usage: usage(900, 0, 30) }, { text: 'ok', usage: usage(1000, 750, 10) });
    expect((await agent.prompt('go')).usage).toEqual({
      inputTokens: 1900,
      outputTokens: 40,
      totalTokens: 1940,
      thoughtTokens: 4,
      cachedReadTokens: 750,
    });
    expect(agent.ofKind('usage_update').at(-1)).toMatchObject({
      used: 1010,
      size: 1e6,
      _meta: { glm: { cachedShare: 0.75 } },
    });
  });

  test('runs neighbouring reads at the same time, and returns them in the order of the calls', async () => {
    const bothAsked = Promise.withResolvers();
    let asked = 0;
    const agent = await startAgent({
      files: { a: '', b: '' },
      capabilities: { fs: { readTextFile: true } },
      handlers: {
        async 'fs/read_text_file'({ path }) {
          if (++asked === 2) bothAsked.resolve();
          else await bothAsked.promise;
          return { content: `buffer of ${path.at(-1)}` };
        },
      },
    });
    agent.zai.script({ calls: [read('a'), read('b')] });
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual([
      expect.stringContaining('buffer of a'),
      expect.stringContaining('buffer of b'),
    ]);
  });

  test('stops a model that repeats a failing call, after a warning', async () => {
    const agent = await startAgent();
    agent.zai.fallback = { calls: [read('missing.txt')] };
    expect((await agent.prompt('go')).stopReason).toBe('end_turn');
    expect(agent.zai.requests).toHaveLength(4);
    expect(agent.toolResults()[1]).toContain('failed 2 times');
    expect(agent.notices()).toEqual([expect.stringContaining('kept repeating a failing read_file')]);
  });

  test('lets a failing call be tried again after each edit', async () => {
    const agent = await startAgent();
    for (let round = 0; round < 5; round++) agent.zai.script({ calls: [read('missing.txt'), write(`${round}.txt`)] });
    await agent.prompt('go');
    expect(agent.zai.requests).toHaveLength(6);
    expect(agent.notices()).toEqual([]);
  });
});

test('a card names its file while the content still streams', async () => {
  const agent = await startAgent();
  const args = `{"path": ${JSON.stringify(`${agent.cwd}/新 "a".txt`)}, "content": "cut`;
  agent.zai.script({ calls: [{ name: 'write_file', args }], chunkChars: 3, hold: true });
  const turn = agent.prompt('Go.');
  await expect.poll(() => agent.cards()).toMatchObject([{ title: 'Write 新 "a".txt', status: 'pending' }]);
  await agent.cancel();
  await turn;
  expect(agent.updates.filter((update) => update.title?.startsWith('Write'))).toHaveLength(1);
});

describe('stop reasons', () => {
  test('max_turn_requests at the limit, and Continue goes on with no new message', async () => {
    const agent = await startAgent({ files: { a: 'x' }, settings: { maxTurns: 2 } });
    agent.zai.script({ calls: [read('a')] }, { calls: [read('a')] }, { text: 'Finished.' });
    expect((await agent.prompt('go')).stopReason).toBe('max_turn_requests');
    expect(agent.zai.requests).toHaveLength(2);
    expect((await agent.prompt([], { resume: true })).stopReason).toBe('end_turn');
    expect(lastMessage(agent).role).toBe('tool');
  });

  test('a cut-off call never runs even if its JSON is whole', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'bypass_permissions' } });
    agent.zai.script({
      calls: [write('a.txt'), { name: 'write_file', args: '{"path":"b.txt","content":"ha' }],
      finish: 'length',
    });
    expect((await agent.prompt('go')).stopReason).toBe('end_turn');
    expect(agent.toolResults()).toEqual([
      expect.stringContaining('output limit'),
      expect.stringContaining('output limit'),
    ]);
    expect(existsSync(join(agent.cwd, 'a.txt'))).toBe(false);
  });

  test('Continue after cut-off text asks for the rest', async () => {
    const agent = await startAgent();
    agent.zai.script({ text: 'The first half', finish: 'length' });
    await agent.prompt('go');
    await agent.prompt([], { resume: true });
    expect(lastMessage(agent)).toMatchObject({ role: 'user', content: expect.stringContaining('Continue from') });
  });

  test.each([
    ['finish reason', { text: 'I will', finish: 'sensitive' }],
    ['error code', { error: { status: 400, code: '1301' } }],
  ])('refusal by %s leaves that turn out of later requests, but not its changed files', async (_, reply) => {
    const agent = await startAgent();
    agent.zai.script({ text: 'Hello.' }, { calls: [write('a.txt')] }, reply);
    await agent.prompt('harmless');
    expect((await agent.prompt('forbidden')).stopReason).toBe('refusal');
    await agent.prompt('next');
    const sent = JSON.stringify(agent.zai.requests.at(-1).messages);
    expect(sent).toMatch(/harmless.*a\.txt.*next/);
    expect(sent).not.toContain('forbidden');
  });

  test('cancelled in mid-stream keeps what was shown', async () => {
    const agent = await startAgent();
    agent.zai.script({ text: 'Half a sen', calls: [write('a.txt')], hold: true });
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(agent.cards()).toHaveLength(1));
    await agent.cancel();
    expect((await turn).stopReason).toBe('cancelled');
    expect(agent.cards()[0].status).toBe('failed');
    await agent.prompt('go on');
    expect(agent.zai.requests[1].messages[2]).toEqual({ role: 'assistant', content: 'Half a sen' });
  });

  test('cancelled in the second of three calls gives each one result, though the client never answers', async () => {
    const agent = await startAgent();
    agent.onPermission = (request) => {
      if (agent.permissions.length === 1) return choose('allow_once')(request);
      void agent.cancel();
      return new Promise(() => {});
    };
    agent.zai.script({ calls: [write('1'), write('2'), write('3')] });
    expect((await agent.prompt('go')).stopReason).toBe('cancelled');
    await agent.prompt('go on');
    expect(agent.toolResults().map((text) => text.startsWith('Not run'))).toEqual([false, true, true]);
    expect(['1', '2', '3'].map((name) => existsSync(join(agent.cwd, name)))).toEqual([true, false, false]);
  });

  test('a cancel sent right behind its prompt is not lost', async () => {
    const agent = await startAgent();
    agent.zai.fallback = { hold: true };
    const [response] = await Promise.all([agent.prompt('go'), agent.cancel()]);
    expect(response.stopReason).toBe('cancelled');
  });
});

describe('messages during a turn', () => {
  test('prompts queue in order, and $/cancel_request takes out just one', async () => {
    const agent = await startAgent();
    const release = Promise.withResolvers();
    agent.zai.script({ text: 'A', hold: release.promise });
    const dropped = new AbortController();
    const first = agent.prompt('first');
    const second = agent.call(
      'session/prompt',
      { prompt: [{ type: 'text', text: 'second' }] },
      { cancellationSignal: dropped.signal },
    );
    const rest = [agent.prompt('third'), agent.prompt('fourth')];
    await vi.waitFor(() => expect(agent.text()).toBe('A'));
    dropped.abort();
    expect((await second).stopReason).toBe('cancelled');
    release.resolve();
    await Promise.all([first, ...rest]);
    expect(agent.zai.requests.map((request) => request.messages.at(-1).content)).toEqual(['first', 'third', 'fourth']);
  });

  test('a steering message joins at the next step, even if the model had finished', async () => {
    const agent = await startAgent();
    let steered;
    agent.zai.script(async () => {
      steered = agent.call('_glm/steer', { prompt: [{ type: 'text', text: 'in Go' }], messageId: 'm2' });
      await agent.request('session/list');
      await agent.request('session/list');
      return { text: 'In Rust.' };
    });
    await agent.prompt('write it');
    expect(await steered).toEqual({ taken: true });
    expect(lastMessage(agent).content).toBe('in Go');
    expect(agent.ofKind('user_message_chunk')).toMatchObject([{ messageId: 'm2' }]);
    expect(await agent.call('_glm/steer', { prompt: [{ type: 'text', text: 'late' }] })).toEqual({ taken: false });
  });
});

describe('plans and questions', () => {
  const question = { name: 'ask_user', args: { question: 'Which?', options: ['Tabs', 'Spaces'] } };

  test('update_plan sends a plan', async () => {
    const agent = await startAgent();
    agent.zai.script({
      calls: [{ name: 'update_plan', args: { steps: [{ content: 'Read', status: 'in_progress' }] } }],
    });
    await agent.prompt('go');
    expect(agent.ofKind('plan')).toMatchObject([{ entries: [{ content: 'Read', status: 'in_progress' }] }]);
  });

  test.each([
    [choose('1'), 'The user answered: Spaces'],
    [choose('skip', { feedback: 'Both' }), 'The user answered: Both'],
    [choose('skip'), expect.stringContaining('did not answer')],
  ])('ask_user offers its options, in bypass mode too (%#)', async (answer, result) => {
    const agent = await startAgent({ settings: { defaultMode: 'bypass_permissions' } });
    agent.onPermission = answer;
    agent.zai.script({ calls: [question] });
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual([result]);
  });

  test('ask_user uses a form where the client has forms', async () => {
    const agent = await startAgent({
      capabilities: { elicitation: { form: {} } },
      handlers: { 'elicitation/create': () => ({ action: 'accept', content: { choice: 'Tabs' } }) },
    });
    agent.zai.script({ calls: [question] });
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual(['The user answered: Tabs']);
  });

  test('plan mode changes nothing, then offers to carry the plan out', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'plan' } });
    agent.onPermission = choose('accept_edits');
    agent.zai.script({ calls: [write('early')] }, { text: '1. Write it\n2. Test it' }, { calls: [write('late')] });
    await agent.prompt('plan it');
    expect(agent.permissions).toMatchObject([{ toolCall: { kind: 'switch_mode' } }]);
    expect(agent.ofKind('current_mode_update')).toMatchObject([{ currentModeId: 'accept_edits' }]);
    expect(['early', 'late'].map((name) => existsSync(join(agent.cwd, name)))).toEqual([false, true]);
  });

  test('plan mode stays when the offer is declined, and makes none after a plain answer', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'plan' } });
    agent.onPermission = choose('reject_once');
    agent.zai.script({ text: '1、写\n2、测' }, { text: 'It is in main.ts.' });
    await agent.prompt('plan it');
    await agent.prompt('where is it?');
    expect(agent.permissions).toHaveLength(1);
    expect(agent.zai.requests).toHaveLength(2);
    expect(agent.ofKind('current_mode_update')).toEqual([]);
  });
});
