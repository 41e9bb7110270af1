import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { describeCosts, nextPeak, peakEnd } from '../../../src/protocol/cost.ts';
import { createWorld, startAgent, startConnection } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { OFF_PEAK, PEAK, PEAK_END, setClock } from '../../support/plan-hours.ts';
import { PuppetAgent } from '../../support/puppet-agent.ts';
import { call, scriptTeam, tasks } from '../../support/team-script.ts';
import { serveWeb } from '../../support/zai-web-double.ts';

/** At glm-5.3's peak rates: 6.9 + 1.7 + 2.4 credits. */
const usage = { prompt_tokens: 20_000, prompt_tokens_details: { cached_tokens: 10_000 }, completion_tokens: 1000 };
const done = { text: 'Done.', usage };
const list = { ...call('list_files', {}), usage };
const failure = { error: { status: 400, code: '1210', message: 'Bad' } };
const settings = { model: 'glm-5.3' };

const itemsOf = ({ chats }) => chats.active.view.transcript.items;
const messagesOf = (client) => itemsOf(client).filter(({ kind }) => kind === 'user');
const costsOf = (client) => messagesOf(client).map((message) => message.usage && describeCosts(message.usage));
const lastReport = (client) => itemsOf(client).findLast(({ report }) => report).report;
const rowsOf = (rows) => rows.map((row) => `${row.label}: ${describeCosts(row.usage)}`);

async function startAt(now, options = {}) {
  setClock(now);
  return startClient({ settings, ...options });
}

test.each([
  ['2027-01-04T05:59:59Z', false, '2027-01-04T06:00:00Z'],
  ['2027-01-04T06:00:00Z', true, '2027-01-04T06:00:00Z'],
  ['2027-01-04T10:00:00Z', false, '2027-01-05T06:00:00Z'],
  ['2027-01-08T09:59:59Z', true, '2027-01-08T06:00:00Z'],
  ['2027-01-09T07:00:00Z', false, '2027-01-11T06:00:00Z'],
  ['2027-01-10T07:00:00Z', false, '2027-01-11T06:00:00Z'],
])('at %s the peak hours hold: %s, from %s', (time, holds, from) => {
  const now = Date.parse(time);
  expect([peakEnd(now) !== undefined, nextPeak(now).from]).toEqual([holds, Date.parse(from)]);
});

