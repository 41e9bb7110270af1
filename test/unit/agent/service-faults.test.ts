import { describe, expect, test, vi } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';

const failure = (promise) =>
  promise.then(
    () => expect.unreachable('the prompt should fail'),
    (error) => error,
  );
const events = (...chunks) => chunks.map((chunk) => `data: ${JSON.stringify(chunk)}\n\n`).join('');
const partial = { thought: 'Hm.', text: 'The ans', calls: [{ name: 'list_files', args: { path: '.' } }] };

describe('retries', () => {
  test.each([
    ...[1302, 1303, 1305, 1312].map((code) => [`code ${code}`, { error: { status: 429, code: String(code) } }]),
    ...[null, 1120, 1200, 1230, 1234].map((code) => [`HTTP 500 with code ${code}`, { error: { status: 500, code } }]),
    ['a gateway error', { error: { status: 502 } }],
    ['an error event', { ...partial, fault: 'error_event', error: { code: '1305' } }],
    ['a code only in the message', { ...partial, fault: 'error_event', error: { message: '[1302][请求过多][abc]' } }],
    ['a JSON body under 200', { fault: 'json_body', error: { code: 1302 } }],
    ['network_error', { ...partial, finish: 'network_error' }],
    ['an early end', { ...partial, fault: 'early_end' }],
    ['a broken event', { ...partial, fault: 'broken_event' }],
    ['a reset', { ...partial, fault: 'reset' }],
    ['an empty body', { raw: '' }],
  ])('%s is retried and leaves no trace', async (_, fault) => {
    const agent = await startAgent();
    agent.zai.script(fault, { thought: 'Again.', text: 'The answer.' });
    await agent.prompt('go');
    expect(agent.events().filter((event) => event.type === 'retry')).toMatchObject([{ attempt: 2, maxAttempts: 4 }]);
    expect([agent.text(), agent.text('agent_thought_chunk'), agent.cards()]).toEqual(['The answer.', 'Again.', []]);
    await agent.prompt('more');
    expect(agent.zai.requests[1]).toEqual(agent.zai.requests[0]);
    expect(agent.zai.requests[2].messages.slice(1).map((message) => message.content)).toEqual([
      'go',
      'The answer.',
      'more',
    ]);
  });

  test('a stall is retried', async () => {
    const agent = await startAgent({ patience: { stallMs: 1500 } });
    agent.zai.script({ text: 'The', hold: true });
    agent.zai.fallback = { text: 'The answer.' };
    await agent.prompt('go');
    expect(agent.text()).toBe('The answer.');
    expect(agent.events()).toContainEqual(expect.objectContaining({ reason: 'The service stopped answering.' }));
  });

  test('a client that cannot retract is not sent the same words twice', async () => {
    const agent = await startAgent({ capabilities: {} });
    agent.zai.script(
      { text: 'The answer', fault: 'early_end' },
      { text: 'The a', fault: 'reset' },
      { text: 'The answer is 4.', chunkChars: 3 },
    );
    await agent.prompt('go');
    expect(agent.text()).toBe('The answer is 4.');
    expect(agent.text('agent_thought_chunk')).toContain('Trying again');
  });

  test('such a client gets a different second attempt whole', async () => {
    const agent = await startAgent({ capabilities: {} });
    agent.zai.script({ text: 'The answ', fault: 'early_end' }, { text: 'The result is 4.', chunkChars: 3 });
    await agent.prompt('go');
    expect(agent.text()).toBe('The answ\n\nThe result is 4.');
  });

  test('retries are bounded, and Retry goes on from the saved message', async () => {
    const agent = await startAgent();
    agent.zai.script(...Array(4).fill({ error: { status: 429, code: '1305' } }), { text: 'Now.' });
    expect(await failure(agent.prompt('go'))).toMatchObject({
      message: expect.stringContaining('overloaded. Retry later'),
      data: { action: 'retry' },
    });
    await agent.prompt([], { resume: true });
    expect(agent.zai.requests[4]).toEqual(agent.zai.requests[0]);
  });

  test('Retry-After sets the countdown, and cancel ends it', async () => {
    const agent = await startAgent();
    agent.zai.script({ error: { status: 429, code: '1302', headers: { 'retry-after': '200' } } });
    const start = Date.now();
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(agent.events().at(-1)?.at).toBeGreaterThanOrEqual(start + 200_000));
    await agent.cancel();
    expect((await turn).stopReason).toBe('cancelled');
    expect(agent.zai.requests).toHaveLength(1);
  });

  test('an empty reply is asked for once more, then reported', async () => {
    const agent = await startAgent();
    agent.zai.script({ thought: 'Only thinking.' }, { text: 'Here.' }, { text: '\n' }, {});
    await agent.prompt('go');
    expect([agent.text(), agent.text('agent_thought_chunk')]).toEqual(['Here.', '']);
    expect((await failure(agent.prompt('again'))).message).toContain('empty reply');
  });

  test('reasoning that loops is cut short and tried once more without the earlier reasoning', async () => {
    const agent = await startAgent();
    const looping = { thought: 'Wait, let me check that again. '.repeat(500), chunkChars: 97, hold: true };
    const long = Array.from({ length: 3000 }, (_, step) => `Check line ${step}. `).join('');
    agent.zai.script(
      { thought: long, text: 'One.', chunkChars: 97 },
      looping,
      { thought: 'Fresh.', text: 'Two.' },
      looping,
      looping,
    );
    await agent.prompt('first');
    await agent.prompt('second');
    expect(agent.text('agent_thought_chunk')).toBe(`${long}Fresh.`);
    expect((await failure(agent.prompt('third'))).message).toContain('keeps repeating itself');
    const thoughts = agent.zai.requests.map(({ messages }) => messages.flatMap((each) => each.reasoning_content ?? []));
    expect(thoughts).toEqual([[], [long], [], ['Fresh.'], []]);
  });

  test('a server that is down is named, with the cause', async () => {
    const agent = await startAgent();
    await agent.zai.close();
    expect((await failure(agent.prompt('go'))).message).toMatch(
      /connection to http:\/\/127\.0\.0\.1:\d+ failed.*ECONNREFUSED/,
    );
  });
});

