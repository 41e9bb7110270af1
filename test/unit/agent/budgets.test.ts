import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fitList, fitRules } from '../../../src/agent/context/briefing-budget.ts';
import { estimateTokens } from '../../../src/agent/context/clip.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { call, scriptTeam } from '../../support/team-script.ts';
import { callTool } from '../../support/tool-calls.ts';

const within = (contextTokens: number) => ({ settings: { contextTokens }, double: { contextTokens } });
const system = (agent) => agent.zai.requests.at(-1).messages[0].content;
const sent = (agent) => JSON.stringify(agent.zai.requests.at(-1).messages);
const summaries = (agent) =>
  agent.zai.sideRequests.filter(({ messages }) => messages[0].content.startsWith('Summarize'));
const rules = (name: string, kb: number) => `Follow the rule of ${name}.\n`.repeat(50_000).slice(0, kb * 1000);
const described = (index: number, chars = 400) =>
  `---\ndescription: ${`Job ${index} is this. `.repeat(90).slice(0, chars)}\n---\nDo job ${index}.`;
const many = (count: number, path: (index: number) => string) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [path(index), described(index, index === 7 ? 900 : 400)]),
  );

describe('200 skills in a context of 32K', () => {
  const files = {
    ...many(200, (index) => `.claude/skills/s${index}/SKILL.md`),
    '.claude/commands/ship.md': 'Ship it now.',
  };

  test('keep the first request small, and the user hears which file is the longest', async () => {
    const agent = await startAgent({ ...within(32_000), files });
    for (const text of ['Hello.', 'Again.']) await agent.prompt(text);
    expect(Buffer.byteLength(JSON.stringify(agent.zai.requests[0]))).toBeLessThan(17_000);
    expect(system(agent)).toMatch(/- s199\n[^]*- explore: Read-only/);
    expect(agent.notices()).toEqual([expect.stringMatching(/201 skills.*only their names.*s7.SKILL\.md/)]);
    expect(summaries(agent)).toEqual([]);
  });

  test('can all be typed, as can the commands, and the model can ask for the whole list', async () => {
    const agent = await startAgent({ ...within(32_000), files });
    await agent.prompt('/ship');
    await agent.prompt('/s199');
    expect(sent(agent)).toMatch(/Ship it now\..*Do job 199\./);
    expect(
      agent
        .ofKind('available_commands_update')
        .at(-1)
        .availableCommands.map(({ name }) => name),
    ).toContain('ship');
    expect(system(agent)).toContain('the name "?" gives all of it');
    expect(await callTool(agent, 'use_skill', { name: '?' })).toMatch(/- s0: Job 0 is this[^]*To read on/);
  });
});

test('the list of agents has a budget too', async () => {
  const agent = await startAgent({ ...within(32_000), files: many(40, (index) => `.claude/agents/a${index}.md`) });
  expect(await callTool(agent, 'task', { agent: '?', prompt: 'List' })).toContain('- a39: Job 39');
  expect(system(agent)).toMatch(/- a39: Job 39 .{80,100}…/);
  expect(agent.notices()).toEqual([expect.stringMatching(/40 skills or agents.*100 characters.*a7\.md/)]);
});

describe('rules of 240 KB', () => {
  const files = { 'AGENTS.md': rules('agents', 120), 'CLAUDE.md': rules('claude', 120), '.cursorrules': 'Use tabs.' };

  function expectRulesBlamed(agent) {
    expect(
      agent
        .notices()
        .map((notice) => /^The rules in .*?(\w+\.md) were left out/.exec(notice)?.[1])
        .sort(),
    ).toEqual(['AGENTS.md', 'CLAUDE.md']);
    expect(system(agent)).toMatch(/AGENTS\.md is too long to send[^]*Use tabs\./);
    expect(sent(agent)).toContain('Hello.');
    expect(sent(agent)).not.toContain('Follow the rule');
    expect(summaries(agent)).toEqual([]);
  }

  test('are named as the cause in a context of 64K, and the small file is still sent', async () => {
    const agent = await startAgent({ ...within(64_000), files });
    await agent.prompt('Hello.');
    expectRulesBlamed(agent);
  });

  test("likewise where only the host's refusal tells the size", async () => {
    const agent = await startAgent({ double: { contextTokens: 50_000 }, files });
    await agent.prompt('Hello.');
    expect(agent.zai.refused.splice(0)).toHaveLength(1);
    expectRulesBlamed(agent);
  });

  test('are sent whole to a large model, until the chat moves to a small one', async () => {
    const agent = await startAgent({ files });
    await agent.prompt('Hello.');
    expect(system(agent).length).toBeGreaterThan(240_000);
    expect(agent.notices()).toEqual([]);
    agent.settings.contextTokens = agent.zai.contextTokens = 64_000;
    await agent.prompt('Again.');
    expectRulesBlamed(agent);
  });

  test('do not overflow a subagent', async () => {
    const agent = await startAgent({ ...within(64_000), files });
    const requestsOf = scriptTeam(agent.zai, { Go: [call('task', { prompt: 'Help' })] });
    await agent.prompt('Go');
    expect(requestsOf('Help')[0].messages[0].content).toContain('AGENTS.md is too long to send');
    expect(agent.notices()).toHaveLength(2);
  });
});

