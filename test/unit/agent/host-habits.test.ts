import { describe, expect, test } from 'vitest';
import { matchingAddress } from '../../../src/glm/addresses.ts';
import { resolveEndpoint } from '../../../src/glm/endpoint.ts';
import { createWorld, startAgent } from '../../support/agent-harness.ts';
import { answerCheck } from '../../support/zai-check-script.ts';
import { HOSTS } from '../../support/zai-double-hosts.ts';
import { sendJson } from '../../support/zai-double-replies.ts';

describe('OpenRouter', () => {
  async function listing(id, row, settings = {}) {
    const world = await createWorld({ host: 'openrouter', extraModels: [id] });
    const data = [{ ...HOSTS.openrouter.row(id, 1_048_576), ...row }];
    world.zai.route('/api/v1/models', (_, response) => sendJson(response, 200, { data }));
    const agent = await startAgent({ world, settings });
    await agent.prompt('go');
    const picker = agent.opened.configOptions.find((option) => option.id === 'thought_level');
    return { request: agent.zai.requests[0], levels: picker.options.map(({ value }) => value) };
  }

  test.each([
    ['z-ai/glm-5.3', 943_718, 131_072],
    ['z-ai/glm-4.5-air', 943_718, 98_304],
    ['z-ai/glm-5.3', 16_384, 16_384],
    ['acme/other', 943_718, 131_072],
  ])('%s, listed with %i output tokens, is asked for %i', async (id, listed, asked) => {
    const { request } = await listing(id, { top_provider: { max_completion_tokens: listed } });
    expect(request.max_tokens).toBe(asked);
  });

  test.each([
    ['z-ai/glm-5.3', ['max', 'high', 'low'], 'max', { effort: 'max' }, ['low', 'high', 'max']],
    ['z-ai/glm-5.2', ['xhigh', 'high'], 'max', { effort: 'xhigh' }, ['off', 'high', 'max']],
    ['z-ai/glm-5.2', ['xhigh', 'high'], 'off', { enabled: false }, ['off', 'high', 'max']],
    ['z-ai/glm-5.3', ['high'], 'low', { effort: 'high' }, ['high']],
    ['acme/other', ['medium', 'minimal'], 'max', { effort: 'medium' }, ['low', 'high']],
    ['z-ai/glm-5.3', null, 'max', { effort: 'xhigh' }, ['low', 'high', 'max']],
  ])('%s with the efforts %j sends %s as %j', async (id, supported_efforts, thinking, sent, offered) => {
    const { request, levels } = await listing(id, { reasoning: { mandatory: false, supported_efforts } }, { thinking });
    expect([request.reasoning, levels]).toEqual([sent, offered]);
  });

  test('a model that must think is never told not to', async () => {
    const { request } = await listing('z-ai/glm-4.7', { reasoning: { mandatory: true } }, { thinking: 'off' });
    expect(request.reasoning).toEqual({ enabled: true });
  });
});

describe('Ollama, which tells the context only of a model that it has loaded', () => {
  const NAME = 'glm-4.7-flash:latest';

  /** It never refuses a request for its length. Without `size` the model is in the cloud, and never loaded. */
  async function ollama(size, settings = {}) {
    const world = await createWorld({ host: 'ollama', extraModels: [NAME] });
    const { zai } = world;
    zai.route('/api/ps', (_, response) => {
      const isLoaded = size && zai.requests.length + zai.sideRequests.length > 0;
      sendJson(response, 200, { models: isLoaded ? [{ name: NAME, context_length: size }] : [] });
    });
    return startAgent({ world, settings });
  }

  test.each([{}, { contextTokens: 200_000 }])('4,096 tokens get a warning in the first turn, with %j', async (set) => {
    const agent = await ollama(4096, set);
    await agent.prompt('go');
    expect(agent.notices()).toEqual([expect.stringContaining('only 4096 tokens')]);
    await agent.prompt('again');
    expect(agent.notices()).toHaveLength(1);
  });

  test('an answer to a request that was cut is dropped, and the request is made to fit', async () => {
    const agent = await ollama(32_768);
    agent.zai.script({ text: 'To half of it.' }, { text: 'To what fits.' });
    await agent.prompt('word '.repeat(40_000));
    expect(JSON.stringify(agent.zai.requests[1]).length).toBeLessThan(32_768 * 4);
    expect(agent.notices().join()).toContain('does not fit this model');
    expect(agent.ofKind('usage_update').at(-1).size).toBe(32_768);
    await agent.prompt('next');
    expect(JSON.stringify(agent.zai.requests.at(-1))).not.toContain('To half of it.');
  });

  test.each([
    [4096, /^\[warn\] Context: .*only 4096 tokens/m],
    [65_536, /^\[ ok \] Context: .*65536 tokens/m],
    [undefined, /^\[skip\] Context: The host does not say/m],
  ])('the check of a model that loads with %s tokens says so', async (size, line) => {
    const agent = await ollama(size);
    answerCheck(agent.zai);
    const { lines } = await agent.request('_glm/check');
    expect(lines.join('\n')).toMatch(line);
    expect(lines.find((each) => each.includes('Model list'))).toContain('not loaded yet');
  });

  test('a model in its cloud is not asked after at every step', async () => {
    const agent = await ollama(undefined);
    for (const text of ['one', 'two', 'three']) await agent.prompt(text);
    expect([agent.zai.hits.filter(({ path }) => path === '/api/ps').length, agent.notices()]).toEqual([2, []]);
  });
});

