import iconv from 'iconv-lite';
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { onePagePdf } from '../../support/pdf.ts';
import { callTool, editFile, warningOf } from '../../support/tool-calls.ts';

const hex = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const bytesOf = (agent, name: string) => readFileSync(join(agent.cwd, name));
const numbered = (count: number) => Array.from({ length: count }, (_, index) => `line ${index + 1}\n`).join('');

async function rewrite(agent, path: string, content: string) {
  await callTool(agent, 'read_file', { path });
  return callTool(agent, 'write_file', { path, content });
}

describe('bytes', () => {
  test.each([
    ['GBK', hex('23 d6d0 cec4 0a 6e3d31'), 'n=1', 'n=2', hex('23 d6d0 cec4 0a 6e3d32')],
    ['Shift-JIS', iconv.encode('表示', 'shiftjis'), '表示', '表示設定', iconv.encode('表示設定', 'shiftjis')],
    ['UTF-16', hex('fffe 7800 3d00 3100'), '1', '2', hex('fffe 7800 3d00 3200')],
    ['mixed endings', 'a\r\nb\nc\r\n', 'c', 'd', 'a\r\nb\nd\r\n'],
    ['CRLF', 'p\r\nq\r\n', 'p\nq', 'p\nz\nq', 'p\r\nz\r\nq\r\n'],
    ['tabs', 'all:\n\techo a\n', '    echo a', '    echo b', 'all:\n\techo b\n'],
  ])('an edit keeps %s', async (_name, before, from, to, after) => {
    const agent = await startAgent({ files: { file: before } });
    expect(await editFile(agent, 'file', from, to)).toBe('Changed file.');
    expect(bytesOf(agent, 'file')).toEqual(Buffer.from(after));
  });

  test('an emoji for a Shift-JIS file is refused before the user is asked', async () => {
    const agent = await startAgent({ files: { 'a.txt': iconv.encode('表示', 'shiftjis') } });
    expect(await editFile(agent, 'a.txt', '表示', '表示😀')).toMatch(/shiftjis, which cannot hold "😀"/);
    expect(agent.permissions).toEqual([]);
    expect(bytesOf(agent, 'a.txt')).toEqual(iconv.encode('表示', 'shiftjis'));
  });

  test('a file keeps exactly one byte order mark, and the model never sees it', async () => {
    const agent = await startAgent({ files: { 'a.xml': '\uFEFF<a>1</a>' } });
    await editFile(agent, 'a.xml', '<a>1', '<a>2');
    await editFile(agent, 'a.xml', '<a>2', '<a>3');
    expect(await callTool(agent, 'read_file', { path: 'a.xml' })).toBe('1|<a>3</a>');
    await callTool(agent, 'write_file', { path: 'a.xml', content: '\uFEFF<a>4</a>' });
    expect(agent.read('a.xml')).toBe('\uFEFF<a>4</a>');
  });

  test('a rewrite keeps CRLF and the presence or absence of the final newline', async () => {
    const agent = await startAgent({ files: { ended: 'a\r\nb\r\n', open: 'a\r\nb' } });
    await rewrite(agent, 'ended', 'x\ny\nz');
    await rewrite(agent, 'open', 'x\ny\n');
    expect([agent.read('ended'), agent.read('open')]).toEqual(['x\r\ny\r\nz\r\n', 'x\r\ny']);
  });

  test.each([false, true])(
    'dollar patterns are literal, and the preview is what is saved (replace_all: %s)',
    async (all) => {
      const agent = await startAgent({ files: { a: 'k=OLD' } });
      await editFile(agent, 'a', 'OLD', "$$-$&-$'", all);
      expect(agent.read('a')).toBe("k=$$-$&-$'");
      expect(agent.permissions[0].toolCall.content).toEqual([
        { type: 'diff', path: join(agent.cwd, 'a'), oldText: 'k=OLD', newText: agent.read('a') },
      ]);
    },
  );

  test('the mode and both kinds of link survive, and the approval names the target', async () => {
    const agent = await startAgent({ files: { 'real.sh': 'one' } });
    const [real, alias, twin] = ['real.sh', 'alias.sh', 'twin.sh'].map((name) => join(agent.cwd, name));
    chmodSync(real, 0o755);
    symlinkSync('real.sh', alias);
    linkSync(real, twin);
    await editFile(agent, 'alias.sh', 'one', '2');
    expect(agent.permissions[0].toolCall.title).toBe('Edit real.sh');
    expect([agent.read('real.sh'), agent.read('twin.sh')]).toEqual(['2', '2']);
    expect(lstatSync(alias).isSymbolicLink()).toBe(true);
    expect(statSync(real).mode & 0o777).toBe(0o755);
  });

  test.each(['我的 项目/[id] (1)/a#b%20.ts', "it's $HOME/-x.ts", 'cafe\u0301/a.ts'])(
    'the odd name %s works',
    async (name) => {
      const agent = await startAgent({ files: { [name]: 'one\n' } });
      await editFile(agent, name.normalize(), 'one', 'two');
      expect(agent.read(name)).toBe('two\n');
      expect(await callTool(agent, 'search_files', { pattern: 'two' })).toBe(`${name}\n1|two`);
    },
  );
});

