import { rgPath } from '@vscode/ripgrep';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseGlob } from '../../../src/system/search/glob.ts';
import { listFiles } from '../../../src/system/search/list-files.ts';
import { compilePattern } from '../../../src/system/search/pattern.ts';
import { narrowDown } from '../../../src/system/search/ripgrep.ts';
import { searchFiles } from '../../../src/system/search/search-files.ts';
import { git } from '../../support/git.ts';
import { needProgram } from '../../support/programs.ts';
import { scratchFolder } from '../../support/tool-calls.ts';
import { writeFiles } from '../../support/write-files.ts';

const { signal } = new AbortController();

async function search(folder: string, pattern: string, ripgrep: string | undefined, glob?: string) {
  const wanted = { regex: compilePattern({ pattern }), context: 0, limit: 50 };
  const env = { PATH: process.env.PATH, HOME: folder };
  return Array.fromAsync(
    searchFiles({ folder, pattern, ripgrep, signal, env, glob: await parseGlob(glob), ...wanted }),
  );
}

const folders = fc.array(fc.constantFrom('a', 'b', 'build', '(x)', '[id]', '中 文'), { maxLength: 3 });
const pathTo = (name: fc.Arbitrary<string>) =>
  fc.tuple(folders, name).map(([above, last]) => [...above, last].join('/'));
const file = pathTo(fc.constantFrom('f.ts', 'g.log', '.h', '-k.ts', 'F.TS'));
const rule = fc
  .tuple(
    fc.constantFrom('', '', '!'),
    fc.constantFrom(
      '*',
      '*/',
      '*.log',
      'build',
      'build/',
      '/a',
      'a/b',
      'a/*',
      'a/**',
      '**/b/f.ts',
      '\\[id]',
      '[fg].*',
      '(x)/',
      '*.{ts,log}',
      'f.ts ',
      '# a',
    ),
  )
  .map((parts) => parts.join(''));
const rules = fc
  .tuple(fc.array(rule, { minLength: 1, maxLength: 3 }), fc.constantFrom('\n', '\r\n'))
  .map(([lines, end]) => lines.join(end) + end);

