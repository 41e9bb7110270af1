import { rgPath } from '@vscode/ripgrep';
import iconv from 'iconv-lite';
import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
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
    expect(await callTool(agent, 'search_files', { pattern: 'needle', glob: '.env' })).toBe('No matches.');
    expect(agent.permissions).toEqual([]);
  });

  test('case, globs, one file, line ends and a leading dash work', async () => {
    const agent = await start();
    const search = (args: object) => callTool(agent, 'search_files', args);
    expect(await search({ pattern: '-needle', ignore_case: true })).toBe('src/deep/b.js\n1|-NEEDLE');
    expect(await search({ pattern: '(?i)needle', glob: 'src/**/*.ts' })).toBe('src/a.ts\n2|const needle = 1;');
    expect(await search({ pattern: '^one$' })).toBe('src/a.ts\n1|one');
    expect(await search({ pattern: 'one', path: 'src/a.ts' })).toBe('src/a.ts\n1|one');
    expect(await search({ pattern: 'call(' })).toMatch(/regex parse error|Invalid regular expression/);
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

  test('a pattern that backtracks without end does not hang', async () => {
    const agent = await start({ a: `${'a'.repeat(60)}!` });
    expect(await callTool(agent, 'search_files', { pattern: '^(a+)+$' })).toMatch(/takes too long|No matches/);
  });
});
