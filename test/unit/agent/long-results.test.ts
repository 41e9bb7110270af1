import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { estimateTokens } from '../../../src/agent/context/clip.ts';
import { cutResult } from '../../../src/agent/context/cut-result.ts';
import { readResult } from '../../../src/agent/tools/read-result.ts';
import { pageBytes, pageOf } from '../../../src/agent/tools/reading/page.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { startWithServers, stdioServer } from '../../support/mcp-harness.ts';
import { call, resultsOf, scriptTeam } from '../../support/team-script.ts';
import { callTool, runCommand, scratchFolder } from '../../support/tool-calls.ts';

const SMALL = {
  settings: { contextTokens: 32_000, defaultMode: 'bypass_permissions' },
  double: { contextTokens: 32_000 },
};
const GAP = /\n\[… \d+ characters left out\. To read on: read_file (result:\S+), offset (\d+), column (\d+) …\]\n/;
const MORE = /\n\[Lines? [^\n]* Continue with offset (\d+)(?:, column (\d+))?\.\]$/;
const rows = (count: number) =>
  Array.from({ length: count }, (_, row) => `row ${row} of the table, 一行 ${'x'.repeat(20)}`);
const skill = (body: string, header = '') => ({
  '.agents/skills/long/SKILL.md': `---\ndescription: d\n${header}---\n${body}`,
});

/** Does as a model would: keeps the start of a cut result, and follows each pointer to the end. */
async function readOn(cut: string, readFile: (args: object) => Promise<string>): Promise<string> {
  const gap = GAP.exec(cut);
  let text = cut.slice(0, gap.index);
  for (let [offset, column] = [gap[2], gap[3]]; ;) {
    const page = await readFile({ path: gap[1], offset: Number(offset), column: Number(column ?? 1) });
    const more = MORE.exec(page);
    if (!more) return text + page;
    [, offset, column] = more;
    text += page.slice(0, more.index) + (column ? '' : '\n');
  }
}

describe('a result that is too long to send can be read to its end', () => {
  test.each([
    ['lines', rows(1900).join('\n')],
    ['one line of JSON', JSON.stringify(rows(1900))],
  ])('from an MCP server, 85 KB of %s', async (_, reply) => {
    const REPLY = join(scratchFolder(), 'reply');
    writeFileSync(REPLY, reply);
    const client = await startWithServers({ long: stdioServer('test/support/mcp-long.ts', { env: { REPLY } }) });
    const cut = await client.call('mcp__long__dump');
    expect(await readOn(cut, (args) => client.call('read_file', args))).toBe(reply);
  });

  test("from a subagent's report", async () => {
    const agent = await startAgent();
    const report = rows(1900).join('\n');
    agent.zai.script(call('task', { prompt: 'Report' }), { text: report, chunkChars: 20_000 });
    await agent.prompt('Go.');
    expect(await readOn(agent.toolResults()[0], (args) => callTool(agent, 'read_file', args))).toBe(report);
  });

  test("from a notebook's cell", async () => {
    const text = rows(1900).join('\n');
    const cells = [
      { cell_type: 'code', source: 'x', metadata: {}, outputs: [{ output_type: 'stream', name: 'stdout', text }] },
    ];
    const agent = await startAgent({
      files: { 'a.ipynb': JSON.stringify({ cells, metadata: {}, nbformat: 4, nbformat_minor: 4 }) },
    });
    const cut = await callTool(agent, 'read_file', { path: 'a.ipynb', cell: 1 });
    expect(await readOn(cut, (args) => callTool(agent, 'read_file', args))).toContain(text);
  });

  test('by a subagent that may not read files, which still may not', async () => {
    const files = { ...skill('Search.', 'tools: search_files\nmodel: inherit\n'), secret: 'Hidden' };
    for (const name of 'abc')
      files[`${name}.txt`] = rows(49)
        .map((row) => row.repeat(5))
        .join('\n');
    const agent = await startAgent({ ...SMALL, files });
    const requestsOf = scriptTeam(agent.zai, {
      Go: [call('use_skill', { name: 'long', task: 'Find' })],
      Find: [
        call('search_files', { pattern: 'row' }),
        (body) => {
          const [, path, offset] = GAP.exec(resultsOf(body)[0]);
          return call('read_file', { path, offset: Number(offset), limit: 3 });
        },
        call('read_file', { path: 'secret' }),
      ],
    });
    await agent.prompt('Go');
    expect(requestsOf('Find')[0].tools.map((tool) => tool.function.name)).toEqual(['search_files']);
    expect(resultsOf(requestsOf('Find').at(-1)).slice(1)).toEqual([
      expect.stringContaining('of the table'),
      expect.stringMatching(/^Not run/),
    ]);
  });

  test("by a subagent that runs commands, through the command's handle", async () => {
    const agent = await startAgent({ settings: { defaultMode: 'bypass_permissions' } });
    const readOnByHandle = (body) => {
      const [, handle, line] = /handle "(\w+)", line (\d+)/.exec(resultsOf(body)[0]);
      return call('manage_command', { handle, line: Number(line) });
    };
    const requestsOf = scriptTeam(agent.zai, {
      Go: [call('use_skill', { name: 'review', task: 'Look' })],
      Look: [call('run_command', { command: 'seq 400' }), readOnByHandle],
    });
    await agent.prompt('Go');
    expect(resultsOf(requestsOf('Look').at(-1))[1]).toContain('\n200\n');
  });

  const text = fc
    .array(
      fc.oneof(fc.string({ unit: 'grapheme', maxLength: 300, size: 'max' }), fc.constantFrom('\n', '\r\n', '\n\n')),
      { minLength: 10, maxLength: 40 },
    )
    .map((parts) => `${parts.join('')}.`);

  test('whatever its text and the room', async () => {
    await fc.assert(
      fc.asyncProperty(text, fc.integer({ min: 200, max: 900 }), async (whole, maxTokens) => {
        const cut = cutResult(whole, 'call_1', maxTokens);
        expect(estimateTokens(cut.text)).toBeLessThanOrEqual(maxTokens);
        if (cut.whole === undefined) return void expect(cut.text).toBe(whole);
        const history = [{ type: 'result', card: { toolCallId: 'call_1', title: 'Dump' }, ...cut }];
        const readFile = async ({ path, ...wanted }) => {
          const page = await readResult(path, wanted, { history, maxTokens }).run({});
          expect(estimateTokens(page.text)).toBeLessThanOrEqual(maxTokens);
          return page.text;
        };
        expect(await readOn(cut.text, readFile)).toBe(whole);
      }),
      { numRuns: 60 },
    );
  });

  test("and a file's page never needs a cut", () => {
    fc.assert(
      fc.property(text, fc.integer({ min: 200, max: 900 }), (whole, maxTokens) => {
        const page = pageOf(whole, { bytes: pageBytes(maxTokens) }).text;
        expect(cutResult(page, 'call_1', maxTokens)).toEqual({ text: page });
      }),
      { numRuns: 60 },
    );
  });
});

