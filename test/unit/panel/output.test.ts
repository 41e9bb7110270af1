import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ColouredTail } from '../../../src/system/process/coloured-tail.ts';
import { Screen } from '../../../src/system/process/screen.ts';
import { readOutput } from '../../../webview/transcript/terminal-text.ts';

const textOf = (stretches) => stretches.flatMap(({ spans }) => spans.map(({ text }) => text)).join('');

test.each([
  ['at total (src/cart.js:5:11)', 'src/cart.js', 5],
  ['at file:///home/a/cart.js:5:11', '/home/a/cart.js', 5],
  ['at file:///C:/work/cart.js:5:11', 'C:/work/cart.js', 5],
  ['at total (file:///home/%E6%BA%90%E7%A0%81/my%20shop/cart.js:5:11)', '/home/源码/my shop/cart.js', 5],
  ['\x1b[96msrc/a.ts\x1b[0m:\x1b[93m12\x1b[0m - error', 'src/a.ts', 12],
  ['src/a.ts(3,7): error TS2322', 'src/a.ts', 3],
  ['  File "app/main.py", line 8, in run', 'app/main.py', 8],
  ['C:\\work\\a.cs:40', 'C:\\work\\a.cs', 40],
  ['错误：源码/购物车.js:9', '源码/购物车.js', 9],
])('%j links to its file and line', (output, path, line) => {
  expect(readOutput(output).flatMap(({ target }) => target ?? [])).toEqual([{ path, line }]);
});

test.each([
  '12:30:45',
  'http://localhost:3000/a.js:1',
  'example.com:443',
  '127.0.0.1:80',
  '//share/a.ts:1',
  'file://host/share/a.ts:1',
  'file:////host/a.ts:1',
])('%j is no link', (output) => expect(readOutput(output)).toEqual([{ spans: [{ text: output }] }]));

test('a colour lasts over lines and chunks, and a redrawn line shows once', () => {
  const tail = new ColouredTail();
  for (const chunk of ['\x1b[1;3', '1mFAIL\n1%\r\x1b[38;2;1;2;3m', '99%\x1b[0m done']) tail.write(chunk);
  expect(readOutput(tail.read(1000))[0].spans).toEqual([
    { text: 'FAIL', colour: 1, bold: true },
    { text: '\n' },
    { text: '99%', bold: true },
    { text: ' done' },
  ]);
});

test('with its colours and links, output reads as it does without', () => {
  const pieces = [
    'a',
    ' ',
    '\n',
    '\r',
    'src/a.ts',
    ':12',
    '(',
    '\x1b[31m',
    '\x1b[38;5;2m',
    '\x1b[m',
    '\x1b[2K',
    '\x1b[A',
    '好',
  ];
  const property = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 40 }), (chunks) => {
    const [tail, screen] = [new ColouredTail(), new Screen(() => {})];
    for (const chunk of ['\x1b[m', ...chunks]) for (const each of [tail, screen]) each.write(chunk);
    expect(textOf(readOutput(tail.read(10_000) ?? '')).trimEnd()).toBe(screen.text.trimEnd());
  });
  fc.assert(property, { seed: Number(process.env.TEST_SEED ?? 1) });
});
