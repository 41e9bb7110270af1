import { expect, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
import { callTool, runCommand } from '../../support/tool-calls.ts';

const skill = (name: string, header = 'description: d') => [
  `.agents/skills/${name}/SKILL.md`,
  `---\n${header}\n---\nBody`,
];
const systemPrompt = (agent) => agent.zai.requests.at(-1).messages[0].content;

test('the 1,001st skill is left out with a warning, and the commands after it are not', async () => {
  const files = Object.fromEntries(Array.from({ length: 1001 }, (_, at) => skill(`s${1001 + at}`)));
  const agent = await startAgent({ files: { ...files, '.claude/commands/ship.md': 'Ship it.' } });
  await agent.prompt('hi');
  expect(systemPrompt(agent)).toMatch(/s2000[^]*ship/);
  expect(systemPrompt(agent)).not.toContain('s2001');
  expect(agent.notices()).toEqual([expect.stringMatching(/^Part of .*past the first 1000/)]);
});

test('a skill with a name or max_turns just past its limit is skipped, and a long description is cut', async () => {
  const files = Object.fromEntries([
    skill('n'.repeat(100), `description: ${'d'.repeat(1537)}\nmax_turns: 200`),
    skill('o'.repeat(101)),
    skill('q', 'description: d\nmax_turns: 201'),
  ]);
  const agent = await startAgent({ files });
  await agent.prompt('hi');
  expect(systemPrompt(agent)).toContain(`${'n'.repeat(100)}: ${'d'.repeat(1536)}\n`);
  expect(agent.notices().map((notice) => /skipped: its (\w+)/.exec(notice)[1])).toEqual(['name', 'max_turns']);
});

test('a command line runs up to 100,000 characters, and a longer one is refused unasked', async () => {
  const agent = await startAgent();
  const line = (length: number) => 'sh -c "echo ran" #'.padEnd(length, 'x');
  expect(await runCommand(agent, line(100_000))).toContain('ran');
  expect(await runCommand(agent, line(100_001))).toMatch(/100000[^]*command/);
  expect(agent.permissions).toHaveLength(1);
});

test('a read stops at 2,000 lines, a listing at 300 entries and a search at 150 lines, and each says so', async () => {
  const many = Array.from({ length: 301 }, (_, at) => [`many/f${1000 + at}`, at <= 150 ? 'needle\n' : '']);
  const agent = await startAgent({ files: { long: 'x\n'.repeat(2001), ...Object.fromEntries(many) } });
  const read = await callTool(agent, 'read_file', { path: 'long' });
  expect([read.match(/x$/gm).length, read.split('\n').at(-1)]).toEqual([2000, expect.stringContaining('offset 2001')]);
  const listed = await callTool(agent, 'list_files', { path: 'many' });
  expect([listed.match(/f1\d{3}/g).length, listed]).toEqual([300, expect.stringContaining('[1 more.')]);
  const found = await callTool(agent, 'search_files', { pattern: 'needle' });
  expect([found.match(/needle$/gm).length, found.split('\n').at(-1)]).toEqual([150, expect.stringMatching(/narrow/i)]);
});
