import { t } from '@vscode/l10n';
import { asBuffer, findCodec, UTF8, type Codec } from './codec.ts';
import { checkTextSize, decodeText, TextFileError } from './decode.ts';
import { alignLines, keepLineEndings, splitLines, type Line } from './lines.ts';

/**
 * The bytes of a file after its text becomes `newText`. The encoding, the byte order mark, each line's ending and the
 * bytes of every unchanged line are those of `original`; the endings in `newText` count only in a file that has none.
 */
export async function encodeEdit(original: Uint8Array | undefined, newText: string, hint?: string): Promise<Buffer> {
  const bytes = original?.length ? await encodeOver(asBuffer(original), newText, hint) : await encodeNew(newText, hint);
  checkTextSize(bytes.length);
  return bytes;
}

async function encodeNew(text: string, hint: string | undefined): Promise<Buffer> {
  const codec = (hint && (await findCodec(hint))) || UTF8;
  const marked = /^utf(8bom|16|32)/.test(hint ?? '') && !text.startsWith('\uFEFF');
  return encodeExactly(codec, marked ? `\uFEFF${text}` : text);
}

async function encodeOver(original: Buffer, given: string, hint: string | undefined): Promise<Buffer> {
  const { text, codec, bom } = await decodeText(original, hint);
  const newText = bom.length > 0 && !text.startsWith('\uFEFF') ? given.replace(/^\uFEFF/, '') : given;
  const body = original.subarray(bom.length);
  const encoded = codec.encode(text).equals(body)
    ? encodeExactly(codec, await keepLineEndings(text, newText))
    : await spliceLines(codec, body, splitLines(text), newText);
  return Buffer.concat([bom, encoded]);
}

/** For a file that decoding and encoding would alter: it has invalid bytes, or a character that has two codes. */
async function spliceLines(codec: Codec, body: Buffer, oldLines: Line[], newText: string): Promise<Buffer> {
  const oldBytes = splitByteLines(codec, body);
  if (oldBytes.length !== oldLines.length) throw invalidBytes(codec, 1);
  const lines = await alignLines(oldLines, newText);
  const kept = new Set(lines.map((line) => line.origin));
  const spellings = findSpellings(
    codec,
    oldBytes.filter((_, index) => !kept.has(index)),
  );
  return Buffer.concat(
    lines.flatMap(({ content, ending, origin }, index) => {
      if (origin !== undefined) return [oldBytes[origin]!, codec.encode(ending)];
      if (content.includes('\uFFFD')) throw invalidBytes(codec, index + 1);
      const whole = encodeExactly(codec, content + ending);
      if (spellings.size === 0) return [whole];
      return Array.from(content + ending, (character) => spellings.get(character) ?? codec.encode(character));
    }),
  );
}

/** The lines without their endings. No supported encoding uses CR or LF inside a character. */
function splitByteLines(codec: Codec, body: Buffer): Buffer[] {
  const [cr, lf] = [codec.encode('\r'), codec.encode('\n')];
  const width = lf.length;
  const holds = (unit: Buffer, offset: number): boolean => unit.every((byte, index) => body[offset + index] === byte);
  const lines: Buffer[] = [];
  let start = 0;
  for (let offset = 0; offset < body.length; offset += width) {
    if (!holds(cr, offset) && !holds(lf, offset)) continue;
    lines.push(body.subarray(start, offset));
    if (holds(cr, offset) && holds(lf, offset + width)) offset += width;
    start = offset + width;
  }
  lines.push(body.subarray(start));
  return lines;
}

/** The characters that these lines write with another code than the encoder would choose. */
function findSpellings(codec: Codec, lines: Buffer[]): Map<string, Buffer> {
  const spellings = new Map<string, Buffer>();
  for (const line of lines) {
    const text = codec.decode(line);
    if (codec.encode(text).equals(line)) continue;
    let offset = 0;
    for (const character of text) {
      const bytes = [1, 2, 3, 4]
        .map((length) => line.subarray(offset, offset + length))
        .find((candidate) => codec.decode(candidate) === character);
      if (!bytes) break;
      if (!codec.encode(character).equals(bytes)) spellings.set(character, bytes);
      offset += bytes.length;
    }
  }
  return spellings;
}

function encodeExactly(codec: Codec, text: string): Buffer {
  const bytes = codec.encode(text);
  const readBack = codec.decode(bytes);
  if (readBack === text) return bytes;
  let index = 0;
  while (readBack[index] === text[index]) index++;
  const character = String.fromCodePoint(text.codePointAt(index) ?? 0xfffd).toWellFormed();
  throw new TextFileError(
    'unencodable',
    t(
      'The file is encoded as {0}, which cannot hold "{1}". Nothing was written. Leave that character out or write it as an escape.',
      codec.name,
      character,
    ),
  );
}

function invalidBytes(codec: Codec, line: number): TextFileError {
  return new TextFileError(
    'unencodable',
    t(
      'Line {0} has bytes that are not valid {1}, and the edit would lose them. Nothing was written. Leave that line alone, or set files.encoding.',
      line,
      codec.name,
    ),
  );
}