describe('writing', () => {
  test('a new file gets its folders, and its card goes from pending to completed', async () => {
    const agent = await startAgent();
    expect(await callTool(agent, 'write_file', { path: 'a/b/c.txt', content: 'hi\n' })).toBe('Created a/b/c.txt.');
    expect(agent.read('a/b/c.txt')).toBe('hi\n');
    expect(agent.cards()[0]).toMatchObject({
      kind: 'edit',
      statuses: ['pending', 'in_progress', 'completed'],
      content: [{ oldText: null, newText: 'hi\n' }],
    });
  });

  test('a file that the model has not read, or that changed since, is not overwritten', async () => {
    const agent = await startAgent({ files: { a: 'a=1\nb=1\n' } });
    expect(await callTool(agent, 'write_file', { path: 'a', content: 'x' })).toMatch(/have not read it/);
    await callTool(agent, 'read_file', { path: 'a' });
    await editFile(agent, 'a', 'a=1', 'a=2');
    agent.write({ a: 'a=1\nb=1\n' });
    await editFile(agent, 'a', 'b=1', 'b=2');
    expect(await callTool(agent, 'write_file', { path: 'a', content: 'a=2\nb=3\n' })).toMatch(
      /has changed since you read it/,
    );
    expect(agent.read('a')).toBe('a=1\nb=2\n');
  });

  test.each(['accept_edits', 'bypass_permissions'])('a rewrite with a placeholder asks even in %s', async (mode) => {
    const agent = await startAgent({ files: { a: numbered(200) } });
    await agent.setMode(mode);
    agent.onPermission = choose('reject_once');
    await rewrite(agent, 'a', `${numbered(5)}// ... rest unchanged\n`);
    expect(warningOf(agent.permissions[0])).toMatch(/placeholder.*200 lines become 6/);
    expect(agent.read('a')).toBe(numbered(200));
  });

  test('200 edits are made in one call, and 201 are refused', async () => {
    const agent = await startAgent({ files: { a: numbered(201) } });
    const edits = Array.from({ length: 201 }, (_, index) => ({ old_text: `line ${index + 1}\n`, new_text: '' }));
    expect(await callTool(agent, 'edit_file', { path: 'a', edits })).toMatch(/^Not run[^]*200/);
    await callTool(agent, 'edit_file', { path: 'a', edits: edits.slice(1) });
    expect(agent.read('a')).toBe('line 1\n');
  });

  test('a rejection changes neither bytes nor time, and creates no folder', async () => {
    const agent = await startAgent({ files: { a: 'one' } });
    const { mtimeMs } = statSync(join(agent.cwd, 'a'));
    agent.onPermission = choose('reject_once');
    await editFile(agent, 'a', 'one', 'two');
    await callTool(agent, 'write_file', { path: 'new/b', content: 'x' });
    expect([agent.read('a'), statSync(join(agent.cwd, 'a')).mtimeMs, existsSync(join(agent.cwd, 'new'))]).toEqual([
      'one',
      mtimeMs,
      false,
    ]);
  });

  test("the user's version of a proposal is what is written, and the model is told", async () => {
    const agent = await startAgent({ files: { a: 'one\r\n' } });
    agent.onPermission = choose('allow_once', { edited: { [join(agent.cwd, 'a')]: 'mine\n' } });
    expect(await editFile(agent, 'a', 'one', 'two')).toMatch(/user changed your proposal[^]*-two\n\+mine/);
    expect(agent.read('a')).toBe('mine\r\n');
    agent.onPermission = choose('allow_once', { edited: { [join(agent.cwd, 'a')]: 'mine\n' } });
    expect(await editFile(agent, 'a', 'mine', 'two')).toMatch(/dropped every change/);
  });

  test('a change elsewhere during the review is kept, and the proposal is shown again', async () => {
    const agent = await startAgent({ files: { a: numbered(20) } });
    agent.onPermission = (request) => {
      agent.write({ a: `${numbered(20)}mine\n` });
      return choose('allow_once')(request);
    };
    await rewrite(agent, 'a', numbered(20).replace('line 1', 'first'));
    expect(agent.permissions).toHaveLength(2);
    expect(agent.read('a')).toBe(`${numbered(20).replace('line 1', 'first')}mine\n`);
    expect(agent.permissions[1].toolCall.content[0].newText).toBe(agent.read('a'));
  });

  test.each([
    ['changed', (path) => writeFileSync(path, 'mine\n'), ['a']],
    ['deleted', (path) => rmSync(path), []],
  ])('a proposal whose lines were %s during the review is refused', async (what, meddle, left) => {
    const agent = await startAgent({ files: { a: 'one\n' } });
    agent.onPermission = (request) => {
      meddle(join(agent.cwd, 'a'));
      return choose('allow_once')(request);
    };
    expect(await editFile(agent, 'a', 'one', 'two')).toMatch(
      new RegExp(`Nothing was written.* ${what} during the review`),
    );
    expect(readdirSync(agent.cwd).map((name) => [name, agent.read(name)])).toEqual(
      left.map((name) => [name, 'mine\n']),
    );
  });

  test('a file that became a link during the review is not written through', async () => {
    const agent = await startAgent();
    agent.onPermission = (request) => {
      symlinkSync(join(agent.home, 'target'), join(agent.cwd, 'a'));
      return choose('allow_once')(request);
    };
    expect(await callTool(agent, 'write_file', { path: 'a', content: 'x' })).toMatch(/leads to another file/);
    expect(existsSync(join(agent.home, 'target'))).toBe(false);
  });

  test('a small edit to a large file adds little to the saved chat', async () => {
    const agent = await startAgent({ files: { big: numbered(100_000) } });
    await editFile(agent, 'big', 'line 50000\n', 'middle\n');
    expect(agent.cards()[0].content[0].newText).toBe(
      'line 49997\nline 49998\nline 49999\nmiddle\nline 50001\nline 50002\nline 50003\n',
    );
    expect(statSync(join(agent.sessionDir, `${agent.sessionId}.jsonl`)).size).toBeLessThan(40_000);
  });
});