test.each([
  ['ollama', 'reasoning_effort', '"glm-4.7" does not support thinking'],
  ['ollama', 'reasoning_effort', 'think value "high" is not supported for this model'],
  ['openrouter', 'reasoning', 'Reasoning is mandatory for this endpoint and cannot be disabled.'],
  ['vllm', 'chat_template_kwargs', 'This model has no thinking mode'],
])('%s is asked again without %s after: %s', async (host, field, message) => {
  const agent = await startAgent({ double: { host, extraModels: ['glm-4.7'] } });
  agent.zai.fallback = (body) => (field in body ? { error: { status: 400, message } } : { text: 'Yes.' });
  await agent.prompt('one');
  await agent.prompt('two');
  expect([agent.text(), agent.zai.requests.map((body) => field in body)]).toEqual(['Yes.Yes.', [true, false, false]]);
});

describe('an address with no chat API', () => {
  test.each([
    ['https://api.z.ai/api/anthropic', 'https://api.z.ai/api/coding/paas/v4'],
    ['https://open.bigmodel.cn/api/anthropic/v1/messages', 'https://open.bigmodel.cn/api/coding/paas/v4'],
    ['https://api.z.ai', 'https://api.z.ai/api/coding/paas/v4'],
    ['https://api.z.ai/api/paas', 'https://api.z.ai/api/paas/v4'],
    ['https://openrouter.ai/api', 'https://openrouter.ai/api/v1'],
    ['http://box.test:11434/api/chat', 'http://box.test:11434/v1'],
    ['http://box.test:8000', 'http://box.test:8000/v1'],
    ['http://box.test/llm/v1/messages', 'http://box.test/llm/v1'],
    ['http://box.test/llm/v1', undefined],
    ['https://api.z.ai/api/paas/v4', undefined],
  ])('%s stands for %s', (baseUrl, meant) => {
    const endpoint = resolveEndpoint({ baseUrl, region: 'global', billing: 'plan' }, '');
    expect(matchingAddress(endpoint, true)?.baseUrl).toBe(meant);
  });

  test.each([
    [404, { error: { message: 'Not found' } }],
    [200, { code: 500, msg: '404 NOT_FOUND', success: false }],
  ])("Anthropic's, answering %i, gets the matching one in a chat and in both checks", async (status, body) => {
    const world = await createWorld();
    const { zai } = world;
    zai.route('/api/anthropic', (_, response) => sendJson(response, status, body));
    const baseUrl = `${zai.origin}/api/anthropic`;
    const agent = await startAgent({ world, settings: { baseUrl } });
    const offer = `Use ${zai.baseUrl} for the Coding Plan, or ${zai.paygUrl} to pay as you go.`;
    await expect(agent.prompt('go')).rejects.toThrow(offer);
    expect(zai.hits.filter(({ method }) => method === 'POST')).toHaveLength(1);
    expect((await agent.request('_glm/check')).lines.join('\n')).toContain(offer);
    expect(await agent.request('_glm/check_key', { baseUrl, apiKey: zai.apiKey })).toMatchObject({
      verdict: 'unreachable',
      baseUrl: zai.baseUrl,
    });
  });

  test('a server that only lacks a model list is offered no other', async () => {
    const { zai, ...agent } = await startAgent();
    zai.route('/', (_, response) => sendJson(response, 404, {}));
    const check = await agent.call('_glm/check_key', { baseUrl: zai.origin });
    expect([check.verdict, check.baseUrl]).toEqual(['unknown', undefined]);
  });
});