describe('errors that no retry can mend', () => {
  test.each([
    [401, [1000, 1001, 1002, 1003, 1004], 'key was refused', 'set_key'],
    [401, [1005], 'two-factor', 'set_key'],
    [429, [1315], 'enterprise', 'set_key'],
    [429, [1113], 'billing setting', 'retry'],
    [403, [1100, 1110, 1111, 1112, 1121], 'problem with the account', 'retry'],
    [400, [1210, 1213, 1214, 1215], 'refused the request', 'retry'],
    [400, [1211, 1212], 'does not offer glm-5.4', 'switch_model'],
    [403, [1220], 'no permission', 'switch_model'],
    [429, [1311], 'does not include glm-5.4', 'switch_model'],
    [400, [1221, 1222], 'base URL', 'retry'],
    [429, [1308, 1316, 1318, 1320], 'five-hour quota', 'retry'],
    [429, [1310, 1317, 1319, 1321], 'weekly or monthly', 'retry'],
    [429, [1304], 'daily', 'retry'],
    [429, [1309, 1314], 'expired', 'retry'],
    [429, [1313], 'fair-use', 'retry'],
    [429, [1399], '1399: 未知', 'retry'],
  ])('HTTP %i with %j', async (status, codes, words, action) => {
    const agent = await startAgent();
    for (const code of codes) {
      agent.zai.fallback = { error: { status, code, message: '未知' } };
      const error = await failure(agent.prompt('go'));
      expect(error.message).toContain(words);
      expect(error.data.action).toBe(action);
    }
    expect(agent.events().filter((event) => event.type === 'retry')).toEqual([]);
  });

  test('a quota error shows its reset, which is sent in UTC+8, in local time', async () => {
    const agent = await startAgent();
    agent.zai.script({ error: { status: 429, code: '1308', message: '已达上限，将在 2026-12-19 03:10:00 重置' } });
    const local = new Date('2026-12-18T19:10:00Z').toLocaleString(undefined, {
      dateStyle: 'medium',
      timeStyle: 'short',
    });
    expect((await failure(agent.prompt('go'))).message).toContain(local);
  });

  test('a refused model comes with one that works', async () => {
    const agent = await startAgent({ settings: { model: 'glm-5v-turbo' } });
    const { data } = await failure(agent.prompt('go'));
    expect(agent.zai.refused.splice(0)).toHaveLength(1);
    await agent.call('session/set_model', { modelId: data.model });
    expect((await agent.prompt([], { resume: true })).stopReason).toBe('end_turn');
  });

  test('a key that a server quotes reaches neither the error nor the log', async () => {
    const agent = await startAgent();
    agent.zai.fallback = { error: { status: 418, message: 'No tea for test.0000' } };
    const { message } = await failure(agent.prompt('go'));
    expect(message).toContain('No tea for ***');
    expect(agent.logs.join()).not.toContain('test.0000');
  });

  test.each([
    [{ apiKey: 'abc.密钥' }, 'Enter it again'],
    [{ baseUrl: 'localhost/v4' }, 'must begin with http'],
  ])('the setting %j is refused before any request', async (settings, words) => {
    const agent = await startAgent({ settings });
    expect((await failure(agent.prompt('go'))).message).toContain(words);
    expect(agent.zai.hits).toEqual([]);
  });

  test('a web page at the base URL is not retried', async () => {
    const agent = await startAgent();
    agent.zai.script({ raw: '<!doctype html><title>Sign in</title>' });
    expect((await failure(agent.prompt('go'))).message).toContain('Check the base URL');
  });
});

