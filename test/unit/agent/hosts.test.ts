import fc from 'fast-check';
import { Agent, getGlobalDispatcher, setGlobalDispatcher } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeFailure } from '../../../src/glm/failures.ts';
import { findModel } from '../../../src/glm/models.ts';
import { readFailure } from '../../../src/glm/read-failure.ts';
import { ReplyBuilder } from '../../../src/glm/reply-builder.ts';
import { ServiceError } from '../../../src/glm/service-error.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { sendJson } from '../../support/zai-double-replies.ts';
import { countTokens } from '../../support/zai-double-rules.ts';

const read = { name: 'read_file', args: { path: 'a' } };
const on = (host, extraModels, { contextTokens = 64_000, ...more } = {}) =>
  startAgent({ double: { host, extraModels, contextTokens }, ...more });
const toolNames = (agent) => agent.zai.requests.at(-1).tools.map((tool) => tool.function.name);
const lastReply = (agent) => agent.zai.requests.at(-1).messages.findLast(({ role }) => role === 'assistant');
const stream = (...deltas) => ({
  raw: [...deltas.map((delta) => ({ delta })), { finish_reason: 'stop' }]
    .map((choice) => `data: ${JSON.stringify({ choices: [choice] })}\n\n`)
    .join(''),
});

describe('a model is known by its family', () => {
  test.each([
    ['z-ai/glm-5.3', 'glm-5.3', 1e6, false],
    ['Z-AI/GLM-5.3-Flash:free', 'glm-5.3-flash', 1e6, true],
    ['zai-org/GLM-5.2-FP8', 'glm-5.2', 1e6, false],
    ['glm-5', 'glm-5', 200_000, false],
    ['glm-5-0211', 'glm-5', 200_000, false],
    ['glm-4.7-flash:q4_K_M', 'glm-4.7-flash', 200_000, false],
    ['zai-glm-4.7', 'glm-4.7', 200_000, false],
    ['accounts/acme/models/glm-4p7', 'glm-4.7', 200_000, false],
    ['glm-4-7-251222', 'glm-4.7', 200_000, false],
    ['/srv/glm-5/GLM-4.5-Air-Q4_K_M.gguf', 'glm-4.5-air', 128_000, false],
    ['glm-4.6v-flash', 'glm-4.6v-flash', 128_000, true],
    ['glm-5.5', 'glm-5.5', 1e6, false],
    ['glm-4-9b-chat', 'glm-4', 128_000, false],
    ['qwen3-coder', undefined, 128_000, false],
  ])('%s', (id, family, contextTokens, vision) => {
    const model = findModel(id);
    expect([model.id, model.family, model.contextTokens, model.vision]).toEqual([id, family, contextTokens, vision]);
  });

  test('whatever stands around its name', () => {
    const names = fc.constantFrom('glm-5.3', 'glm-5.3-flash', 'glm-4.5-air', 'glm-4.6v', 'glm-5');
    const prefix = fc.stringMatching(/^([a-f@.-]{1,8}[/.:-])?$/);
    const suffix = fc.stringMatching(/^([-:@](fp8|awq|cloud|q4_k_m|2609))?$/);
    fc.assert(
      fc.property(prefix, names, suffix, fc.boolean(), (before, name, after, upper) => {
        const id = before + (upper ? name.toUpperCase() : name) + after;
        expect(findModel(id)).toEqual({ ...findModel(name), id });
      }),
      { seed: 12 },
    );
  });
});

