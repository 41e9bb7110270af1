import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createOutputDecoder } from '../../../src/system/process/output-decoder.ts';
import { OutputLog } from '../../../src/system/process/output-log.ts';
import { findCodec } from '../../../src/system/text/codec.ts';

function clean(...chunks: string[]): string {
  const log = new OutputLog();
  for (const chunk of chunks) log.write(chunk);
  return log.tail(1_000_000).text;
}

describe('cleaning', () => {
  test.each([
    ['colours', '\x1b[1;31mred\x1b[0m\n', 'red\n'],
    ['CRLF, and the CR CR LF of Windows', 'a\r\nb\r\r\nc', 'a\nb\nc'],
    ['a redrawn line', 'loading 10%\rloading 100%\rdone\n', 'done\n'],
    ['an erased line', 'wait\r\x1b[Kok\n', 'ok\n'],
    ['an erase after the text, as grep sends', '\x1b[01m\x1b[Kfound\x1b[m\x1b[K here\n', 'found here\n'],
    ['a block of redrawn lines', 'a 1%\nb 1%\n\x1b[2A\x1b[2Ka done\n\x1b[2Kb done\n', 'a done\nb done\n'],
    ['one redrawn line in a block', 'a\nb\nc\n\x1b[2A\x1b[2K\rB\x1b[2B', 'a\nB\nc\n'],
    ['titles and links', '\x1b]0;title\x07\x1b]8;;https://example.com\x1b\\link\x1b]8;;\x1b\\', 'link'],
    ['a spinner', 'work |\b/\b-\bdone', 'work done'],
    ['a title that is never closed', '\x1b]0;oops\nnext\n', '\nnext\n'],
  ])('%s', (_name, raw, expected) => expect(clean(raw)).toBe(expected));

  const pieces = fc.constantFrom(
    ...'ab中 \t\n\r\b\x07\x00\x1b[];\\1AK',
    '\r\n',
    '\x1b[31m',
    '\x1b[2A',
    '\x1b[B',
    '\x1b[2K',
    '\x1b[J',
    '\x1b[G',
    '\x1b]0;',
    '\x1b\\',
  );

  test('leaves no control character, and does not depend on where the chunks break', () => {
    fc.assert(
      fc.property(fc.array(pieces, { maxLength: 40, size: 'max' }), (parts) => {
        const whole = clean(parts.join(''));
        expect(whole).not.toMatch(/[^\P{Cc}\t\n]/u);
        expect(clean(...parts.join(''))).toBe(whole);
      }),
      { numRuns: 3000 },
    );
  });

  test.each(['\x1b', '\x1b[', '\x1b]', '\x1b[1;', '\r', 'ab\b', '\n\x1b[9A', 'x'])(
    'a flood of %j stays bounded',
    (unit) => {
      const log = new OutputLog({ headChars: 1000, tailChars: 1000 });
      for (let count = 0; count < 20; count++) log.write(unit.repeat(30_000));
      log.write('\x07\n\x1b[999B\nend');
      expect(log.tail(3).text).toBe('end');
      expect(log.page(1, 1e9).text.length).toBeLessThan(3_100_000);
    },
  );
});

test('pages keep their line numbers when the middle is dropped', () => {
  const log = new OutputLog({ headChars: 20_000, tailChars: 20_000 });
  for (let line = 1; line <= 100_000; line++) log.write(`${line}\n`);
  expect(log.page(2, 2).text).toBe('2\n3\n');
  expect(log.page(99_000, 1).text).toBe('99000\n');
  expect(log.page(99_999, 50)).toMatchObject({ text: '99999\n100000\n', totalLines: 100_000 });
  expect(log.page(50_000, 5).text).toBe('');
  const { text, droppedLines } = log.page(1, 100_000);
  expect(text.split('\n').length - 1 + droppedLines).toBe(100_000);
});

test('under code page 936, GBK and UTF-8 output both read right, however they are split', async () => {
  const decoder = createOutputDecoder(await findCodec('cp936'));
  const bytes = Buffer.concat([
    Buffer.from('c4e3bac30d0a', 'hex'),
    Buffer.from('你好\n'),
    Buffer.from('c4e3bac3', 'hex'),
  ]);
  expect([...bytes].map((byte) => decoder.write(Buffer.of(byte))).join('') + decoder.end()).toBe('你好\r\n你好\n你好');
  expect(decoder.write(bytes) + decoder.end()).toBe('你好\r\n你好\n你好');
});
