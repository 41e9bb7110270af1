import { rgPath } from '@vscode/ripgrep';
import iconv from 'iconv-lite';
import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
import { git } from '../../support/git.ts';
import { callTool, scratchFolder } from '../../support/tool-calls.ts';

const FILES = {
  '.gitignore': 'dist/\n*.log\n!keep.log\nsrc/made.ts\n',
  '.git/config': 'needle',
  '.env': 'KEY=needle',
  '.env.example': 'KEY=needle',
  'dist/out.ts': 'needle',
  'debug.log': 'needle',
  'keep.log': 'nothing',
  'src/a.ts': 'one\r\nconst needle = 1;\r\n',
  'src/made.ts': 'needle',
  'src/deep/b.js': '-NEEDLE',
  'src/old.c': iconv.encode('// 中文注释 pin\n', 'gbk'),
  'src/new.c': '// 中文\n',
  'image.bin': Buffer.from('\0\0\0\x01needle'),
};

describe.each(['ripgrep', 'JavaScript'])('with %s', (engine) => {
  const start = (files: object = FILES) =>
    startAgent({ files, env: { PATH: engine === 'ripgrep' ? dirname(rgPath) : scratchFolder() } });

  test('a listing respects ignore files, also from a subfolder and with a glob', async () => {
    const agent = await start();
    const list = async (args: object) => (await callTool(agent, 'list_files', args)).split('\n');
    expect(await list({ path: '.' })).toEqual([
      '.env',
      '.env.example',
      '.gitignore',
      'image.bin',
      'keep.log',
      'src/a.ts',
      'src/deep/b.js',
      'src/new.c',
      'src/old.c',
    ]);
    expect(await list({ glob: '*.{ts,js}' })).toEqual(['src/a.ts', 'src/deep/b.js']);
    expect(await list({ path: 'src', glob: '*.ts' })).toEqual(['src/a.ts']);
    expect(await list({ path: 'dist' })).toEqual(['dist/out.ts']);
  });

  test('a large folder is summarized', async () => {
    const many = Array.from({ length: 400 }, (_, index) => [`data/${index}.json`, '']);
    const agent = await start({ ...Object.fromEntries(many), 'src/a.ts': '', README: '' });
    expect(await callTool(agent, 'list_files', {})).toBe('README\ndata/ (400 files)\nsrc/ (1 files)');
    expect(await callTool(agent, 'list_files', { path: 'data' })).toMatch(/\[100 more/);
  });

  test('a search skips ignored files, binaries, secrets and links', async () => {
    const agent = await start();
    agent.write({ private: 'needle' }, agent.home);
    symlinkSync(agent.home, join(agent.cwd, 'home'));
    symlinkSync('.env', join(agent.cwd, 'settings'));
    expect(await callTool(agent, 'search_files', { pattern: 'needle' })).toBe(
      '.env.example\n1|KEY=needle\n\nsrc/a.ts\n2|const needle = 1;',
    );
    expect(await callTool(agent, 'search_files', { pattern: 'needle', glob: '.env' })).toMatch(
      /^No matches\.\n[^]*\[Likely secrets[^:]*: \.env\]$/,
    );
    expect(agent.permissions).toEqual([]);
  });

  test('case, globs, one file, line ends and a leading dash work', async () => {
    const agent = await start();
    const search = (args: object) => callTool(agent, 'search_files', args);
    expect(await search({ pattern: '-needle', ignore_case: true })).toBe('src/deep/b.js\n1|-NEEDLE');
    expect(await search({ pattern: '(?i)needle', glob: 'src/**/*.ts' })).toBe('src/a.ts\n2|const needle = 1;');
    expect(await search({ pattern: '^one$' })).toBe('src/a.ts\n1|one');
    expect(await search({ pattern: 'one', path: 'src/a.ts' })).toBe('src/a.ts\n1|one');
    expect(await search({ pattern: 'call(' })).toBe(await search({ pattern: 'call\\(' }));
    expect(await search({ pattern: '(call|run' })).toMatch(/Invalid regular expression.*put \\ before it/);
  });

  test('a GBK file is found and shown like a UTF-8 one', async () => {
    const agent = await start();
    expect(await callTool(agent, 'search_files', { pattern: '中文' })).toBe(
      'src/new.c\n1|// 中文\n\nsrc/old.c\n1|// 中文注释 pin',
    );
    expect(await callTool(agent, 'search_files', { pattern: 'pin' })).toBe('src/old.c\n1|// 中文注释 pin');
  });

  test('long lines and many matches are bounded', async () => {
    const many = Array.from({ length: 10 }, (_, index) => [`${index}.txt`, 'hit\n'.repeat(100)]);
    const agent = await start({ ...Object.fromEntries(many), 'min.js': `${'中'.repeat(1e5)}needle${'x'.repeat(1e5)}` });
    expect(await callTool(agent, 'search_files', { pattern: 'needle' })).toMatch(/^min\.js\n1\|…中{80}needlex{154}…$/);
    const result = await callTool(agent, 'search_files', { pattern: 'hit' });
    expect(result.match(/\|hit/g)).toHaveLength(150);
    expect(result).toMatch(/stopped early/);
  });

  test('a folder that is named, by the path or in the glob, is covered whatever ignores it', async () => {
    const agent = await start({
      '.gitignore': 'dist/\n',
      '.venv/.gitignore': '*\n',
      '.venv/lib/pkg/a.py': 'needle',
      'dist/js/out.js': 'needle',
      'node_modules/effect/package.json': 'needle',
    });
    const names = (args: object) => callTool(agent, 'search_files', { pattern: 'needle', names_only: true, ...args });
    expect(await names({ path: '.venv/lib/pkg' })).toBe('.venv/lib/pkg/a.py');
    expect(await names({ path: '.venv' })).toBe('.venv/lib/pkg/a.py');
    expect(await names({ glob: 'dist/**/*.js' })).toBe('dist/js/out.js');
    expect(await names({ glob: '**/node_modules/effect/package.json' })).toBe('node_modules/effect/package.json');
    expect(await names({})).toMatch(/^No matches\.\n\[Ignored.*: dist\/, node_modules\/, .*\.venv\/lib\/\]$/);
  });

  test.each([true, false])('a * above the project hides nothing (a repository: %s)', async (isRepository) => {
    const agent = await start({ 'src/a.ts': 'needle' });
    agent.write({ '.gitignore': '*\n', '.ignore': '*\n' }, agent.scratch);
    git(isRepository ? agent.cwd : agent.scratch, 'init', '--quiet');
    expect(await callTool(agent, 'list_files', {})).toBe('src/a.ts');
    expect(await callTool(agent, 'search_files', { pattern: 'needle', path: 'src' })).toBe('src/a.ts\n1|needle');
  });

  test('a glob is read in every way that it may be meant', async () => {
    const [auth, slug, source] = ['app/(auth)/page.tsx', 'app/[...slug]/page.tsx', 'src/a.ts'];
    const agent = await start({ [auth]: 'x', [slug]: 'x', [source]: 'x' });
    for (const [args, found] of [
      [{ glob: 'app/(auth)/**' }, auth],
      [{ glob: 'app/\\(auth\\)/*.{ts,tsx}' }, auth],
      [{ glob: 'app\\(auth)\\*' }, auth],
      [{ glob: 'app/[...slug]/*' }, slug],
      [{ glob: 'src/**/*.ts', path: 'src' }, source],
      [{ glob: `${agent.cwd}/src/**/a.ts` }, source],
      [{ glob: 'src\\*.ts' }, source],
      [{ glob: '*.js, *.ts' }, source],
      [{ glob: 'src' }, source],
      [{ glob: '!*.tsx' }, source],
    ])
      expect(await callTool(agent, 'search_files', { pattern: 'x', names_only: true, ...args }), args.glob).toBe(found);
  });

  test('links are listed as links, and can be entered by name', async () => {
    const agent = await start({ 'real/a.ts': 'needle' });
    symlinkSync('real', join(agent.cwd, 'linked'));
    symlinkSync('gone', join(agent.cwd, 'broken'));
    expect(await callTool(agent, 'list_files', {})).toBe(
      'broken (broken link to gone)\nlinked/ (link to real)\nreal/a.ts',
    );
    expect(await callTool(agent, 'list_files', { glob: 'linked/*.ts' })).toMatch(/^No files\.\n\[Links.*linked\]$/);
    expect(await callTool(agent, 'list_files', { path: 'linked' })).toBe('real/a.ts');
  });

  test('context lines are marked, and runs of them are parted', async () => {
    const agent = await start({ a: 'a\nhit\nb\nhit\nc\nd\ne\nhit\n' });
    expect(await callTool(agent, 'search_files', { pattern: 'hit', context: 1 })).toBe(
      'a\n1-a\n2|hit\n3-b\n4|hit\n5-c\n--\n7-e\n8|hit',
    );
    expect(await callTool(agent, 'search_files', { pattern: 'a\\nhit' })).toMatch(/cannot span lines/);
  });

  test('a log past the limit for text is searched, by its path and with its folder', async () => {
    const agent = await start({ 'big.txt': `${`${'x'.repeat(999)}\n`.repeat(35_000)}错误 42\n` });
    for (const path of ['big.txt', '.'])
      expect(await callTool(agent, 'search_files', { pattern: '错误', path })).toBe('big.txt\n35001|错误 42');
  });

  test('a pattern that backtracks without end does not hang', async () => {
    const agent = await start({ a: `${'a'.repeat(60)}!` });
    expect(await callTool(agent, 'search_files', { pattern: '^(a+)+$' })).toMatch(/takes too long|No matches/);
  });
});