describe('each host gets its own dialect', () => {
  const template = { enable_thinking: true, clear_thinking: false, reasoning_effort: 'max' };
  const details = [{ type: 'reasoning.text', text: 'I should read the file.', index: 0 }];
  test.each([
    ['openrouter', 'z-ai/glm-5.3', { reasoning: { effort: 'xhigh' } }, { reasoning_details: details }],
    ['vllm', 'zai-org/GLM-5.3-FP8', { chat_template_kwargs: template }, { reasoning: details[0].text }],
    ['sglang', 'zai-org/GLM-5.3', { chat_template_kwargs: template }, { reasoning_content: details[0].text }],
    ['llamacpp', 'GLM-5.3-Q4.gguf', { chat_template_kwargs: template }, { reasoning_content: details[0].text }],
    ['ollama', 'glm-5.3:cloud', { reasoning_effort: 'high' }, { reasoning: details[0].text }],
    ['lmstudio', 'zai-org/glm-5.3', { reasoning_effort: 'high' }, { reasoning_content: details[0].text }],
  ])('%s', async (host, model, effort, thought) => {
    const agent = await on(host, ['other-model', model], { files: { a: 'x' }, settings: { thinking: 'max' } });
    expect(agent.opened.models.currentModelId).toBe(model);
    agent.zai.script({ thought: details[0].text, calls: [read] }, { text: 'Done.' });
    await agent.prompt('go');
    expect(agent.zai.requests[1]).toMatchObject({ model, ...effort });
    expect(lastReply(agent)).toEqual({ role: 'assistant', content: '', tool_calls: expect.anything(), ...thought });
    expect(agent.text('agent_thought_chunk')).toBe(details[0].text);
    expect(agent.ofKind('usage_update').at(-1).size).toBe(64_000);
    expect(toolNames(agent).filter((name) => /web_|image_/.test(name))).toEqual(['web_reader']);
  });

  test.each([
    ['openrouter', { reasoning: { enabled: false } }],
    ['vllm', { chat_template_kwargs: { enable_thinking: false } }],
    ['ollama', { reasoning_effort: 'none' }],
  ])('%s is told not to think', async (host, fields) => {
    const agent = await on(host, ['glm-4.7'], { settings: { thinking: 'off' } });
    await agent.prompt('go');
    expect(agent.zai.requests[0]).toMatchObject(fields);
  });

  test('content in parts is read, and its thinking goes back in parts, also after a restart', async () => {
    const first = await on('vllm', ['glm-4.7']);
    const thinking = { type: 'thinking', thinking: [{ type: 'text', text: 'Careful.' }] };
    first.zai.script(stream({ content: [thinking, { type: 'text', text: 'Do not' }] }, { content: ' delete it.' }));
    await first.prompt('go');
    expect([first.text('agent_thought_chunk'), first.text()]).toEqual(['Careful.', 'Do not delete it.']);
    const agent = await startAgent({ world: first.world, newSession: false });
    await agent.load(first.sessionId);
    await agent.prompt('more');
    expect(lastReply(agent).content).toEqual([thinking, { type: 'text', text: 'Do not delete it.' }]);

    const refusal = { error: { status: 400, message: 'messages.2.content must be a string' } };
    agent.zai.fallback = ({ messages }) => (Array.isArray(messages[2].content) ? refusal : { text: 'ok' });
    await agent.prompt('and a host that refuses them does not block the chat');
    expect(agent.zai.requests.at(-1).messages[2].content).toBe('Do not delete it.');
  });

  test('signed reasoning goes back whole to its own model, and to no other vendor', async () => {
    const agent = await on('openrouter', ['acme/one', 'acme/two']);
    const piece = (rest) => ({ reasoning_details: [{ type: 'reasoning.text', index: 0, ...rest }] });
    agent.zai.script(
      stream(piece({ text: 'A', signature: '' }), piece({ text: 'B' }), piece({ signature: 's' }), { content: 'ok' }),
    );
    await agent.prompt('one');
    await agent.prompt('two');
    expect(agent.zai.requests[1].messages[2]).toMatchObject(piece({ text: 'AB', signature: 's' }));
    await agent.call('session/set_model', { modelId: 'acme/two' });
    await agent.prompt('three');
    expect(agent.zai.requests[2].messages[2]).toEqual({ role: 'assistant', content: 'ok' });
  });

  test('no chunk, however odd, throws anything but a sentence', () => {
    const odd = fc.jsonValue({ maxDepth: 2 });
    const delta = fc.record({ content: odd, reasoning: odd, reasoning_details: odd, tool_calls: odd });
    fc.assert(
      fc.property(delta, odd, odd, (each, usage, error) => {
        const builder = new ReplyBuilder('m');
        builder.add(JSON.stringify({ choices: [{ delta: each, finish_reason: 'stop' }], usage }));
        expect(builder.finish().text).toEqual(expect.any(String));
        expect(describeFailure(readFailure({ error }, 'test.0000'), 'm')).toBeInstanceOf(ServiceError);
      }),
      { seed: 12 },
    );
  });
});