describe('reading', () => {
  test('a 5 MB line comes in pages, and the next turn works', async () => {
    const agent = await startAgent({ files: { 'data.json': JSON.stringify('x'.repeat(5e6)) } });
    const page = await callTool(agent, 'read_file', { path: 'data.json' });
    expect(page.length).toBeLessThan(41_000);
    expect(page).toMatch(/Continue with offset 1, column 40001/);
    expect(await agent.prompt('hi')).toMatchObject({ stopReason: 'end_turn' });
  });

  test('offset and limit choose the lines', async () => {
    const agent = await startAgent({ files: { a: numbered(10) } });
    expect(await callTool(agent, 'read_file', { path: 'a', offset: 3, limit: 1 })).toBe(
      '3|line 3\n[Lines 3-3 of 10. Continue with offset 4.]',
    );
    expect(await callTool(agent, 'read_file', { path: 'a', offset: -1 })).toBe('10|line 10');
    expect(await callTool(agent, 'read_file', { path: 'a', offset: 11 })).toBe('The file has only 10 lines.');
  });

  test('what cannot be read gets a clear answer', async () => {
    const agent = await startAgent({
      files: { 'a.bin': hex('00010203'), 'src/app.tsx': '', huge: '', 'bad.pdf': 'no' },
    });
    truncateSync(join(agent.cwd, 'huge'), 32 * 2 ** 20 + 1);
    const answers = {
      'a.bin': /binary/,
      src: /is a folder/,
      'src/app.ts': /does not exist.*app\.tsx/,
      huge: /limit for text is 32 MB/,
      'bad.pdf': /damaged/,
      'a\0': /not a valid path/,
    };
    for (const [path, answer] of Object.entries(answers))
      expect(await callTool(agent, 'read_file', { path })).toMatch(answer);
  });

  test('a PDF past the page limit is refused', async () => {
    const ids = Array.from({ length: 2001 }, (_, index) => index + 3);
    const pdf = `%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[${ids.map((id) => `${id} 0 R`).join(' ')}]/Count ${ids.length}>> endobj
${ids.map((id) => `${id} 0 obj <</Type/Page/Parent 2 0 R>> endobj`).join('\n')}
trailer <</Root 1 0 R>>`;
    const agent = await startAgent({ files: { 'a.pdf': pdf } });
    expect(await callTool(agent, 'read_file', { path: 'a.pdf' })).toMatch(/2001 pages, and the limit is 2000/);
  });

  test('a PDF is read without the Iterator global, which Node 20 lacks', () => {
    const script = `
      import { extractPages } from ${JSON.stringify(new URL('../../../src/agent/tools/reading/pdf-pages.ts', import.meta.url).href)};
      delete globalThis.Iterator;
      console.log(JSON.stringify(await extractPages(new TextEncoder().encode(process.argv[1]), 1)));`;
    const args = ['--input-type=module', '-e', script, onePagePdf('BT /F 12 Tf 9 200 Td (Hi) Tj ET')];
    expect(JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }))).toEqual({ pages: ['Hi'] });
  });

  test('a PDF gives its text', async () => {
    const agent = await startAgent({
      files: {
        'a.pdf': onePagePdf('BT /F 12 Tf 9 200 Td (Retry twice) Tj 0 -20 Td (then fail) Tj ET'),
        'drawn.pdf': onePagePdf('9 9 90 90 re f'),
      },
    });
    expect(await callTool(agent, 'read_file', { path: 'a.pdf' })).toBe('1|[Page 1]\n2|Retry twice\n3|then fail');
    expect(await callTool(agent, 'read_file', { path: 'drawn.pdf' })).toMatch(
      /Page 1 is a picture or drawing that cannot be read/,
    );
  });
});
