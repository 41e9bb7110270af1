import { RequestError } from '@agentclientprotocol/sdk/unstable';
import iconv from 'iconv-lite';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { STALE_FILE } from '../../../src/protocol/meta.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { callTool, editFile, runCommand } from '../../support/tool-calls.ts';

const FS = { readTextFile: true, writeTextFile: true };

describe('a client with no capabilities', () => {
  test('gets no file or command run for it without --local-tools', async () => {
    const agent = await startAgent({ files: { a: 'one' }, localTools: false });
    for (const result of [
      await callTool(agent, 'read_file', { path: 'a' }),
      await callTool(agent, 'search_files', { pattern: 'o' }),
      await editFile(agent, 'a', 'one', 'two'),
      await runCommand(agent, 'true'),
    ]) {
      expect(result).toMatch(/does not offer .*--local-tools/);
    }
    expect(agent.permissions).toEqual([]);
    expect(agent.zai.requests[0].tools.map((tool) => tool.function.name)).not.toContain('language');
  });
});

describe('a client that takes every file for UTF-8', () => {
  const handlers = {
    'fs/read_text_file': ({ path }) => ({ content: readFileSync(path, 'utf8') }),
    'fs/write_text_file': ({ path, content }) => writeFileSync(path, content),
  };
  const start = (files: object, localTools = false) =>
    startAgent({ files, handlers, localTools, capabilities: { fs: FS } });

  test('still keeps the mark and each line ending, and can create a file', async () => {
    const agent = await start({ a: '\uFEFFa\r\nb\nc\r\n' });
    await editFile(agent, 'a', 'c', 'c\nd');
    await callTool(agent, 'write_file', { path: 'new', content: 'x' });
    expect([agent.read('a'), agent.read('new')]).toEqual(['\uFEFFa\r\nb\nc\r\nd\r\n', 'x']);
  });

  test.each([
    [false, /could damage it/, '# 中文\nn=1'],
    [true, /^Changed/, '# 中文\nn=2'],
  ])('is never handed a GBK file to write (local tools: %s)', async (localTools, answer, text) => {
    const agent = await start({ a: iconv.encode('# 中文\nn=1', 'gbk') }, localTools);
    expect(await callTool(agent, 'read_file', { path: 'a' })).toBe('1|# 中文\n2|n=1');
    expect(await editFile(agent, 'a', 'n=1', 'n=2')).toMatch(answer);
    expect(readFileSync(join(agent.cwd, 'a'))).toEqual(iconv.encode(text, 'gbk'));
  });
});

test("another client's terminal gets a shell with closed input, is released, and its output is cleaned", async () => {
  const calls = [];
  const handlers = {
    'terminal/create': (params) => (calls.push(params), { terminalId: 't1' }),
    'terminal/wait_for_exit': () => ({ exitCode: 2 }),
    'terminal/output': () => (calls.push('output'), { output: '1%\r\x1b[31mfailed\x1b[0m\r\n', truncated: false }),
    'terminal/release': () => void calls.push('release'),
  };
  const agent = await startAgent({ handlers, localTools: false, capabilities: { terminal: true } });
  expect(await runCommand(agent, 'make all')).toBe('failed\n[Exit code 2]');
  const env = expect.arrayContaining([
    { name: 'GIT_PAGER', value: 'cat' },
    { name: 'Z_AI_API_KEY', value: '' },
  ]);
  expect(calls).toMatchObject([
    { command: '/bin/bash', args: ['-c', 'exec </dev/null; make all'], cwd: agent.cwd, env },
    'output',
    'release',
  ]);
  expect(agent.cards()[0].content).toEqual([{ type: 'terminal', terminalId: 't1' }]);
});