describe("a turn's cost", () => {
  test.each([
    ['glm-5.3', PEAK, 'about 11 credits'],
    ['glm-5.3', OFF_PEAK, 'about 5.5 credits'],
    ['glm-5.3-flash', PEAK, 'about 3.7 credits'],
    ['glm-5.4', PEAK, 'about 7.3 credits'],
    ['glm-5.2', PEAK, ''],
  ])('on the plan with %s at %i is "%s"', async (model, now, cost) => {
    const client = await startAt(now, { settings: { model } });
    client.zai.script(done);
    await client.say('go');
    expect(costsOf(client)).toEqual([cost]);
    expect(messagesOf(client)[0].usage).toMatchObject({ input: 20_000, cached: 10_000, output: 1000 });
  });

  test('goes by the model that answered', async () => {
    const client = await startAt(PEAK, { settings: { model: 'glm-5.2' } });
    const chunk = { model: 'glm-5.3', choices: [{ delta: { content: 'Hi.' }, finish_reason: 'stop' }], usage };
    client.zai.script({ raw: `data: ${JSON.stringify(chunk)}\n\n` });
    await client.say('go');
    expect(costsOf(client)).toEqual(['about 11 credits']);
  });

  test('has no price, and no peak hours, where one pays as one goes', async () => {
    const world = await createWorld();
    const client = await startAt(PEAK, { world, settings: { ...settings, baseUrl: world.zai.paygUrl } });
    client.zai.script(done);
    await client.say('go');
    expect([costsOf(client), client.chats.active.state.hasPeakHours]).toEqual([[''], false]);
  });

  test.each([
    ['openrouter', { cost: 0.0123 }, 0.0123],
    ['openrouter', { cost: 0 }, 0],
    ['openrouter', { cost: 0.25, is_byok: true, cost_details: { upstream_inference_cost: 2 } }, 2.25],
    ['openrouter', { cost: 0.25, is_byok: true }, undefined],
    ['openrouter', { cost: -1 }, undefined],
    ['vllm', { cost: 7 }, undefined],
  ])("on %s with %j is the host's own figure: %s", async (host, told, amount) => {
    const agent = await startAgent({ double: { host, extraModels: ['z-ai/glm-5.3'] } });
    agent.zai.script({ text: 'Done.', usage: { ...usage, ...told } });
    await agent.prompt('go');
    const { cost, _meta } = agent.ofKind('usage_update').at(-1);
    expect(cost).toEqual(amount === undefined ? undefined : { amount, currency: 'USD' });
    expect(_meta.glm.spent.costs).toEqual(amount === undefined ? [] : [{ amount, unit: 'USD', estimated: false }]);
  });

  test('counts web calls, but not the later parts of a page', async () => {
    const client = await startAt(PEAK, { settings: { ...settings, defaultMode: 'bypass_permissions' } });
    const web = serveWeb(client.zai);
    const url = 'https://docs.example.com/retry';
    const calls = [
      call('web_search', { query: 'a' }),
      call('web_reader', { url }),
      call('web_reader', { url, offset: 5 }),
    ];
    client.zai.script(...calls.map((each) => ({ ...each, usage })), done);
    await client.say('go');
    expect([web.calls.length, costsOf(client)]).toEqual([2, ['about 46.4 credits']]);
  });

  test('adds up across a failure, Retry and another connection, on the receipt too, and outlasts a reload', async () => {
    const router = await startConnection('router', { host: 'openrouter', extraModels: ['z-ai/glm-5.3'] });
    const all = { ...settings, defaultMode: 'bypass_permissions', connections: [router.entry] };
    const first = await startAt(PEAK, { settings: all });
    const chat = first.chats.active;
    first.zai.script(done, { ...call('write_file', { path: 'a', content: 'a' }), usage }, failure);
    await first.say('one');
    await first.say('two');
    expect([costsOf(first), chat.state.hasPeakHours]).toEqual([['about 11 credits', 'about 11 credits'], true]);

    router.script(list, { text: 'Done.', usage: { ...usage, cost: 0.5 } });
    await chat.pick('model', chat.view.controls.find('model').options.at(-1).value);
    chat.turns.resume();
    await first.idle();
    const costs = ['about 11 credits', 'about 11 credits + 0.50 USD + 21,000 tokens with no price'];
    expect([costsOf(first), chat.state.hasPeakHours]).toEqual([costs, false]);
    await first.close();

    const second = await startAt(OFF_PEAK, { world: first.world, settings: all });
    const receipt = itemsOf(second).find(({ kind }) => kind === 'receipt');
    expect([costsOf(second), describeCosts(receipt.tokens)]).toEqual([costs, costs[1]]);
  });

  test('holds the steps before Stop', async () => {
    const client = await startAt(PEAK);
    client.zai.script(list, { text: 'Slowly', hold: true });
    client.chats.active.submit('go', false);
    await vi.waitUntil(() => client.zai.requests.length === 2);
    client.chats.active.stop();
    await client.idle();
    expect(costsOf(client)).toEqual(['about 11 credits']);
  });

  test('of /compact is its own, and a second chat starts at nothing', async () => {
    const client = await startAt(PEAK);
    client.zai.script(done, done);
    client.zai.scriptSide({ text: 'The gist.', usage });
    await client.say('one');
    await client.say('/compact');
    expect(costsOf(client)).toEqual(['about 11 credits', 'about 3.7 credits']);
    await client.chats.show({ agentId: 'glm' });
    await client.say('other');
    expect(costsOf(client)).toEqual(['about 11 credits']);
  });

  test('stays in the total when its turn is rewound, and comes back with Undo', async () => {
    const client = await startAt(PEAK);
    client.zai.script(done, list, done);
    await client.say('one');
    await client.say('two');
    await rewind(client.chats.active, messagesOf(client)[1].id, 'conversation');
    expect(costsOf(client)).toEqual(['about 11 credits']);
    expect(client.chats.active.state.usage.spent.input).toBeGreaterThanOrEqual(60_000);
    await undoRewind(client.chats.active);
    expect(costsOf(client)).toEqual(['about 11 credits', 'about 22 credits']);
  });

  test("of another agent is what the chat's cost has grown by", async () => {
    const agent = new PuppetAgent();
    const client = await startClient({ builtIn: agent.definition });
    for (const amount of [0.25, 1, undefined]) {
      const asked = agent.prompts.length;
      client.chats.active.submit('go', false);
      await vi.waitUntil(() => agent.prompts.length > asked);
      await agent.update({
        sessionUpdate: 'usage_update',
        used: asked,
        size: 9,
        cost: amount && { amount, currency: 'EUR' },
      });
      await vi.waitUntil(() => client.chats.active.state.usage?.used === asked);
      agent.end();
      await client.idle();
    }
    expect(costsOf(client)).toEqual(['0.25 EUR', '0.75 EUR', undefined]);
  });
});

