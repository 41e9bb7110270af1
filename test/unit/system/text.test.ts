import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { decodeText, MAX_TEXT_BYTES } from '../../../src/system/text/decode.ts';
import { encodeEdit } from '../../../src/system/text/encode.ts';
import { keepLineEndings, toLf } from '../../../src/system/text/lines.ts';

const hex = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');

async function replace(bytes: Buffer, from: string, to: string, hint?: string) {
  return encodeEdit(bytes, toLf((await decodeText(bytes, hint)).text).replace(from, to), hint);
}

describe('detection', () => {
  test.each([
    ['gbk', '#中文\nn=1'],
    ['gbk', '// 初始化数据库连接，失败时重试三次\nint retries = 3;\n'],
    ['gbk', 'name=张三\n'],
    ['gb18030', '// 这是一个带有表情的注释😀，用来测试四字节\n'],
    ['big5', '# 繁體中文的註解，請勿修改\nx = 1\n'],
    ['shiftjis', '表示'],
    ['shiftjis', '// 設定ファイルを読み込みます\nload();\n'],
    ['eucjp', '// 設定ファイルを読み込みます\nload();\n'],
    ['euckr', '// 설정 파일을 읽어서 데이터베이스에 연결합니다. 이 값은 사용자가 지정할 수 있습니다\nload();\n'],
    ['euckr', 'name = "설정 파일 읽기"\n'],
    ['gbk', 'name = "设置 文件 读取"\n'],
    ['iso88592', '# -*- coding: iso-8859-2 -*-\nx = "ł"\n'],
    ['big5', '<?xml version="1.0" encoding="Big5"?><a>體</a>'],
    ['windows1252', 'café\n'],
    ['windows1252', '# Größe ändern für Müller\n'],
    ['windows1252', '// it’s “quoted” – 5 €\n'],
    ['windows1252', 'informação não está disponível\n'],
    ['windows1251', '// Привет, это комментарий к функции\nint x;\n'],
    ['koi8r', '// это комментарий к функции, которая читает настройки из файла при запуске\n'],
    ['utf16le', 'no mark here\r\n中文\r\n'],
    ['utf16be', 'no mark here\r\n'],
    ['utf8', '中文 😀 é\n'],
  ])('reads %s: %s', async (encoding, text) => {
    expect((await decodeText(iconv.encode(text, encoding))).text).toBe(text);
  });

  test('finds one Chinese comment at the end of a long ASCII file', async () => {
    const text = `${'const value = compute(the, arguments);\n'.repeat(5000)}// 结束\n`;
    expect((await decodeText(iconv.encode(text, 'gbk'))).text).toBe(text);
  });

  test('files.encoding beats detection, but not a mark or unmistakable UTF-8', async () => {
    expect((await decodeText(hex('d6d0cec4'), 'big5')).text).toBe(iconv.decode(hex('d6d0cec4'), 'big5'));
    expect((await decodeText(hex('efbbbf c3a9'), 'gbk')).text).toBe('é');
    expect((await decodeText(Buffer.from('中文'), 'gbk')).text).toBe('中文');
    expect((await decodeText(hex('d6d0cec4'), 'no-such-encoding')).text).toBe('中文');
  });

  test.each(['89504e470d0a1a0a0000000d49484452', '00000000', '0100020003000400', 'ff01020304fe0506'])(
    'refuses the binary %s',
    (digits) => expect(decodeText(hex(digits))).rejects.toMatchObject({ reason: 'binary' }),
  );

  test('takes a file at the size limit and refuses one byte more', async () => {
    expect((await decodeText(Buffer.alloc(MAX_TEXT_BYTES, 'a'))).text).toHaveLength(MAX_TEXT_BYTES);
    await expect(decodeText(Buffer.alloc(MAX_TEXT_BYTES + 1, 'a'))).rejects.toThrow(/33 MB.*32 MB/);
  });
});

