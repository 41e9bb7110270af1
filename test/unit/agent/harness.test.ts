import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { clip } from '../../../src/agent/context/clip.ts';
import { repairCall } from '../../../src/agent/repair/calls.ts';
import { headOf, tailOf } from '../../../src/system/text/cut.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { commitAll } from '../../support/git.ts';
import { call } from '../../support/team-script.ts';
import { callTool } from '../../support/tool-calls.ts';

const FREE = { defaultMode: 'bypass_permissions' };
const read = (path) => call('read_file', { path });
const run = (command, more = {}) => call('run_command', { command, ...more });
const sent = (agent) => JSON.stringify(agent.zai.requests.at(-1).messages);
const full = (prompt_tokens) => ({ prompt_tokens, completion_tokens: 10 });

describe('a thought that fills the whole reply', () => {
  const thinking = (thought) => ({ thought, finish: 'length' });

  test('is kept, and the model goes on from it', async () => {
    const agent = await startAgent();
    agent.zai.script(thinking('First half.'), thinking('Second half.'), { text: 'The answer.' });
    expect((await agent.prompt('go')).stopReason).toBe('end_turn');
    expect(sent(agent)).toMatch(/First half.*Go on from.*Second half.*Go on from/);
    expect([agent.text('agent_thought_chunk'), agent.text()]).toEqual(['First half.Second half.', 'The answer.']);
  });

  test('is carried on three times, and Continue still has it', async () => {
    const agent = await startAgent();
    agent.zai.script(...['a', 'b', 'c', 'The last.'].map(thinking));
    expect((await agent.prompt('go')).stopReason).toBe('max_tokens');
    expect(agent.zai.requests).toHaveLength(4);
    await agent.prompt([], { resume: true });
    expect(sent(agent)).toMatch(/The last\..*Continue from/);
  });

  test('goes as text to a host that takes no reasoning back', async () => {
    const agent = await startAgent({ double: { plainOpenAi: true, extraModels: ['glm-4.7'] } });
    agent.zai.script(thinking('So far.'));
    await agent.prompt('go');
    expect(agent.zai.refused.splice(0)).toHaveLength(1);
    expect(agent.zai.requests[1].messages[2]).toEqual({ role: 'assistant', content: 'So far.' });
  });
});