test("a folder's rules get what the others leave of the budget, and those that were sent stay", async () => {
  const files = {
    'AGENTS.md': rules('root', 20),
    'a/AGENTS.md': rules('a', 20),
    'b/AGENTS.md': rules('b', 20),
    'a/x': '',
    'b/x': '',
  };
  const agent = await startAgent({ ...within(64_000), files });
  for (const path of ['a/x', 'b/x', 'a/x', 'b/x']) await callTool(agent, 'read_file', { path });
  expect(['root', 'a', 'b'].map((name) => sent(agent).includes(`rule of ${name}.`))).toEqual([true, true, false]);
  expect(sent(agent).match(/too long to send/g)).toHaveLength(1);
  expect(agent.notices()).toEqual([expect.stringMatching(/b.AGENTS\.md were left out/)]);
});

test("a client's prompt that fills the context is named, and the user's message is not shortened", async () => {
  const systemPrompt = { mode: 'append', content: [{ type: 'text', text: rules('the client', 80) }] };
  const agent = await startAgent({ ...within(32_000), newSession: { systemPrompt } });
  await agent.prompt('Hello.');
  expect(agent.notices()).toEqual([expect.stringContaining('The instructions and tools alone take')]);
  expect(agent.zai.requests[0].messages[1].content).toMatch(/^Hello\./);
  expect(summaries(agent)).toEqual([]);
});

describe('whatever the files and the context', () => {
  const windowTokens = fc.integer({ min: 12_000, max: 100_000 });

  test('a list keeps to its budget, and is never cut without a word', () => {
    const skill = fc.record({
      name: fc.string({ minLength: 1, maxLength: 100, size: 'max' }),
      description: fc.string({ unit: 'grapheme', maxLength: 200, size: 'max' }),
    });
    fc.assert(
      fc.property(fc.array(skill, { maxLength: 80, size: 'max' }), windowTokens, (given, size) => {
        const skills = given.map((each, index) => ({ ...each, body: '', path: `/skills/${index}` }));
        const { sent: list, warnings } = fitList(skills, size);
        expect(estimateTokens(list.lines.join('\n'))).toBeLessThanOrEqual(size * 0.05);
        const isWhole = skills.every(({ name, description }) => list.lines.includes(`- ${name}: ${description}`));
        expect([list.isCut, warnings.length]).toEqual(isWhole ? [false, 0] : [true, 1]);
        expect(list.lines.join('').isWellFormed()).toBe(true);
      }),
      { numRuns: 40 },
    );
  });

  test('rules keep to theirs, each whole or not at all, and the largest is named', () => {
    fc.assert(
      fc.property(
        fc.array(fc.integer({ min: 1, max: 20_000 }), { maxLength: 40, size: 'max' }),
        windowTokens,
        (lengths, size) => {
          const given = lengths.map((length, index) => ({ topic: `rules /r${index}.md`, text: 'x'.repeat(length) }));
          const { sent: topics, warnings } = fitRules(given, size);
          const whole = topics.filter((topic) => given.includes(topic));
          expect(estimateTokens(whole.map(({ text }) => text).join(''))).toBeLessThanOrEqual(size * 0.3);
          expect(
            topics.filter((topic) => !whole.includes(topic) && !topic.text.startsWith('# Rules left out')),
          ).toEqual([]);
          if (whole.length === given.length) return void expect(warnings).toEqual([]);
          const named = lengths[Number(/\/r(\d+)\.md/.exec(warnings[0])[1])];
          expect(Math.ceil(named / 3)).toBe(Math.ceil(Math.max(...lengths) / 3));
        },
      ),
    );
  });
});