describe('the model list', () => {
  test('of hundreds of models puts GLM first, and gives the economy and vision models', async () => {
    const others = Array.from({ length: 336 }, (_, n) => `acme/model-${n}`);
    const agent = await on('openrouter', [...others, 'z-ai/glm-4.7', 'z-ai/glm-5.3-flash', 'z-ai/glm-5.3']);
    const offered = agent.opened.models.availableModels.map(({ modelId }) => modelId);
    expect(offered.slice(0, 4)).toEqual(['z-ai/glm-5.3', 'z-ai/glm-5.3-flash', 'z-ai/glm-4.7', 'acme/model-0']);
    await agent.prompt('one');
    await agent.prompt('/compact');
    expect(new Set(agent.zai.sideRequests.map(({ model }) => model))).toEqual(new Set(['z-ai/glm-5.3-flash']));
    expect(toolNames(agent)).toContain('image_analysis');
  });

  test("at Z.AI's path, with one old model, is all that is offered", async () => {
    const agent = await startAgent({ newSession: false });
    agent.zai.route('/api/coding/paas/v4/models', (_, response) =>
      sendJson(response, 200, { data: [{ id: 'glm-4.7' }] }),
    );
    agent.sessionId = (await agent.request('session/new', { cwd: agent.cwd, mcpServers: [] })).sessionId;
    await agent.prompt('one');
    await agent.prompt('/compact');
    expect(new Set([...agent.zai.requests, ...agent.zai.sideRequests].map(({ model }) => model))).toEqual(
      new Set(['glm-4.7']),
    );
    const picker = agent
      .ofKind('config_option_update')
      .at(-1)
      .configOptions.find(({ id }) => id === 'model');
    expect(picker.options.map(({ value }) => value)).toEqual(['glm-4.7']);
  });

  test('that shows a tiny context gets a warning, since such a server cuts a chat in silence', async () => {
    const agent = await on('ollama', ['glm-4.7'], { contextTokens: 4096 });
    await agent.prompt('go');
    expect(agent.notices()).toEqual([expect.stringContaining('only 4096 tokens')]);
  });
});

describe('max_tokens', () => {
  test("is the model's maximum", async () => {
    const agent = await startAgent({ settings: { model: 'glm-5.3' } });
    await agent.prompt('go');
    expect(agent.zai.requests[0].max_tokens).toBe(131_072);
  });

  test('stays within the room left', async () => {
    const agent = await on('vllm', ['glm-4.7']);
    await agent.prompt('word '.repeat(10_000));
    const [request] = agent.zai.requests;
    expect(request.max_tokens).toBeGreaterThan(40_000);
    expect(request.max_tokens + countTokens(request)).toBeLessThanOrEqual(64_000);
  });

  test.each(['vllm', 'sglang'])(
    'shrinks where %s has less context than we thought, with no compaction',
    async (host) => {
      const agent = await on(host, ['glm-4.7'], { settings: { contextTokens: 200_000 } });
      await agent.call('session/set_title', { title: 'Mine' });
      await agent.prompt('one');
      await agent.prompt('two');
      expect(agent.zai.refused.splice(0)).toHaveLength(1);
      expect([agent.notices(), agent.ofKind('usage_update').at(-1).size]).toEqual([[], 64_000]);
    },
  );

  test.each([
    [400, 'max_tokens must be at most 8192 for this model', [128_000, 8192, 8192]],
    [400, 'max_tokens is not supported here', [128_000, undefined, undefined]],
    [402, 'You requested up to 128000 tokens, but can only afford 9000.', [128_000, 9000, 128_000]],
  ])('follows a refusal: %i %s', async (status, message, sent) => {
    const agent = await startAgent();
    agent.zai.script({ error: { status, message } });
    await agent.prompt('one');
    await agent.prompt('two');
    expect(agent.zai.requests.map((request) => request.max_tokens)).toEqual(sent);
  });
});