describe('writing', () => {
  test('a character with two codes keeps the one that the file used, even on the edited line', async () => {
    const line = (digit: string) => Buffer.concat([hex('8790 ee e0'), Buffer.from(`=${digit}\n`)]);
    expect(iconv.encode(iconv.decode(line('1'), 'shiftjis'), 'shiftjis')).not.toEqual(line('1'));
    expect(await replace(line('1'), '1', '2', 'shiftjis')).toEqual(line('2'));
  });

  test('invalid bytes survive on other lines, and an edit that would lose them is refused', async () => {
    const file = (digit: string) =>
      Buffer.concat([Buffer.from('中文注释文字 a'), hex('ff'), Buffer.from(`\r\nn=${digit}\r\n`)]);
    expect(await replace(file('1'), 'n=1', 'n=2')).toEqual(file('2'));
    await expect(replace(file('1'), ' a', ' b')).rejects.toThrow(/Line 1 has bytes that are not valid utf8/);
  });

  test('half a surrogate pair is refused, not written as a replacement character', async () => {
    await expect(encodeEdit(Buffer.from('a'), 'a\ud83d')).rejects.toMatchObject({ reason: 'unencodable' });
  });

  test('a new file, and new text in an ASCII file, follow files.encoding', async () => {
    expect(await encodeEdit(undefined, '中', 'gbk')).toEqual(hex('d6d0'));
    expect(await encodeEdit(Buffer.from('a'), '中', 'gbk')).toEqual(hex('d6d0'));
    expect(await encodeEdit(undefined, 'a', 'utf8bom')).toEqual(hex('efbbbf61'));
    expect(await encodeEdit(undefined, 'a\r\n')).toEqual(hex('610d0a'));
  });

  test('new text in an ASCII file follows the encoding that it declares', async () => {
    const line = '# coding: gbk\n';
    expect(await encodeEdit(Buffer.from(line), `${line}中`)).toEqual(iconv.encode(`${line}中`, 'gbk'));
  });

  test('lines keep their endings through a change too large to diff', async () => {
    const lines = Array.from({ length: 5000 }, (_, index) => `line ${index}${index % 3 ? '\n' : '\r\n'}`);
    const reversed = lines.toReversed().join('');
    expect(await keepLineEndings(lines.join(''), toLf(reversed))).toBe(reversed);
  });
});

describe('properties', () => {
  const ALPHABETS = {
    utf8: '中é😀',
    utf16le: '中😀上',
    utf16be: '中😀上',
    utf32le: '中😀',
    gbk: '中文镕',
    big5: '功許蓋',
    shiftjis: '表示ソ',
    windows1252: 'é€',
  };
  const files = fc.constantFrom(...Object.keys(ALPHABETS)).chain((encoding) => {
    const words = fc.string({ unit: fc.constantFrom(...`ab \t${ALPHABETS[encoding]}`), maxLength: 6 });
    const line = fc.record({
      words,
      ending: fc.constantFrom('\n', '\r\n', '\r'),
      fate: fc.constantFrom('keep', 'keep', 'change', 'drop', 'follow'),
      added: words,
    });
    return fc.record({
      encoding: fc.constant(encoding),
      marked: fc.boolean(),
      ended: fc.boolean(),
      lines: fc.array(line, { maxLength: 12 }),
    });
  });

  test('bytes outside an edit never change', async () => {
    await fc.assert(
      fc.asyncProperty(files, async ({ encoding, marked, ended, lines }) => {
        const mark = (encoding === 'utf8' ? marked : encoding.startsWith('utf')) ? '\uFEFF' : '';
        const encode = (text: string) => iconv.encode(text, encoding, { addBOM: false });
        const last = `end${ended ? '\r\n' : ''}`;
        const before = lines.map(({ words, ending }, index) => `<${index}>${words}${ending}`);
        const after = lines.map(({ fate, added }, index) => {
          return { keep: before[index], change: `new ${added}\n`, drop: '', follow: `${before[index]}new ${added}\n` }[
            fate
          ];
        });
        const wanted = toLf(after.join('') + last);
        const written = await encodeEdit(encode(mark + before.join('') + last), wanted, encoding);

        const text = iconv.decode(written, encoding, { stripBOM: false });
        expect(toLf(text)).toBe(mark + wanted);
        expect(encode(text)).toEqual(written);
        const kept = before.filter((_, index) => ['keep', 'follow'].includes(lines[index].fate));
        expect(text.match(/<\d+>[^\r\n]*(\r\n|\r|\n)/g) ?? []).toEqual(kept);
        expect(text.endsWith(last)).toBe(true);
      }),
      { numRuns: 500 },
    );
  });

  test('any bytes that read as text are written back unchanged, with or without a line added', async () => {
    const byte = fc.oneof(fc.integer({ min: 32, max: 255 }), fc.constantFrom(10, 13, 97));
    await fc.assert(
      fc.asyncProperty(
        fc.array(byte, { maxLength: 40 }),
        fc.constantFrom(undefined, 'gbk', 'shiftjis', 'big5'),
        async (bytes, hint) => {
          const original = Buffer.from([97, 10, ...bytes]);
          const text = toLf((await decodeText(original, hint)).text);
          expect(await encodeEdit(original, text, hint)).toEqual(original);
          expect(await encodeEdit(original, `first\n${text}`, hint)).toEqual(
            Buffer.concat([Buffer.from('first\n'), original]),
          );
        },
      ),
      { numRuns: 400 },
    );
  });
});