describe('in a context of 32K a page ends early, and the next goes on from there', () => {
  test('of 850 lines of a file', async () => {
    const agent = await startAgent({ ...SMALL, files: { table: rows(2000).join('\n') } });
    const page = await callTool(agent, 'read_file', { path: 'table', limit: 850 });
    const next = Number(MORE.exec(page)[1]);
    expect(next).toBeLessThan(851);
    expect(page.split('\n').slice(0, -1)).toEqual(rows(next - 1).map((row, index) => `${index + 1}|${row}`));
  });

  test('of each of eight files that are read at once', async () => {
    const names = [...'abcdefgh'];
    const agent = await startAgent({
      ...SMALL,
      files: Object.fromEntries(names.map((name) => [name, rows(900).join('\n')])),
    });
    agent.zai.script({ calls: names.map((path) => ({ name: 'read_file', args: { path } })) });
    await agent.prompt('Go.');
    const lines = agent.toolResults().map((page) => [page.split('\n').length, Number(MORE.exec(page)[1])]);
    expect(lines).toEqual(Array(8).fill([lines[0][0], lines[0][0]]));
    expect(lines[0][0]).toBeGreaterThan(100);
  });

  test("of a command's output", async () => {
    const agent = await startAgent(SMALL);
    const [, handle] = /handle "(\w+)"/.exec(await runCommand(agent, 'printf "%060d\\n" $(seq 900)'));
    const page = await callTool(agent, 'manage_command', { handle, line: 1 });
    const next = Number(/Next: line (\d+)/.exec(page)[1]);
    expect(page.match(/^\d{60}$/gm).map(Number)).toEqual(Array.from({ length: next - 1 }, (_, index) => index + 1));
  });
});

describe('a skill of 70 KB that the model starts', () => {
  const body = rows(1550).join('\n');

  test.each([1_000_000, 64_000])('arrives whole in a context of %i', async (contextTokens) => {
    const agent = await startAgent({ files: skill(body), settings: { contextTokens }, double: { contextTokens } });
    expect(await callTool(agent, 'use_skill', { name: 'long' })).toContain(body);
    expect(agent.notices()).toEqual([]);
  });

  test('comes in parts where the model cannot hold it, and the user hears which file', async () => {
    const agent = await startAgent({ ...SMALL, files: skill(body) });
    const cut = await callTool(agent, 'use_skill', { name: 'long' });
    expect(agent.notices()).toEqual([expect.stringMatching(/long.SKILL\.md is about .* tokens, too long/)]);
    expect(await readOn(cut, (args) => callTool(agent, 'read_file', args))).toContain(body);
  });
});

test('a file whose name begins with result: can still be read', async () => {
  const agent = await startAgent({ files: { 'result:a': 'A real file' } });
  expect(await callTool(agent, 'read_file', { path: 'result:a' })).toContain('put ./ before it');
  expect(await callTool(agent, 'read_file', { path: './result:a' })).toBe('1|A real file');
});
