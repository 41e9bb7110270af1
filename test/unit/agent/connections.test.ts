import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { safeToPaste } from '../../../src/agent/run/check/report.ts';
import { lacksKey, resolveEndpoint } from '../../../src/glm/endpoint.ts';
import { HOST_PRESETS, zaiBaseUrl } from '../../../src/protocol/connections.ts';
import { startAgent, startConnection } from '../../support/agent-harness.ts';
import { answerCheck } from '../../support/zai-check-script.ts';
import { serveWeb } from '../../support/zai-web-double.ts';

const HOME_MODEL = 'home::zai-org/GLM-4.7';
const keysSeen = (server) => [
  ...new Set(server.hits.map(({ headers }) => headers.authorization?.replace('Bearer ', ''))),
];
const hasWeb = (request) => request.tools.some((tool) => tool.function.name === 'web_search');

async function withTwo(settings = {}) {
  const home = await startConnection('home', { host: 'vllm', extraModels: ['zai-org/GLM-4.7'], contextTokens: 64_000 });
  const agent = await startAgent({ settings: { connections: [home.entry], ...settings } });
  const pick = (value) => agent.call('session/set_config_option', { configId: 'model', value });
  return { agent, home, pick };
}

describe('a chat', () => {
  test('moves to another connection and back, and each key goes only to its own origin', async () => {
    const { agent, home, pick } = await withTwo({ economyModel: 'glm-5.2', contextTokens: 500_000 });
    agent.zai.script({ thought: 'On the plan.', text: 'One.' });
    home.script({ thought: 'At home.', text: 'Two.' });
    await agent.prompt('one');
    const { configOptions } = await pick(HOME_MODEL);
    expect(configOptions.find(({ id }) => id === 'model').options.slice(0, 2)).toMatchObject([
      { value: HOME_MODEL, name: 'zai-org/GLM-4.7 · home', description: '64K context' },
      { value: 'default::glm-5.4', name: 'glm-5.4 · Coding Plan' },
    ]);
    await agent.prompt('two');
    await pick('default::glm-5.4');
    await agent.prompt('three');

    expect(home.requests[0].messages[2]).toEqual({ role: 'assistant', content: 'One.', reasoning: 'On the plan.' });
    expect(agent.zai.requests[1].messages[4]).toEqual({
      role: 'assistant',
      content: 'Two.',
      reasoning_content: 'At home.',
    });
    expect([...agent.zai.requests, ...home.requests].map(hasWeb)).toEqual([true, true, false]);
    expect([keysSeen(agent.zai), keysSeen(home), home.refused]).toEqual([['test.0000'], ['home.key-0000'], []]);
    expect(agent.notices()).toEqual([]);
  });

  test('keeps its connection for titles, summaries, a plain id, a fork and a restart', async () => {
    const { agent, home, pick } = await withTwo();
    await pick(HOME_MODEL);
    await pick('zai-org/GLM-4.7');
    for (const text of ['one', '/compact']) await agent.prompt(text);
    const again = await startAgent({ world: agent.world, newSession: false, settings: { connections: [home.entry] } });
    await again.load(agent.sessionId);
    again.sessionId = (await again.call('session/fork', { cwd: agent.cwd })).sessionId;
    await again.prompt('two');
    expect([agent.zai.requests, agent.zai.sideRequests]).toEqual([[], []]);
    expect([home.requests.length, home.sideRequests.length]).toEqual([2, 2]);
    expect(readFileSync(join(agent.sessionDir, `${agent.sessionId}.jsonl`), 'utf8')).not.toContain(home.apiKey);
  });

  test('stays where it began when new chats are sent elsewhere, and so does its fork', async () => {
    const { agent, home } = await withTwo();
    await agent.prompt('one');
    agent.settings.connection = 'home';
    agent.sessionId = (await agent.call('session/fork', { cwd: agent.cwd })).sessionId;
    await agent.prompt('two');
    agent.sessionId = (await agent.request('session/new', { cwd: agent.cwd, mcpServers: [] })).sessionId;
    await agent.prompt('three');
    expect([agent.zai.requests.length, home.requests.length]).toEqual([2, 1]);
  });

  test('that is moved in mid-turn takes its next step on the new connection', async () => {
    const { agent, home, pick } = await withTwo();
    agent.zai.script(async () => pick(HOME_MODEL).then(() => ({ calls: [{ name: 'list_files' }] })));
    await agent.prompt('go');
    expect([agent.zai.requests.length, home.requests.map(hasWeb), home.refused]).toEqual([1, [false], []]);
  });

  test('whose connection was removed sends nothing anywhere', async () => {
    const { agent, pick } = await withTwo();
    await pick(HOME_MODEL);
    await agent.prompt('one');
    agent.settings.connections = [];
    await expect(agent.prompt('two')).rejects.toMatchObject({
      message: expect.stringMatching(/no connection "home" now.*another one\.$/),
      data: { action: 'switch_model' },
    });
    await expect(pick('nowhere::glm-5.3')).rejects.toThrow('Choose one of: default');
    expect([agent.zai.requests, agent.zai.sideRequests]).toEqual([[], []]);
  });

  test('with a spent quota is offered the other connections, and is not moved', async () => {
    const { agent, home } = await withTwo();
    await expect.poll(() => JSON.stringify(agent.updates)).toContain(HOME_MODEL);
    const resetsAt = Date.now() + 3_600_000;
    agent.zai.quota = [
      { unit: 3, percentage: 100, nextResetTime: resetsAt },
      { unit: 6, percentage: 40, nextResetTime: 9e12 },
    ];
    agent.zai.script({ error: { status: 429, code: '1308' } });
    await expect(agent.prompt('go')).rejects.toMatchObject({
      data: { spent: { resetsAt, others: [{ name: 'home', model: HOME_MODEL }] } },
    });
    expect([home.requests, home.sideRequests]).toEqual([[], []]);
  });
});

