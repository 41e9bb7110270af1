import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { parseLog } from '../../../src/agent/log/log-file.ts';
import { createCliHost } from '../../../src/cli/host.ts';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { noisePng } from '../../support/png.ts';
import { call, resultsOf, scriptTeam, tasks } from '../../support/team-script.ts';
import { callTool } from '../../support/tool-calls.ts';
import { countTokens } from '../../support/zai-double-rules.ts';

const COMPACT_AT = 30_000;
/** 10 KB, or about 2,700 tokens to the double. */
const source = (file: number) =>
  Array.from({ length: 200 }, (_, line) => `export const value${line} = (a, b) => a - b * ${1000 + file};\n`).join('');
const FILES = Object.fromEntries(Array.from({ length: 40 }, (_, file) => [`m${file}.js`, source(file)]));
const read = (file: number) => ({ calls: [{ name: 'read_file', args: { path: `m${file}.js` }, id: `read_${file}` }] });
const reads = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => read(from + index));
const isFolded = (result: string) => result.startsWith('[Folded: ');
const sent = (agent) => JSON.stringify(agent.zai.requests.at(-1).messages);
const summaries = (agent) =>
  agent.zai.sideRequests.filter(({ messages }) => messages[0].content.startsWith('Summarize'));
const foldNotices = (agent) => agent.notices().filter((notice) => notice.includes('were folded'));
const logOf = (agent) => parseLog(readFileSync(join(agent.sessionDir, `${agent.sessionId}.jsonl`))).records;
/** A reply that no fold can shrink. */
const musing = (tokens: number) => ({ text: 'word '.repeat((tokens * 4) / 5), chunkChars: 20_000 });

/** How many requests do not begin with the one before. */
function rewrites(requests): number {
  const bodies = requests.map(({ tools, messages }) => JSON.stringify([tools, messages]));
  return bodies.slice(1).filter((body, index) => !body.startsWith(bodies[index].slice(0, -2))).length;
}

const start = ({ settings = {}, files = {}, ...options } = {}) =>
  startAgent({ ...options, files: { ...FILES, ...files }, settings: { compactAt: COMPACT_AT, ...settings } });

/** One turn of twelve reads, which is enough for one fold. */
async function foldOnce(agent, glm?: object) {
  agent.zai.script(...reads(0, 12), { text: 'Read.' });
  await agent.prompt('Read the modules.', glm);
  expect(isFolded(agent.toolResults().at(-12))).toBe(true);
  return agent;
}

async function reopen(agent, sessionId = agent.sessionId) {
  await agent.stop();
  const again = await start({ world: agent.world, newSession: false, settings: agent.settings });
  await again.load(sessionId);
  return again;
}