describe('the wire format', () => {
  test.each([
    ['glm-5.4', 'off', { thinking: { type: 'enabled', clear_thinking: false }, reasoning_effort: 'low' }],
    ['glm-5.3[1m]', 'max', { model: 'glm-5.3', reasoning_effort: 'max', tool_stream: true }],
    ['glm-5.2', 'false', { thinking: { type: 'disabled' } }],
    ['glm-5.2', 'low', { reasoning_effort: 'high' }],
    ['glm-4.5-air', 'max', { thinking: { type: 'enabled' }, max_tokens: 98_304 }],
  ])('%s with thinking %s', async (model, thinking, fields) => {
    const agent = await startAgent({ settings: { model, thinking, maxTokens: 999_999 } });
    await agent.prompt('go');
    expect(agent.zai.requests[0]).toMatchObject(fields);
  });

  test('the default model follows the billing, with no reload', async () => {
    const agent = await startAgent();
    expect(agent.opened.models.currentModelId).toBe('glm-5.4');
    agent.settings.baseUrl = agent.zai.paygUrl;
    await agent.prompt('go');
    expect(agent.zai.requests[0].model).toBe('glm-5.3');
  });

  test('a plain OpenAI server with no key works, with a GLM model or its own', async () => {
    const agent = await startAgent({
      double: { apiKey: null, plainOpenAi: true, extraModels: ['local'] },
      settings: { model: 'glm-4.7' },
    });
    agent.zai.fallback = { thought: 'Hm.', text: 'ok' };
    await agent.prompt('one');
    await agent.prompt('two');
    expect(agent.zai.refused.splice(0)).toHaveLength(1);
    await agent.call('session/set_model', { modelId: 'local' });
    await agent.prompt('three');
    expect(agent.zai.requests.map((request) => request.model)).toEqual(['glm-4.7', 'glm-4.7', 'local']);
    expect(agent.zai.hits.filter((hit) => hit.headers.authorization)).toEqual([]);
  });

  test('requests carry our name and nothing from the OPENAI_* variables', async () => {
    vi.stubEnv('OPENAI_CUSTOM_HEADERS', 'X-Private: secret');
    vi.stubEnv('OPENAI_ORG_ID', 'secret');
    const agent = await startAgent();
    await agent.prompt('go');
    vi.unstubAllEnvs();
    expect(new Set(agent.zai.hits.map((hit) => hit.headers['user-agent']))).toEqual(new Set(['glm-agent/0.0.0-test']));
    expect(JSON.stringify(agent.zai.hits)).not.toContain('secret');
  });

  test('calls that share index -1, two finish chunks and a last usage chunk are all read', async () => {
    const agent = await startAgent({ files: { a: 'first', b: 'second' } });
    const call = (id, args) => ({
      choices: [
        {
          finish_reason: 'tool_calls',
          delta: { tool_calls: [{ id, index: -1, function: { name: 'read_file', arguments: args } }] },
        },
      ],
    });
    const usage = { choices: [], usage: { prompt_tokens: 77, completion_tokens: 1 } };
    agent.zai.script({
      raw: events(
        { choices: [{ delta: { content: '\n' } }] },
        call('x', '{"path":"a"}'),
        call('y', { path: 'b' }),
        usage,
      ),
    });
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual([expect.stringContaining('first'), expect.stringContaining('second')]);
    expect(agent.ofKind('usage_update')[0].used).toBe(78);
  });

  test('a server that ignores streaming is understood', async () => {
    const agent = await startAgent();
    agent.zai.script({ raw: JSON.stringify({ choices: [{ finish_reason: 'stop', message: { content: 'Whole.' } }] }) });
    await agent.prompt('go');
    expect(agent.text()).toBe('Whole.');
  });
});