describe('loops', () => {
  test.each([
    ['one read', [read('a')], 5],
    ['two reads in turn', [read('a'), read('b')], 10],
    ['a command whose output differs only in its timing', [run('echo "done in $$ ms"')], 5],
  ])('%s, again and again, gets a warning and then a stop', async (_, cycle, most) => {
    const agent = await startAgent({ files: { a: 'x', b: 'y' }, settings: FREE });
    agent.zai.fallback = () => cycle[(agent.zai.requests.length - 1) % cycle.length];
    await agent.prompt('go');
    expect(agent.zai.requests).toHaveLength(most);
    expect(agent.toolResults().at(-1)).toContain('same result');
    expect(agent.notices()).toEqual([expect.stringContaining('kept repeating')]);
  });

  test('waiting on a running command is none', async () => {
    const agent = await startAgent({ settings: FREE });
    const wait = ({ messages }) =>
      call('manage_command', { handle: /handle \\"(\w+)/.exec(JSON.stringify(messages))[1], wait: 0.01 });
    agent.zai.script(run('sleep 60', { timeout: 0.01 }), ...Array(7).fill(wait));
    await agent.prompt('go');
    expect([agent.zai.requests.length, agent.notices()]).toEqual([9, []]);
    expect(sent(agent)).not.toContain('same result');
  });

  test.each([
    ['differently', 'cat ../state; false'],
    ['in the same way', 'false'],
  ])('nor is a check that fails %s, with a new mending command each time', async (_, check) => {
    const agent = await startAgent({ settings: FREE });
    for (let round = 0; round < 5; round++) agent.zai.script(run(`echo ${round} > ../state`), run(check));
    await agent.prompt('go');
    expect([agent.zai.requests.length, agent.notices()]).toEqual([11, []]);
  });
});

describe('compaction leaves whole what the model has not answered', () => {
  const lines = (count) => Array.from({ length: count }, (_, n) => `line ${n} ${'x'.repeat(40)}`).join('\n');

  test('a long message', async () => {
    const agent = await startAgent({ settings: { contextTokens: 64_000 } });
    agent.zai.script({ text: 'An old answer.', usage: full(30_000) });
    await agent.prompt('first');
    await agent.prompt(lines(1860));
    expect(agent.notices()).toEqual([expect.stringContaining('summarized')]);
    expect(agent.zai.requests[1].messages.at(-1).content).toBe(lines(1860));
  });

  test('a fresh read', async () => {
    const agent = await startAgent({ files: { big: lines(620) }, settings: { contextTokens: 60_000 } });
    agent.zai.script({ text: 'An old answer.' }, { ...read('big'), thought: lines(80), usage: full(40_000) });
    await agent.prompt('first');
    await agent.prompt('read it');
    expect(agent.notices()).toEqual([expect.stringContaining('summarized')]);
    expect(agent.toolResults()[0].match(/line \d+ x{40}/g)).toHaveLength(620);
  });

  test('many reads in one reply share the room, and one that ends early does not count as read', async () => {
    const files = Object.fromEntries([...'abcdef'].map((name) => [name, lines(200)]));
    const agent = await startAgent({
      files,
      settings: { contextTokens: 20_000, ...FREE },
      double: { contextTokens: 20_000 },
    });
    const rewrite = (path) => ({ name: 'write_file', args: { path, content: 'gone' } });
    const cutFiles = () =>
      [...'abcdef'].filter((_, index) => agent.toolResults()[index].includes('Continue with offset'));
    let cut = [];
    agent.zai.script({ calls: [...'abcdef'].flatMap((name) => read(name).calls) }, () => {
      cut = cutFiles();
      return { calls: cut.map(rewrite) };
    });
    await agent.prompt('go');
    expect(cut.length).toBeGreaterThan(0);
    for (const name of cut) expect(agent.read(name)).toBe(lines(200));
  });
});

describe('/compact', () => {
  test("uses the chat's model where the economy model fails", async () => {
    const agent = await startAgent();
    agent.zai.sideFallback = ({ model }) =>
      model === 'glm-5.4' ? { text: 'The gist.' } : { error: { status: 400, message: 'No channel' } };
    for (const text of ['one', '/compact', 'two']) await agent.prompt(text);
    expect(sent(agent)).toContain('The gist.');
  });

  test('says when a full chat had no summary, also in a replay', async () => {
    const agent = await startAgent();
    agent.zai.script({ text: 'An answer.', usage: full(990_000) });
    agent.zai.sideFallback = { error: { status: 400, code: '1211' } };
    for (const text of ['one', '/compact']) await agent.prompt(text);
    await agent.load(agent.sessionId);
    expect(agent.notices()).toEqual(Array(2).fill(expect.stringContaining('No summary could be written')));
  });

  test('loses nothing to a spent quota', async () => {
    const agent = await startAgent();
    agent.zai.script({ text: 'A long answer.' });
    agent.zai.sideFallback = { error: { status: 429, code: '1308' } };
    await agent.prompt('one');
    await expect(agent.prompt('/compact')).rejects.toThrow('quota');
    await agent.prompt('two');
    expect(agent.zai.requests[1].messages[2].content).toBe('A long answer.');
  });
});

describe('parameters', () => {
  test.each([
    { filePath: 'a', oldString: 'one', newString: 'two' },
    { file_path: 'a', old_string: 'one', new_string: 'two', replace_all: 'true' },
    { path: 'a', file_path: 'a', edits: [{ oldText: 'one', new_str: 'two' }] },
  ])("under other agents' names are understood: %j", async (args) => {
    const agent = await startAgent({ files: { a: 'one\n' }, settings: FREE });
    await callTool(agent, 'edit_file', args);
    expect(agent.read('a')).toBe('two\n');
  });

  test('workdir is obeyed', async () => {
    const agent = await startAgent({ files: { 'sub/a': '' } });
    await callTool(agent, 'run_command', { cmd: 'touch made', workdir: 'sub' });
    expect(existsSync(join(agent.cwd, 'sub/made'))).toBe(true);
  });

  test.each([
    ['run_command', { command: 'touch a', dry_run: true }, 'no parameter dry_run. It takes: command, cwd'],
    ['write_file', { path: 'b', filePath: 'a', content: '' }, 'no parameter filePath'],
    ['edit_file', { path: 'c', edits: [{ old_text: '.', new_text: '', regex: true }] }, 'no parameter edits[0].regex'],
  ])('that are unknown stop the call before any question: %s', async (name, args, words) => {
    const agent = await startAgent({ files: { c: 'a.b' } });
    expect(await callTool(agent, name, args)).toContain(words);
    expect(agent.permissions).toEqual([]);
  });

  test('of an MCP tool are renamed only where the call would fail', () => {
    const parameters = { properties: { path: { type: 'string' }, cwd: { type: 'string' } }, required: ['path'] };
    const raw = { id: '', name: 'mcp__a__b', arguments: '{"filePath":"x","dir":"y"}' };
    expect(repairCall(raw, 'id', [{ name: raw.name, description: '', parameters }]).input).toEqual({
      path: 'x',
      dir: 'y',
    });
  });

  test('never lose a value by being renamed', () => {
    const text = { type: 'string' };
    const items = {
      type: 'object',
      properties: { old_text: text, new_text: text },
      required: ['old_text', 'new_text'],
    };
    const tool = {
      name: 't',
      description: '',
      parameters: { properties: { path: text, edits: { type: 'array', items } } },
    };
    const names = fc.shuffledSubarray([
      'path',
      'file',
      'filePath',
      'old',
      'oldString',
      'new_text',
      'new_str',
      'constructor',
    ]);
    fc.assert(
      fc.property(names, (keys) => {
        const raw = {
          id: '',
          name: 't',
          arguments: JSON.stringify(Object.fromEntries(keys.map((key) => [key, `<${key}>`]))),
        };
        for (const key of keys) expect(repairCall(raw, 'id', [tool]).arguments).toContain(`<${key}>`);
      }),
      { seed: 12 },
    );
  });
});

describe('every cut falls between characters', () => {
  const characters = ['a', '汉', '😀', '👨‍👩‍👧', '🇨🇳', 'e\u0301', '👍🏽'];
  const isWhole = (text) =>
    [...new Intl.Segmenter().segment(text)].every(({ segment }) => characters.includes(segment));

  test('in any text', () => {
    const texts = fc.array(fc.constantFrom(...characters), { maxLength: 60, size: 'max' }).map((list) => list.join(''));
    fc.assert(
      fc.property(texts, fc.integer({ min: 8, max: 100 }), (text, most) => {
        for (const piece of [headOf(text, most), tailOf(text, most)]) {
          expect(isWhole(piece)).toBe(true);
          expect(piece.length).toBeLessThanOrEqual(most);
          expect(piece.length).toBeGreaterThan(Math.min(text.length, most) - 8);
        }
        expect(
          clip(text, most + 80)
            .split(/\n\[.*\]\n/)
            .every(isWhole),
        ).toBe(true);
      }),
      { seed: 12 },
    );
  });

  test("in one very long line of a command's output", async () => {
    const files = { 'line.txt': `a${'😀👨‍👩‍👧'.repeat(9000)}` };
    const agent = await startAgent({ files, settings: FREE });
    const result = await callTool(agent, 'run_command', { command: 'cat line.txt' });
    const [handle] = /(?<=handle ")\w+/.exec(result);
    const page = await callTool(agent, 'manage_command', { handle, line: 2 });
    const output = `${result}\n${page}`.split('\n').filter((line) => !line.startsWith('['));
    expect(output.length).toBeGreaterThan(2);
    expect(output.map(isWhole)).not.toContain(false);
  });
});

describe('the first message', () => {
  const git = (agent, ...args) => execFileSync('git', args, { cwd: agent.cwd });

  test('brings the branch, the status and the tree, once, and not in the system prompt', async () => {
    const agent = await startAgent({ files: { 'src/a.ts': '', '说明.md': 'old' } });
    commitAll(agent.cwd);
    git(agent, 'checkout', '-qb', 'fix/cart');
    agent.write({ '说明.md': 'new' });
    await agent.prompt('one');
    agent.write({ later: '' });
    await agent.prompt('two');
    const [first, second] = agent.zai.requests.map(({ messages }) => messages);
    expect(first[1].content).toMatch(
      /Git branch: fix\/cart\nGit status: \n M 说明\.md\nTop of the tree: src\/, 说明\.md\n/,
    );
    expect(first[0].content).not.toContain('fix/cart');
    expect(second.slice(0, 2)).toEqual(first);
    expect(JSON.stringify(second)).not.toContain('later');
  });

  test('finds the repository of a folder that was opened through a link', async () => {
    const agent = await startAgent({ files: { 'app/a.ts': '' } });
    commitAll(agent.cwd);
    const cwd = join(agent.scratch, 'link');
    symlinkSync(join(agent.cwd, 'app'), cwd);
    agent.sessionId = (await agent.request('session/new', { cwd, mcpServers: [] })).sessionId;
    await agent.prompt('one');
    expect(agent.zai.requests[0].messages[1].content).toContain('Git status: clean');
  });

  test('in a large repository it goes without the status, which a later request appends once', async () => {
    const agent = await startAgent({ files: { 'a.txt': 'old' } });
    commitAll(agent.cwd);
    agent.write({ 'a.txt': 'new' });
    const blob = String(git(agent, 'rev-parse', 'HEAD:a.txt')).trim();
    const input = Array.from({ length: 12_000 }, (_, n) => `100644 ${blob}\tsrc/generated/modules/${n}.ts\n`).join('');
    execFileSync('git', ['update-index', '--index-info'], { cwd: agent.cwd, input });
    await agent.prompt('one');
    const [{ messages: first }] = agent.zai.requests;
    expect(first[1].content).toContain('Git status: follows in a later note\nTop of the tree: a.txt');
    const status = /Git status when this chat began: \\n M a\.txt/g;
    await vi.waitUntil(() => agent.prompt('more').then(() => sent(agent).match(status)), {
      timeout: 20_000,
      interval: 300,
    });
    await agent.prompt('last');
    expect(sent(agent).match(status)).toHaveLength(1);
    expect(agent.zai.requests.at(-1).messages.slice(0, 2)).toEqual(first);
  });

  test('takes at most 1,500 bytes for it, and says what is left out', async () => {
    const agent = await startAgent({
      files: Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`很长的文件名${n}`, ''])),
    });
    git(agent, 'init', '-q');
    await agent.prompt('go');
    const { content } = agent.zai.requests[0].messages[1];
    expect(Buffer.byteLength(content) - 'go'.length).toBeLessThanOrEqual(1500);
    expect(content.match(/and \d+ more/g)).toHaveLength(2);
  });

  test("runs no program that the repository's config names", async () => {
    const agent = await startAgent({ files: { a: 'one', '.gitattributes': 'a filter=own' } });
    commitAll(agent.cwd);
    git(agent, 'config', 'filter.own.clean', 'touch ../ran; cat');
    agent.write({ a: 'two' });
    await agent.prompt('go');
    expect(sent(agent)).toContain('Git status: not read');
    expect(existsSync(join(agent.scratch, 'ran'))).toBe(false);
  });

  test.each([{ settings: { trusted: false } }, { localTools: false }])(
    'tells nothing of the folder with %j',
    async (options) => {
      const agent = await startAgent({ files: { 'private.txt': '' }, ...options });
      await agent.prompt('go');
      expect(sent(agent)).not.toContain('private.txt');
    },
  );
});