describe('a chat at its working size', () => {
  test('is folded in a few large batches, with no summary, and the user is told of each', async () => {
    const agent = await start();
    agent.zai.script(...reads(0, 40));
    await agent.prompt('Read the modules.');
    const { requests } = agent.zai;
    expect(Math.max(...requests.map(countTokens))).toBeLessThanOrEqual(COMPACT_AT);
    expect(summaries(agent)).toEqual([]);
    expect(rewrites(requests)).toBeLessThanOrEqual(5);
    expect(foldNotices(agent)).toHaveLength(rewrites(requests));
    for (const [step, request] of requests.slice(1).entries())
      expect(resultsOf(request).at(-1)).toContain(`value199 = (a, b) => a - b * ${1000 + step}`);
    expect(agent.toolResults()[0]).toBe('[Folded: 200 lines. To see it again: read_file result:read_0]');
    expect(sent(agent)).toContain('Read the modules.');
  });

  test("reports a size after the fold that is near the host's next count", async () => {
    const agent = await foldOnce(await start());
    const { after } = logOf(agent).find(({ type }) => type === 'fold');
    const next = countTokens(agent.zai.requests.find((request) => resultsOf(request).some(isFolded)));
    expect(Math.abs(after - next) / next).toBeLessThan(0.2);
    expect(agent.ofKind('usage_update').map(({ used }) => used)).toContain(after);
  });

  test('is 160,000 tokens unless set, and 0 leaves the chat alone until the model is full', async () => {
    const foldsAt = async (prompt_tokens: number, compactAt?: number) => {
      const agent = await start({ settings: { compactAt } });
      agent.zai.script({ calls: reads(0, 40).flatMap(({ calls }) => calls) });
      agent.zai.script({ text: 'Read.', usage: { prompt_tokens, completion_tokens: 1 } });
      for (const text of ['Read.', 'Thanks.']) await agent.prompt(text);
      return [foldNotices(agent).length, summaries(agent).length];
    };
    expect(await foldsAt(159_000)).toEqual([0, 0]);
    expect(await foldsAt(161_000)).toEqual([1, 0]);
    expect(await foldsAt(900_000, 0)).toEqual([0, 0]);
    expect(await foldsAt(990_000, 0)).toEqual([0, 1]);
  });

  test('is folded before it is summarized in a model that is smaller than the setting', async () => {
    const agent = await start({
      settings: { compactAt: undefined, contextTokens: 40_000 },
      double: { contextTokens: 40_000 },
    });
    agent.zai.script(...reads(0, 30));
    await agent.prompt('Read the modules.');
    expect(foldNotices(agent).length).toBeGreaterThan(1);
    expect(summaries(agent)).toEqual([]);
  });

  test('does not lose its cache at every step where the setting is too small to work in', async () => {
    const agent = await start({ settings: { compactAt: 1 } });
    agent.zai.script(...reads(0, 20));
    await agent.prompt('Read the modules.');
    expect(rewrites(agent.zai.requests)).toBeLessThanOrEqual(10);
    expect(summaries(agent)).toEqual([]);
  });

  test('sends many new results whole, and folds them once they are answered', async () => {
    const agent = await start();
    agent.zai.script({ calls: reads(0, 20).flatMap(({ calls }) => calls) }, read(20));
    await agent.prompt('Read the modules.');
    expect(resultsOf(agent.zai.requests[1]).filter(isFolded)).toEqual([]);
    expect(agent.toolResults().filter(isFolded)).toHaveLength(20);
    expect(summaries(agent)).toEqual([]);
  });

  test.each([
    ['0', 0],
    [' 50000 ', 50_000],
    ['', undefined],
  ])('follows ACP_GLM_COMPACT_AT=%j in the CLI', async (value, compactAt) => {
    const { env } = await createWorld();
    const options = { version: '', localTools: true, allowBypass: false };
    const host = (ACP_GLM_COMPACT_AT: string) => createCliHost({ ...options, env: { ...env, ACP_GLM_COMPACT_AT } });
    expect((await host(value).settings()).compactAt).toBe(compactAt);
    for (const bad of ['-1', '160k', '1.5']) expect(() => host(bad)).toThrow(`ACP_GLM_COMPACT_AT is "${bad}"`);
  });
});