test('an address that setting up offers is known to the agent, and asks for a key only where one is needed', () => {
  const resolve = (baseUrl) => resolveEndpoint({ baseUrl, region: 'global', billing: 'plan' }, '');
  expect(resolve(zaiBaseUrl('china', 'payg'))).toMatchObject({ custom: false, region: 'china', billing: 'payg' });
  expect(HOST_PRESETS.filter(({ baseUrl }) => lacksKey(resolve(baseUrl))).map(({ id }) => id)).toEqual(['openrouter']);
});

describe('the connection check', () => {
  const marks = ({ lines }) =>
    Object.fromEntries(
      lines
        .flatMap((line) => [/^\[ ?(\w+) ?\] (.*?):/.exec(line)?.slice(1).reverse() ?? []])
        .filter((pair) => pair.length > 0),
    );

  test('finds nothing wrong with a working plan, in four requests', async () => {
    const agent = await startAgent();
    answerCheck(agent.zai);
    serveWeb(agent.zai);
    agent.zai.quota = [{ unit: 3, percentage: 12 }];
    const report = await agent.request('_glm/check');
    const subjects = [
      'Key',
      'Model list',
      'Streaming',
      'Reasoning',
      'Tool call',
      'Follow-up',
      'Cache',
      'Vision',
      'Web',
      'Quota',
    ];
    expect(Object.entries(marks(report))).toEqual(subjects.map((subject) => [subject, 'ok']));
    expect(report.usable).toBe(true);
    expect([...agent.zai.requests, ...agent.zai.sideRequests].map((request) => request.max_tokens)).toEqual(
      Array(4).fill(4096),
    );
  });

  test('tells what a host lacks from what is broken', async () => {
    const { agent, home } = await withTwo();
    answerCheck(home);
    home.sideFallback = { text: 'All at once.', chunkChars: 99 };
    const report = await agent.request('_glm/check', { connection: 'home' });
    expect(marks(report)).toMatchObject({
      Streaming: 'warn',
      Reasoning: 'warn',
      'Follow-up': 'ok',
      Vision: 'skip',
      Web: 'skip',
    });
    expect([report.usable, home.refused, agent.zai.requests]).toEqual([true, [], []]);
  });

  test.each([
    ['Key', 'Set a valid key', (agent) => (agent.settings.apiKey = 'wrong.0000')],
    ['Key', 'server is running', (agent) => agent.zai.close()],
    ['Streaming', 'billing setting', (agent) => agent.zai.scriptSide({ error: { status: 429, code: '1113' } })],
    ['Tool call', 'tool call parser', (agent) => agent.zai.script({ text: 'I have no tools.' })],
    ['Tool call', '--jinja', (agent) => agent.zai.script({ error: { status: 500, message: 'needs --jinja' } })],
  ])('fails at "%s" with the next step: %s', async (subject, words, breakIt) => {
    const agent = await startAgent();
    answerCheck(agent.zai);
    await breakIt(agent);
    const { lines, usable } = await agent.request('_glm/check');
    expect(lines.filter((line) => line.startsWith('[FAIL]'))).toEqual([
      expect.stringMatching(`${subject}: .*${words}`),
    ]);
    expect(usable).toBe(false);
  });

  test('leaves out of its report what is private', () => {
    const endpoint = resolveEndpoint({ baseUrl: 'https://llm.corp.test/v1', region: 'global', billing: 'payg' }, '');
    const line = 'https://llm.corp.test (10.1.2.3) refused sk-1234 of li@corp.test\n\x1bfor /home/li/glm.gguf';
    expect(safeToPaste(line, { endpoint, keys: ['sk-1234'], home: '/home/li' })).toBe(
      'https://<server> (<address>) refused *** of <email> for ~/glm.gguf',
    );
  });

  test('of a key is not fooled by a public model list', async () => {
    const router = await startConnection('router', { host: 'openrouter', extraModels: ['z-ai/glm-5.3'] });
    const agent = await startAgent({ settings: { connections: [{ ...router.entry, apiKey: 'wrong.0000' }] } });
    expect(marks(await agent.request('_glm/check', { connection: 'router' })).Key).toBe('FAIL');
    const verdictOf = async (apiKey) =>
      (await agent.request('_glm/check_key', { baseUrl: router.baseUrl, apiKey })).verdict;
    expect([await verdictOf('wrong.0000'), await verdictOf(router.apiKey)]).toEqual(['refused', 'accepted']);
  });
});