describe('/usage', () => {
  test('shares the cost out by turn and by subagent, in figures and in text', async () => {
    const client = await startAt(PEAK);
    client.zai.quota = [{ unit: 3, percentage: 40 }];
    scriptTeam(client.zai, {
      'Look *round*': [{ ...tasks('Small', 'Large'), usage }, done],
      Small: [done],
      Large: [list, done],
    });
    await client.say('Look *round*');
    await vi.waitUntil(() => client.chats.active.title === client.zai.title);
    await client.say('/usage');
    const { turns, subagents, windows, peak } = lastReport(client).usage;
    expect(rowsOf(turns)).toEqual([
      'Look *round*: about 55 credits',
      expect.stringMatching(/^The chat's title: about 0\./),
    ]);
    expect(rowsOf(subagents)).toEqual([
      expect.stringMatching(/Large: about 22 credits$/),
      expect.stringMatching(/Small: about 11 credits$/),
    ]);
    expect([windows, peak]).toMatchObject([
      [{ period: 'five_hours', percentUsed: 40 }],
      { isNow: true, until: PEAK_END },
    ]);
    const { text } = itemsOf(client).at(-1);
    expect(text).toMatch(
      /- Cost: about 55 credits\n- Five-hour quota: 40% used\n- Peak hours: credits cost double until/,
    );
    expect(text).toContain('- Look \\*round\\* — about 55 credits, 105,000 tokens');
  });

  test('sums up the turns that it has no row for', async () => {
    const client = await startAt(OFF_PEAK);
    client.zai.fallback = done;
    for (let turn = 1; turn <= 12; turn++) await client.say(`turn ${turn}`);
    await client.say('/usage');
    const { turns, peak } = lastReport(client).usage;
    expect(rowsOf(turns).slice(0, 2)).toEqual(['Earlier turns: 2: about 11 credits', 'turn 3: about 5.5 credits']);
    expect(peak.isNow).toBe(false);
  });

  test('reads stored costs, and gives no price to a turn from before there were any', async () => {
    const world = await createWorld();
    cpSync(join(import.meta.dirname, '../../fixtures/chat-log/v3-costs'), world.sessionDir, { recursive: true });
    const agent = await startAgent({ world, newSession: false });
    await agent.load('sample');
    await agent.prompt('/usage');
    expect(agent.text()).toContain('- Cost: about 0.96 credits + 0.0021 USD + 920 tokens with no price');
    expect(agent.text().split('**By turn**\n\n')[1].split('\n')).toEqual([
      '- Before prices — 920 tokens',
      '- On the plan — about 0.93 credits, 1,100 tokens',
      '- On a router — 0.0021 USD, 1,250 tokens',
      "- The chat's title — about 0.031 credits, 110 tokens",
    ]);
  });
});

test("/context shares the host's count out among what fills it, and follows a compaction", async () => {
  const client = await startClient({ settings: { contextTokens: 100_000 } });
  client.write({ big: 'some words in a line\n'.repeat(1500) });
  client.zai.script(call('read_file', { path: 'big' }), { text: 'Read.' });
  await client.say('Read it');
  await client.say('/context');
  const { used, compactsAt, size, parts } = lastReport(client).context;
  expect([Object.values(parts).reduce((a, b) => a + b), size]).toEqual([used, 100_000]);
  expect([used, compactsAt, size]).toEqual([client.chats.active.state.usage.used, 75_000, 100_000]);
  expect([parts.results > used / 2, parts.tools > 1000, parts.summary]).toEqual([true, true, 0]);
  const { text, report } = itemsOf(client).at(-1);
  expect(text.slice(0, report.textLength)).toMatch(/^Context: [^]*- Tool results: [\d,]+ tokens$/);
  expect(text.slice(report.textLength)).toContain('**Skills and commands**');

  await client.say('/compact');
  await client.say('/context');
  expect(lastReport(client).context.parts).toMatchObject({ results: 0, summary: expect.toSatisfy((n) => n > 0) });
});

test.each([
  [PEAK, [expect.stringMatching(/^Peak hours: credits cost double until/)]],
  [OFF_PEAK, []],
])('at %i another editor hears of the peak hours: %j', async (now, notices) => {
  setClock(now);
  const agent = await startAgent({ capabilities: { session: { notices: {} } } });
  agent.zai.quota = [{ unit: 3, percentage: 1 }];
  // The answer waits for the monitor's.
  agent.zai.fallback = () => agent.request('_glm/quota').then(() => ({ text: 'ok' }));
  await agent.prompt('one');
  await agent.prompt('two');
  expect(agent.notices()).toEqual(notices);
});

test("a picture outlasts a reload, and a subagent's row holds its web calls", async () => {
  const first = await startAt(PEAK, { settings: { ...settings, defaultMode: 'bypass_permissions' } });
  serveWeb(first.zai);
  scriptTeam(first.zai, { go: [tasks('Look')], Look: [{ ...call('web_search', { query: 'a' }), usage }, done] });
  await first.say('go');
  await first.say('/usage');
  const report = lastReport(first);
  expect(rowsOf(report.usage.subagents)).toEqual([expect.stringMatching(/Look: about 23.2 credits$/)]);
  await first.close();
  expect(lastReport(await startClient({ world: first.world }))).toEqual(report);
});