describe('a fold leaves', () => {
  test('a skill in use, and what the user said to calls', async () => {
    const filler = 'Then do the next thing. '.repeat(40);
    const agent = await start({
      files: { '.agents/skills/ship/SKILL.md': `---\ndescription: d\n---\n${filler}Tag it.` },
    });
    const answers = [
      choose('reject_once', { feedback: `${filler}Not that file.` }),
      choose('allow_once', { feedback: 'Keep the output.' }),
      choose('0', { feedback: `${filler}Red, please.` }),
    ];
    agent.onPermission = (request) => answers.shift()(request);
    agent.zai.script(
      call('use_skill', { name: 'ship' }),
      call('write_file', { path: 'a', content: 'x' }),
      call('run_command', { command: 'touch b; seq 150' }),
      call('ask_user', { question: 'Which?', options: ['Red', 'Blue'] }),
    );
    await foldOnce(agent);
    const words = /Tag it\.[^]*Not that file\.[^]*Keep the output\.[^]*Red, please\./;
    expect(sent(agent)).toMatch(words);
    await agent.prompt('/compact');
    await agent.prompt('Go on.');
    expect(sent(agent)).toMatch(words);
  });

  test('no right to write over a file whose text is gone, until it is read again', async () => {
    const agent = await foldOnce(await start({ settings: { defaultMode: 'accept_edits' } }));
    const rewrite = (file: number) => callTool(agent, 'write_file', { path: `m${file}.js`, content: 'new\n' });
    expect(await rewrite(0)).toContain('no longer see its text');
    expect(agent.read('m0.js')).toBe(source(0));
    expect(await rewrite(11)).toContain('Changed m11.js');
    await callTool(agent, 'read_file', { path: 'result:read_0' });
    expect(await rewrite(0)).toContain('Changed m0.js');
  });

  test('no right to write over a newer text through an old result', async () => {
    const agent = await foldOnce(await start({ settings: { defaultMode: 'accept_edits' } }));
    agent.write({ 'm0.js': "The user's work\n" });
    expect(await callTool(agent, 'read_file', { path: 'result:read_0' })).toMatch(/value199[^]*as it was then/);
    expect(await callTool(agent, 'write_file', { path: 'm0.js', content: 'new' })).toContain('has changed since');
  });

  test('the outcome of a command, whose output comes back without running it again', async () => {
    const agent = await start({ settings: { defaultMode: 'bypass_permissions' } });
    agent.zai.script({
      calls: [{ name: 'run_command', args: { command: 'echo x >> runs; seq 150; exit 3' }, id: 'c' }],
    });
    await foldOnce(agent);
    expect(agent.toolResults()[0]).toMatch(/^\[Folded: \d+ lines, exit code 3\./);
    const again = await reopen(agent);
    expect(await callTool(again, 'read_file', { path: 'result:c' })).toBe(resultsOf(agent.zai.requests[1])[0]);
    expect(agent.read('runs')).toBe('x\n');
    expect(again.permissions).toEqual([]);
  });

  test.each([
    ['sees', 'glm-5.4', 'image_url'],
    ['cannot see', 'glm-5.3', 'A grey square.'],
  ])('no image in a model that %s, and reading the result again brings it back', async (_, model, picture) => {
    const agent = await start({ files: { 'a.png': noisePng(8, 8) }, settings: { model } });
    agent.zai.sideFallback = { text: 'A grey square.' };
    agent.zai.script({ calls: [{ name: 'read_file', args: { path: 'a.png' }, id: 'look' }] });
    await foldOnce(agent);
    expect(JSON.stringify(agent.zai.requests[1])).toContain(picture);
    expect(sent(agent)).not.toContain(picture);
    expect(agent.toolResults()[0]).toContain('1 image');
    await callTool(agent, 'read_file', { path: 'result:look' });
    expect(sent(agent)).toContain(picture);
  });

  test("the real results to a goal's judge", async () => {
    const agent = await foldOnce(await start());
    agent.zai.sideFallback = { text: 'MET' };
    await agent.prompt('/goal all is read');
    expect(agent.zai.sideRequests.at(-1).messages[1].content).toContain('a - b * 1000;');
  });
});

describe('a summary at the working size', () => {
  test('comes where a fold frees too little, with fixed headings, the real results and the files read', async () => {
    const agent = await foldOnce(await start());
    agent.zai.script(musing(24_000));
    for (const text of ['Muse.', 'Go on.']) await agent.prompt(text);
    const [instructions, input] = summaries(agent)[0].messages.map(({ content }) => content);
    expect(instructions).toMatch(/### Done\n### Under way\n### Still to do[^]*### Open errors/);
    expect(input).toContain('a - b * 1000;');
    expect(sent(agent)).toMatch(
      /Read the modules\..*## Files that were read, newest first\\nm11\.js\\nm10\.js.*m0\.js.*Go on\./,
    );
    expect(countTokens(agent.zai.requests.at(-1))).toBeLessThan(COMPACT_AT / 2);

    expect(await callTool(agent, 'read_file', { path: 'result:index' })).toContain(
      'result:read_3 Read m3.js (200 lines)',
    );
    expect(await callTool(agent, 'read_file', { path: 'result:read_3' })).toContain(
      'value199 = (a, b) => a - b * 1003',
    );
  });

  test('keeps whole a request that is larger than the setting, and later says where to read it', async () => {
    const agent = await start();
    const request = Array.from({ length: 9000 }, (_, line) => `Wish number ${line}.`).join('\n');
    agent.zai.script({ ...musing(40_000), ...read(0) }, read(1), read(2));
    await agent.prompt(request, { messageId: 'wishes' });
    expect(summaries(agent)).toHaveLength(1);
    for (const { messages } of agent.zai.requests) expect(messages[1].content).toContain(request);

    await agent.prompt('Now something else.');
    const [, offset, column] = /read_file result:wishes, offset (\d+), column (\d+)/.exec(sent(agent)).map(Number);
    const page = await callTool(agent, 'read_file', { path: 'result:wishes', offset, column });
    expect(page).toContain(`\nWish number ${offset}.\n`);
  });

  test('keeps a skill of 70 KB whole', async () => {
    const body = Array.from({ length: 3500 }, (_, line) => `Do the step ${1000 + line} now`).join('\n');
    const agent = await start({ files: { '.agents/skills/long/SKILL.md': `---\ndescription: d\n---\n${body}` } });
    agent.zai.script(call('use_skill', { name: 'long' }), { ...musing(30_000), ...read(0) }, read(1), read(2));
    await agent.prompt('Go.');
    expect(summaries(agent)).toHaveLength(1);
    expect(agent.zai.requests.at(-1).messages[1].content).toContain(body);
  });

  test('that cannot be written leaves the chat as it is, and is not asked for again at every step', async () => {
    const agent = await start({ files: { small: 'x' } });
    agent.zai.sideFallback = { text: ' ' };
    const small = (limit) => call('read_file', { path: 'small', limit });
    agent.zai.script({ ...musing(32_000), ...small(1) }, ...[2, 3, 4, 5].map(small));
    await agent.prompt('Go.');
    expect(rewrites(agent.zai.requests)).toBe(0);
    expect(agent.notices()).toEqual([expect.stringMatching(/could not be summarized\. Nothing was dropped\. .*empty/)]);
  });

  test('that a hook refuses is not made, since the chat still fits', async () => {
    const agent = await start();
    const hooks = { PreCompact: [{ hooks: [{ type: 'command', command: 'echo Not now >&2; exit 2' }] }] };
    agent.write({ '.claude/settings.json': JSON.stringify({ hooks }) }, agent.home);
    agent.onPermission = choose('allow_always');
    agent.zai.script(musing(32_000));
    for (const text of ['Muse.', 'Go on.']) await agent.prompt(text);
    expect(agent.notices()).toEqual(['A hook refused the summary. Not now']);
    expect(rewrites(agent.zai.requests)).toBe(0);
  });

  test('that Stop cuts short changes nothing, and Retry makes it', async () => {
    const agent = await start();
    agent.zai.script(musing(32_000));
    await agent.prompt('Muse.');
    agent.zai.scriptSide({ hold: true });
    const turn = agent.prompt('Go on.');
    await vi.waitUntil(() => summaries(agent).length === 1);
    await agent.cancel();
    expect((await turn).stopReason).toBe('cancelled');
    expect(logOf(agent).filter(({ type }) => type === 'fold' || type === 'compaction')).toEqual([]);
    await agent.prompt([], { resume: true });
    expect(sent(agent)).toMatch(/Muse\..*A side answer\..*Go on\./);
  });
});

describe('a fold crosses', () => {
  test.each([
    ['Stop', { hold: true }],
    ['a failure', { error: { status: 400, code: '1214' } }],
  ])('%s of the request after it: Retry sends the same again', async (_, ending) => {
    const agent = await start();
    let file = 0;
    agent.zai.fallback = (body) => (resultsOf(body).some(isFolded) ? ending : read(file++));
    const turn = agent.prompt('Read the modules.').catch(() => {});
    await vi.waitUntil(() => agent.zai.requests.length > 0 && agent.toolResults().some(isFolded));
    if (ending.hold) await agent.cancel();
    await turn;
    const before = sent(agent);
    agent.zai.script({ text: 'Done.' });
    expect((await agent.prompt([], { resume: true })).stopReason).toBe('end_turn');
    expect(sent(agent)).toBe(before);
    expect(foldNotices(agent)).toHaveLength(1);
  });

  test('a reload: the user sees the fold and every result, and the cache holds', async () => {
    const first = await foldOnce(await start());
    const agent = await reopen(first);
    expect(foldNotices(agent)).toEqual(foldNotices(first));
    expect(agent.cards()).toHaveLength(12);
    await agent.prompt('More.');
    expect(rewrites(agent.zai.requests.slice(-2))).toBe(0);
  });

  test('a rewind, which takes it back, and the undo of that', async () => {
    const agent = await start();
    agent.zai.script(read(20), { text: 'Read.' });
    await agent.prompt('Read one.');
    await foldOnce(agent, { messageId: 'second' });
    await agent.call('_glm/rewind', { messageId: 'second' });
    await agent.call('_glm/undo_rewind');
    await agent.prompt('More.');
    expect(isFolded(agent.toolResults()[0])).toBe(true);

    await agent.call('_glm/rewind', { messageId: 'second' });
    expect(await callTool(agent, 'read_file', { path: 'result:read_0' })).toContain('No result has the id read_0');
    expect(agent.toolResults()[0]).toContain('value199');
  });

  test('a fork, from after it and from before it', async () => {
    const agent = await start();
    agent.zai.script(read(20), { text: 'Read.' });
    await agent.prompt('Read one.');
    await foldOnce(agent, { messageId: 'second' });
    const fork = async (glm: object) =>
      (await agent.call('session/fork', { cwd: agent.cwd, mcpServers: [], _meta: { glm } })).sessionId;
    const [late, early] = [await fork({}), await fork({ beforeMessageId: 'second' })];

    const again = await reopen(agent, late);
    expect(await callTool(again, 'read_file', { path: 'result:read_20' })).toContain('a - b * 1020');
    expect(isFolded(again.toolResults()[0])).toBe(true);
    await again.load(early);
    await again.prompt('More.');
    expect(again.toolResults()).toEqual([expect.stringContaining('a - b * 1020')]);
  });

  test('a refused turn, whose results cannot be read again', async () => {
    const agent = await start();
    agent.zai.script(...reads(0, 12), { finish: 'sensitive' });
    expect((await agent.prompt('Read the modules.')).stopReason).toBe('refusal');
    expect(await callTool(agent, 'read_file', { path: 'result:read_0' })).toContain('No result has the id');
  });

  test("a subagent, which is folded by itself, also when it is resumed, and cannot read the chat's results", async () => {
    const agent = await start();
    const again = (id: string) => call('read_file', { path: `result:${id}` });
    const requestsOf = scriptTeam(agent.zai, {
      Go: [
        read(20),
        { calls: [{ ...tasks('Survey').calls[0], id: 'sub' }] },
        { text: 'Done.' },
        tasks({ prompt: 'More', resume: 'sub' }),
      ],
      Survey: [...reads(0, 12), { text: 'Surveyed.' }, again('read_0'), again('read_20')],
    });
    await agent.prompt('Go');
    expect(foldNotices(agent)).toEqual([expect.stringMatching(/^general: /)]);
    expect(rewrites(requestsOf('Go'))).toBe(0);

    const reopened = await reopen(agent);
    expect(foldNotices(reopened)).toEqual(foldNotices(agent));
    await reopened.prompt('Resume it.');
    const results = resultsOf(requestsOf('Survey').at(-1));
    expect(isFolded(results[0])).toBe(true);
    expect(results.slice(-2)).toEqual([
      expect.stringContaining('a - b * 1000'),
      expect.stringContaining('No result has'),
    ]);
    expect(rewrites(requestsOf('Survey'))).toBe(1);
  });

  test('the panel, as a notice between the cards', async () => {
    const { zai, write, say, lines } = await startClient({ settings: { compactAt: COMPACT_AT } });
    write(FILES);
    zai.script(...reads(0, 12));
    await say('Read the modules.');
    expect(lines().join('\n')).toMatch(
      /read: completed\nnotice.*Old tool results \(\d+\) were folded.*\nread: completed/,
    );
  });
});

describe('a saved chat goes on across a fold', () => {
  async function openFixture(version: number) {
    const world = await createWorld({ extraModels: ['z-ai/glm-5.3'] });
    cpSync(join(import.meta.dirname, `../../fixtures/chat-log/v${version}`), world.sessionDir, { recursive: true });
    const connections = [{ name: 'router', baseUrl: world.zai.baseUrl, apiKey: world.zai.apiKey }];
    const agent = await start({ world, newSession: false, settings: { connections } });
    await agent.load('sample');
    return agent;
  }

  test.each([1, 2, 3])('of version %i, whose log is raised just ahead of it', async (version) => {
    const first = await openFixture(version);
    await first.call('_glm/goal/clear');
    // The fixtures list no real tools, and a client's own prompt has the list made anew.
    const systemPrompt = { mode: 'append', content: [{ type: 'text', text: 'Be brief.' }] };
    await first.load('sample', { systemPrompt });
    await first.prompt('Hello again.');
    const opening = first.zai.requests.at(-1).messages;
    await foldOnce(first);
    const log = logOf(first);
    expect(log.filter(({ type }) => type === 'chat').map((header) => header.version)).toEqual([version, 4]);
    expect(log[log.findIndex(({ type }) => type === 'fold') - 1]).toMatchObject({ type: 'chat' });

    const agent = await reopen(first);
    expect(await callTool(agent, 'read_file', { path: 'result:read_0' })).toContain('a - b * 1000');
    expect(agent.zai.requests.at(-1).messages.slice(0, opening.length)).toEqual(opening);
    expect(agent.notices().join()).not.toContain('damaged');
  });

  test('of version 4', async () => {
    const agent = await openFixture(4);
    expect(foldNotices(agent)).toHaveLength(1);
    expect(await callTool(agent, 'read_file', { path: 'result:call_1' })).toBe('The start\nThe middle\nThe end');
    expect(agent.toolResults().map(isFolded)).toEqual([true, false, false]);
  });
});