describe('thinking fields are dropped only when they are the cause', () => {
  const thinks = (agent) => agent.zai.requests.map((request) => 'thinking' in request);

  test('not for another fault', async () => {
    const agent = await startAgent();
    agent.zai.script({ error: { status: 400, message: 'The image cache is being rebuilt' } });
    await expect(agent.prompt('one')).rejects.toThrow('being rebuilt');
    await agent.prompt('two');
    expect(thinks(agent)).toEqual([true, true]);
  });

  test('not for a vague refusal that passes', async () => {
    const agent = await startAgent();
    agent.zai.script({ error: { status: 400, message: 'Bad request' } });
    await agent.prompt('one');
    expect(thinks(agent)).toEqual([true, true]);
  });

  test('for a vague refusal that only their absence mends', async () => {
    const agent = await startAgent();
    agent.zai.fallback = (body) => (body.thinking ? { error: { status: 400, message: '参数错误' } } : { text: 'ok' });
    await agent.prompt('one');
    await agent.prompt('two');
    expect(thinks(agent)).toEqual([true, true, false, false]);
  });

  test('and then only the one that is named', async () => {
    const agent = await startAgent();
    const body = { detail: [{ loc: ['body', 'tool_stream'], msg: 'Extra inputs are not permitted' }] };
    agent.zai.fallback = (request) => (request.tool_stream ? { error: { status: 422, body } } : { text: 'ok' });
    await agent.prompt('one');
    expect(thinks(agent)).toEqual([true, true]);
  });
});

describe("other hosts' errors", () => {
  test.each([
    [500, { error: { code: 500, message: 'tools need the --jinja flag' } }, '--jinja'],
    [500, { error: { code: 500, message: 'no images here, provide the mmproj' } }, 'mmproj'],
    [400, { object: 'error', code: '1500', message: 'Invalid model: x' }, 'does not offer'],
    [400, { code: 400, message: 'Seed must be positive' }, 'Seed must be positive'],
    [401, { detail: 'Nope' }, 'key was refused'],
    [404, { error: 'Your model was not found' }, 'does not offer'],
    [404, { error: { message: 'No endpoints found that support tool use' } }, 'support tool use'],
    [402, { error: { code: 402, message: 'Add credits' } }, 'no credit left'],
  ])('%i %j is told at once', async (status, body, words) => {
    const agent = await startAgent();
    agent.zai.script({ error: { status, body } });
    await expect(agent.prompt('go')).rejects.toThrow(words);
    expect(agent.zai.requests).toHaveLength(1);
  });

  test.each([
    ['the finish reason "error"', { text: 'Half an ans', finish: 'error' }],
    [
      "a rate limit whose code is Z.AI's for the filter",
      { error: { status: 429, body: { object: 'error', code: '1300' } } },
    ],
  ])('%s is a failed attempt', async (_, reply) => {
    const agent = await startAgent();
    agent.zai.script(reply, { text: 'The answer.' });
    await agent.prompt('go');
    expect(agent.text()).toBe('The answer.');
  });

  test.each(['openrouter', 'llamacpp', 'lmstudio'])(
    "%s's overflow leads to compaction and to the real size",
    async (host) => {
      const agent = await on(host, ['glm-4.7'], { contextTokens: 20_000, settings: { contextTokens: 200_000 } });
      agent.zai.script({ text: 'word '.repeat(16_000), chunkChars: 9000 });
      await agent.prompt('one');
      expect((await agent.prompt('two')).stopReason).toBe('end_turn');
      expect(agent.zai.refused.splice(0)).toHaveLength(1);
      expect(agent.notices()).toEqual([expect.stringContaining('summarized')]);
      expect(agent.ofKind('usage_update').at(-1).size).toBe(20_000);
    },
  );

  test('a key that is quoted inside a stream is masked too', async () => {
    const agent = await startAgent();
    agent.zai.script({ fault: 'error_event', error: { code: 418, message: 'No tea for test.0000' } });
    await expect(agent.prompt('go')).rejects.toThrow('No tea for ***');
  });
});

test("a silence is ended by our own limit, not by that of Node's fetch", async () => {
  const usual = getGlobalDispatcher();
  setGlobalDispatcher(new Agent({ bodyTimeout: 1, headersTimeout: 1 }));
  onTestFinished(() => setGlobalDispatcher(usual));
  const agent = await startAgent();
  // A plain request that begins later shows when the dispatcher's limit has passed.
  agent.zai.route('/silent', () => {});
  const limitPassed = () => fetch(`${agent.zai.origin}/silent`).catch(({ cause }) => cause.code);
  agent.zai.script(async () => ({ text: await limitPassed(), hold: limitPassed().then(limitPassed) }));
  await agent.prompt('go');
  expect([agent.text(), agent.zai.requests.length]).toEqual(['UND_ERR_HEADERS_TIMEOUT', 1]);
});