test(
  'on any tree, what is listed is what Git does not ignore, every engine finds the same, and the rest is named',
  { tags: 'slow' },
  async () => {
    const engines = [rgPath, needProgram('rg')];
    const folder = scratchFolder();
    git(folder, 'init', '--quiet');
    await fc.assert(
      fc.asyncProperty(
        fc.uniqueArray(file, { minLength: 4, maxLength: 12 }),
        fc.array(
          fc.tuple(
            fc.oneof(
              fc.constantFrom('.gitignore', '.git/info/exclude', 'a/.gitignore'),
              pathTo(fc.constant('.gitignore')),
            ),
            rules,
          ),
          { maxLength: 4 },
        ),
        fc.constantFrom(undefined, '*.ts', '**/(x)/**', '!*.log', '*.{ts,log}'),
        async (files, ignoreFiles, glob) => {
          for (const name of [
            ...readdirSync(folder).filter((each) => each !== '.git'),
            '.git/index',
            '.git/info/exclude',
          ])
            rmSync(join(folder, name), { recursive: true, force: true });
          await writeFiles(folder, Object.fromEntries([...files.map((path) => [path, 'needle\n']), ...ignoreFiles]));
          git(folder, '--literal-pathspecs', 'add', '--force', '--', files[0]);

          const byGit = git(folder, 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
            .split('\0')
            .filter(Boolean);
          const env = { PATH: process.env.PATH, HOME: folder };
          expect((await Array.fromAsync(listFiles({ folder, env, signal }))).sort()).toEqual(byGit.sort());

          const findings = await search(folder, 'needle', undefined, glob);
          for (const ripgrep of engines) expect(await search(folder, 'needle', ripgrep, glob)).toEqual(findings);
          const isTold = (path: string) =>
            findings.some((each) => each.path === path || ('skipped' in each && path.startsWith(each.path)));
          expect(files.filter((await parseGlob(glob)).matches).filter((path) => !isTold(path))).toEqual([]);
        },
      ),
      { numRuns: 20 },
    );
  },
);

test('a pattern means what it means to ripgrep', async () => {
  const folder = scratchFolder();
  const lines = ['foo(1)', '中foo文', 'a-b_c', '价格 42', '{x}', 'A/B', '<div>', 'a]b', '', 'é\t😀'];
  writeFileSync(join(folder, 'a'), `${lines.join('\n')}\n`);
  const atom = fc.constantFrom(
    ...String.raw`foo a . \w \W \d \s \b \( \{ \- \p{Han} \x{4e2d} [[:upper:]] [\w-] [^a-z] []a] (?P<n>a|b) ^ $ 中 / < \w+ \S{2}`.split(
      ' ',
    ),
  );
  fc.assert(
    fc.property(fc.uniqueArray(atom, { minLength: 1, maxLength: 3 }), (atoms) => {
      const pattern = atoms.join('');
      const args = ['--no-config', '--count', '--include-zero', '-e', pattern, 'a'];
      const count = execFileSync('/bin/sh', ['-c', '"$@"; [ $? != 2 ]', 'sh', rgPath, ...args], { cwd: folder });
      expect(lines.filter((line) => compilePattern({ pattern }).test(line))).toHaveLength(Number(count));
    }),
    { numRuns: 50 },
  );
});

test('every engine finds text in any encoding and with any line ending', async () => {
  const folder = scratchFolder();
  const text = '// 这是中文的注释，用来说明\nend 中文\n';
  const files = {
    gbk: iconv.encode(text, 'gbk'),
    marked: `\uFEFF${text}`,
    utf16: Buffer.from(`\uFEFF${text}`, 'utf16le'),
    unmarked16: Buffer.from(text, 'utf16le'),
    cr: text.replaceAll('\n', '\r'),
    crlf: text.replaceAll('\n', '\r\n'),
  };
  await writeFiles(folder, files);
  for (const ripgrep of [undefined, rgPath, needProgram('rg')]) {
    for (const pattern of ['^end \\p{Han}{2}$', 'end', '(?<=d )中', '^// ']) {
      const found = (await search(folder, pattern, ripgrep)).filter((each) => 'lines' in each);
      expect(
        found.map(({ path }) => path),
        `${pattern} with ${ripgrep}`,
      ).toEqual(Object.keys(files).sort());
    }
  }
});

test('ripgrep narrows the files down, and one that fails hides nothing', async () => {
  const folder = scratchFolder();
  await writeFiles(folder, { a: 'if (x) {', '-': 'other' });
  const narrow = (ripgrep: string, pattern: string) => narrowDown(ripgrep, ['a', '-'], { folder, pattern, signal });
  for (const ripgrep of [rgPath, needProgram('rg')]) expect(await narrow(ripgrep, 'i. \\(')).toEqual(['a']);
  expect(await narrow(join(folder, 'missing'), 'if')).toEqual(['a', '-']);
  expect(await search(folder, '\\) {', rgPath)).toMatchObject([{ path: 'a', lines: [{ line: 1 }] }]);
});

test("the user's own ignore file applies, a repository inside starts afresh, and what cannot be read is named", async () => {
  const folder = scratchFolder();
  await writeFiles(folder, {
    '.gitconfig': '[core]\nexcludesFile = ~/.mine\n',
    '.mine': '*.bak\n',
    '.gitignore': '*.log\n',
    'a.bak': 'needle',
    'inner/a.log': 'needle',
  });
  for (const each of [folder, join(folder, 'inner')]) git(each, 'init', '--quiet');
  mkdirSync(Buffer.concat([Buffer.from(`${folder}/`), Buffer.from([0xd6, 0xd0])]));
  expect(await search(folder, 'needle', rgPath)).toMatchObject([
    { path: 'a.bak', skipped: 'ignored' },
    { path: '\uFFFD\uFFFD/', skipped: 'unreadable' },
    { path: 'inner/a.log', lines: [{ text: 'needle' }] },
  ]);
});