describe('a client with buffers and language servers', () => {
  /** `buffers` are by file name, and stand in for what is on disk. */
  async function start(buffers: Record<string, string>, extra: object = {}, onSave = (text: string) => text) {
    const handlers = {
      '_glm/environment': () => ({
        shell: { path: 'powershell.exe', kind: 'powershell', label: 'Windows PowerShell 5.1' },
      }),
      '_glm/unsaved': () => ({
        files: Object.entries(buffers).map(([name, text]) => ({ path: join(agent.cwd, name), text })),
      }),
      '_glm/language/problems': () => ({ problems: [], unchecked: [] }),
      'fs/read_text_file': ({ path }) => ({ content: buffers[basename(path)] }),
      'fs/write_text_file': ({ path, content, _meta }) => {
        if (_meta.glm.expectedText !== buffers[basename(path)]) throw new RequestError(STALE_FILE, 'Stale');
        buffers[basename(path)] = onSave(content);
      },
      ...extra,
    };
    const files = Object.fromEntries(Object.keys(buffers).map((name) => [name, 'on disk']));
    const capabilities = { fs: FS, _meta: { glm: { events: true, methods: Object.keys(handlers) } } };
    const agent = await startAgent({ files, handlers, capabilities, localTools: false });
    return agent;
  }

  test('the prompt names its shell, and the tool definitions stay small', async () => {
    const agent = await start({});
    await agent.prompt('hi');
    const { messages, tools } = agent.zai.requests[0];
    const bytes = (pattern: RegExp) => JSON.stringify(tools.filter((tool) => pattern.test(tool.function.name))).length;
    expect(messages[0].content).toContain('Shell: Windows PowerShell 5.1');
    expect(bytes(/_files?$|_command$|^language$/)).toBeLessThan(6000);
    expect(bytes(/^web_|^image_/)).toBeLessThan(1400);
  });

  test('a search sees unsaved text in place of the disk', async () => {
    const agent = await start({ 'a.ts': 'in the buffer' });
    expect(await callTool(agent, 'search_files', { pattern: 'buffer|disk' })).toBe('a.ts\n1|in the buffer');
  });

  test('the model learns what a formatter changed, and may then rewrite the file', async () => {
    const agent = await start({ 'a.ts': 'main();\n' }, {}, (text) => text.replace(/^import.*\n/, ''));
    await callTool(agent, 'read_file', { path: 'a.ts' });
    expect(await editFile(agent, 'a.ts', 'main', 'import x from "x";\nstart')).toMatch(
      /formatter:\n@@ line 1 @@\n-import x/,
    );
    expect(await callTool(agent, 'write_file', { path: 'a.ts', content: 'end();\n' })).toBe('Changed a.ts.');
  });

  test('a write that the client finds stale is reported as not written', async () => {
    const agent = await start(
      { 'a.ts': 'one' },
      { 'fs/write_text_file': () => Promise.reject(new RequestError(STALE_FILE, 'Stale')) },
    );
    expect(await editFile(agent, 'a.ts', 'one', 'two')).toBe(
      'a.ts was not written: it changed just now. Read it again.',
    );
  });

  test.each([
    [
      ({ paths: [path] }) => ({
        problems: [{ path, line: 1, column: 2, severity: 'error', message: 'No such name' }],
        unchecked: [],
      }),
      'New problems:\na.ts:1:2 error: No such name',
    ],
    [() => ({ problems: [], unchecked: [] }), 'No new errors.'],
    [({ paths }) => ({ problems: [], unchecked: paths }), 'Not checked (no language server answered): a.ts'],
    [
      ({ paths }) => ({ problems: [], unchecked: [], skipped: paths, unserved: ['typescript'] }),
      'Not checked, now or later: no language server here checks typescript.',
    ],
    [() => Promise.reject(new Error('Crashed')), 'Not checked (no language server answered): a.ts'],
  ])('an edit reports its problems, and silence is never "no problems" (%#)', async (check, expected) => {
    const agent = await start({ 'a.ts': 'one' }, { '_glm/language/new_problems': check });
    expect(await editFile(agent, 'a.ts', 'one', 'two')).toBe(`Changed a.ts.\n${expected}`);
  });

  test('edits in a row are checked once, after the last, even if that one fails', async () => {
    const asked = [];
    const check = ({ paths }) => {
      asked.push(paths.map((path) => basename(path)));
      return { problems: [], unchecked: [], skipped: paths.filter((path) => path.endsWith('.md')) };
    };
    const agent = await start(
      { 'a.ts': 'one', 'b.ts': 'one', 'c.md': 'one', 'd.md': 'one' },
      { '_glm/language/new_problems': check },
    );
    const write = (path) => ({ name: 'edit_file', args: { path, edits: [{ old_text: 'one', new_text: 'two' }] } });
    const failing = { name: 'edit_file', args: { path: 'a.ts', edits: [{ old_text: 'absent', new_text: '' }] } };
    const read = { name: 'read_file', args: { path: 'a.ts' } };
    agent.zai.script({ calls: [write('b.ts'), write('c.md'), failing, read, write('d.md')] }, { text: 'Done.' });
    await agent.prompt('Edit.');
    expect(asked).toEqual([['b.ts', 'c.md'], ['d.md']]);
    const [first, second, third, , last] = agent.toolResults();
    expect([first, second, last]).toEqual(['Changed b.ts.', 'Changed c.md.', 'Changed d.md.']);
    expect(third).toMatch(/\nAfter all these edits: No new errors in b\.ts\.$/);
  });

  test('a symbol is found by name, as a whole word, near the line that the model gave', async () => {
    const locate = ({ path, line, column }) => ({ places: [{ path, line, column, preview: ' here' }] });
    const agent = await start({ 'a.ts': '\nsubtotal = cart.total;\n' }, { '_glm/language/locate': locate });
    expect(
      await callTool(agent, 'language', { action: 'references', path: 'a.ts', line: 1, symbol: 'cart.total' }),
    ).toBe('a.ts:2:17 here');
    expect(await callTool(agent, 'language', { action: 'hover', path: 'a.ts', symbol: 'tax' })).toBe(
      '"tax" is not in a.ts.',
    );
  });

  test('a rename is one review of all its files', async () => {
    const buffers = { 'a.ts': 'let x;', 'b.ts': 'use(x);' };
    const rename = ({ newName }) => ({
      changes: Object.entries(buffers).map(([name, oldText]) => ({
        path: join(agent.cwd, name),
        oldText,
        newText: oldText.replace('x', newName),
      })),
    });
    const agent = await start(buffers, { '_glm/language/rename': rename });
    const args = { action: 'rename', path: 'a.ts', line: 1, symbol: 'x', new_name: 'y' };
    agent.onPermission = choose('reject_once');
    await callTool(agent, 'language', args);
    expect(agent.permissions[0].toolCall).toMatchObject({
      kind: 'edit',
      content: [{ newText: 'let y;' }, { newText: 'use(y);' }],
    });
    expect(buffers['a.ts']).toBe('let x;');
    agent.onPermission = choose('allow_once');
    expect(await callTool(agent, 'language', args)).toBe('Changed a.ts.\nChanged b.ts.');
    expect(buffers).toEqual({ 'a.ts': 'let y;', 'b.ts': 'use(y);' });
  });
});
