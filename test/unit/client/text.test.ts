import fc from 'fast-check';
import { Lexer } from 'marked';
import { expect, test } from 'vitest';
import { previewDiff } from '../../../src/client/chat/view/diff-preview.ts';
import { FileIndex } from '../../../src/client/panel/file-index.ts';
import { toMarkdown } from '../../../src/client/chat/view/markdown-export.ts';
import { panelPage } from '../../../src/client/panel/panel-page.ts';
import { newCard } from '../../../src/client/chat/view/tool-card.ts';
import { Traffic } from '../../../src/client/acp/traffic.ts';
import { createWorld } from '../../support/agent-harness.ts';

const lines = (count, mark = '') => Array.from({ length: count }, (_, n) => `${mark}${n}\n`).join('');

test('a diff preview counts every line, shows a few, and points at the first change', () => {
  const preview = previewDiff({ path: 'a', oldText: 'a\r\nb\r\nc\r\n', newText: 'a\nb\nC\n' });
  expect(preview).toMatchObject({ line: 3, added: 1, removed: 1, more: false });
  const rewrite = previewDiff({
    path: 'a',
    oldText: `same\n${lines(5000)}end\n`,
    newText: `same\n${lines(4000, 'new ')}end\n`,
  });
  expect(rewrite).toMatchObject({ line: 2, added: 4000, removed: 5000, more: true, lines: { length: 14 } });
});

test('the counts of a preview add up to the change in length', () => {
  const file = fc.array(fc.constantFrom('a\n', 'b\n', '\n', '+\n', '-\n', '\\\n'));
  fc.assert(
    fc.property(file, file, (before, after) => {
      const { added, removed } = previewDiff({ path: 'a', oldText: before.join(''), newText: after.join('') });
      expect(added - removed).toBe(after.length - before.length);
    }),
  );
});

test('no command or output can break out of its place in an export', () => {
  const text = fc.string({ unit: fc.constantFrom('`', '```', '\n', '# ', 'x', '~~~') }).map((inner) => `x${inner}x`);
  fc.assert(
    fc.property(text, text, (title, output) => {
      const card = {
        ...newCard('t'),
        title,
        toolKind: 'execute',
        parts: [{ type: 'terminal', terminalId: 't', output }],
      };
      const tokens = Lexer.lex(toMarkdown('Title', 'Agent', [card])).filter(({ type }) => type !== 'space');
      expect(tokens).toMatchObject([
        { type: 'heading' },
        { type: 'heading' },
        { type: 'list' },
        { type: 'code', text: output },
      ]);
    }),
  );
});

test('an export says where an image was', () => {
  const url = 'data:image/png;base64,AAAA';
  const reply = { kind: 'reply', id: 'r', text: '', done: true, image: url };
  const card = { ...newCard('t'), title: 'Screenshot', parts: [{ type: 'image', url }] };
  expect(toMarkdown('Title', 'Agent', [reply, card]).split('\n\n').slice(2)).toEqual([
    '*An image is left out here.*',
    '- `Screenshot`',
    '*An image is left out here.*\n',
  ]);
});

test('the traffic log masks secrets by value, by name and by shape', () => {
  const traffic = new Traffic();
  traffic.hide('known-value');
  const secrets = [
    'known-value',
    'named-value',
    'paired-value',
    'bearer-value',
    'query-value',
    'url-value',
    `sk-${'a'.repeat(20)}`,
  ];
  traffic.record('Agent', '→', 'method', {
    text: `a known-value, Bearer bearer-value, https://me:url-value@host/?api_key=query-value ${secrets[6]}`,
    long: `${'x'.repeat(1995)}known-value`,
    apiKey: 'named-value',
    env: [
      { name: 'GITHUB_TOKEN', value: 'paired-value' },
      { name: 'LANG', value: 'plain-value' },
    ],
    inputTokens: 12,
  });
  const [line] = traffic.lines;
  for (const secret of [...secrets, 'xknown']) expect(line).not.toContain(secret);
  expect(line).toMatch(/plain-value.*"inputTokens":12/);
});

test('the traffic log keeps its last 2,000 messages', () => {
  const traffic = new Traffic();
  for (let n = 1; n <= 5000; n++) traffic.record('Agent', '←', 'method', n);
  expect([traffic.lines.length, traffic.lines[0]]).toEqual([2000, expect.stringMatching(/ 3001$/)]);
});

test('a translation cannot leave its attribute in the page', () => {
  const page = panelPage({ assets: 'a', cspSource: 'b', language: 'en', strings: { text: '"><script>&quot;' } });
  const [, attribute] = /data-strings="([^"]*)">\n/.exec(page);
  expect(JSON.parse(attribute.replaceAll('&quot;', '"').replaceAll('&amp;', '&'))).toEqual({
    text: '"><script>&quot;',
  });
});

test('the file index finds files and folders fuzzily in every root, and not ignored ones', async () => {
  const { cwd, write } = await createWorld();
  write({
    'ui/src/UserCard.tsx': '',
    'ui/.gitignore': 'dist',
    'ui/dist/UserCard.js': '',
    'api/src/用户/index.ts': '',
    'ui/index.ts': '',
  });
  const index = await FileIndex.build([`${cwd}/ui`, `${cwd}/api`], new AbortController().signal);
  expect(index.search('usrcrd', 10)).toEqual([
    { kind: 'file', label: 'UserCard.tsx', detail: 'ui/src', path: `${cwd}/ui/src/UserCard.tsx` },
  ]);
  expect(index.search('用户', 10)[0]).toMatchObject({ kind: 'folder', path: `${cwd}/api/src/用户` });
  expect(index.endingIn('index.ts')).toEqual([`${cwd}/ui/index.ts`, `${cwd}/api/src/用户/index.ts`]);
  expect(index.endingIn('dex.ts')).toEqual([]);
});

test('a mention finds names before folders, and among equals the open and recent files first', async () => {
  const { cwd, write } = await createWorld();
  const inFolder = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'].map((name) => `sessions/${name}.ts`);
  const named = ['src/agent/acp/session.ts', 'src/session-view.ts', 'open-sessions.ts', 'src/set-errors-s.ts'];
  write(Object.fromEntries([...inFolder, ...named].map((name) => [name, ''])));
  const index = await FileIndex.build([cwd], new AbortController().signal);
  const find = (query: string, limit: number, ...recent: string[]) =>
    index
      .search(
        query,
        limit,
        recent.map((name) => `${cwd}/${name}`),
      )
      .map(({ label }) => label);
  expect(find('sess', 5)).toEqual(['session.ts', 'sessions', 'session-view.ts', 'open-sessions.ts', 'set-errors-s.ts']);
  expect(find('Sess', 6, 'sessions/g.ts', 'gone.ts', 'open-sessions.ts')).toEqual([
    'open-sessions.ts',
    'session.ts',
    'sessions',
    'session-view.ts',
    'set-errors-s.ts',
    'g.ts',
  ]);
  expect(find('', 1, 'sessions/g.ts')).toEqual(['g.ts']);
  expect(find('acp/ses', 1)).toEqual(['session.ts']);
});
