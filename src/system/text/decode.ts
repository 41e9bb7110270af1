import { t } from '@vscode/l10n';
import { isAscii, isUtf8 } from 'node:buffer';
import { asBuffer, findCodec, UTF8, type Codec } from './codec.ts';
import { guessEncoding } from './guess-encoding.ts';

export const MAX_TEXT_BYTES = 32 * 1024 * 1024;

/** The message is a sentence for the user and the model. */
export class TextFileError extends Error {
  readonly reason: 'binary' | 'too_large' | 'unencodable' | 'not_a_file';

  constructor(reason: TextFileError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}

export interface DecodedText {
  /** With the file's own line endings, and without its byte order mark. */
  text: string;
  codec: Codec;
  /** Empty where the file has none. */
  bom: Buffer;
}

const MARKS = Object.entries({
  utf8: 'efbbbf',
  utf32le: 'fffe0000',
  utf32be: '0000feff',
  utf16le: 'fffe',
  utf16be: 'feff',
}).map(([name, hex]) => ({ name, bom: Buffer.from(hex, 'hex') }));

/** How XML, CSS, Python and Ruby name their encoding at the top of a file. */
const DECLARATION = /^(?:<\?xml [^>]*encoding=["']|@charset "|(?:#.*\r?\n)?#.*coding[:=] *)([\w-]+)/;
/** iconv knows these names too, but they are Unicode or no character set at all. */
const NOT_LEGACY = /^(utf|ucs|unicode|cesu|base64|hex|binary)/i;

/** `hint` is the user's `files.encoding`. It counts after a byte order mark and before detection. */
export async function decodeText(content: Uint8Array, hint?: string): Promise<DecodedText> {
  const bytes = asBuffer(content);
  checkTextSize(bytes.length);
  const mark = MARKS.find(({ bom }) => bytes.subarray(0, bom.length).equals(bom));
  const bom = mark?.bom ?? Buffer.alloc(0);
  const codec = mark ? (await findCodec(mark.name))! : await chooseCodec(bytes, hint);
  const text = codec.decode(bytes.subarray(bom.length));
  if (text.slice(0, 8000).includes('\0')) throw binaryFile();
  return { text, codec, bom };
}

export function checkTextSize(size: number): void {
  if (size <= MAX_TEXT_BYTES) return;
  const megabytes = Math.ceil(size / 2 ** 20);
  throw new TextFileError(
    'too_large',
    t('The file has {0} MB, and the limit for text is 32 MB. Search it, or use a command to take a part.', megabytes),
  );
}

async function chooseCodec(bytes: Buffer, hint: string | undefined): Promise<Codec> {
  const start = bytes.subarray(0, 8000);
  if (start.includes(0)) return (await findCodec(unmarkedUtf16(start)))!;

  const hinted = await legacyCodec(hint);
  const declared = await legacyCodec(DECLARATION.exec(start.toString('latin1', 0, 500))?.[1]);
  if (isAscii(bytes)) return hinted ?? declared ?? UTF8;
  const validUtf8 = isUtf8(bytes);
  // Legacy text can be valid UTF-8 by chance, but hardly with three-byte sequences in it.
  const surelyUtf8 = validUtf8 && bytes.some((byte) => byte >= 0xe0);
  if (hinted && !surelyUtf8 && !hinted.decode(bytes).includes('\uFFFD')) return hinted;
  if (validUtf8) return UTF8;
  if (hasManyControls(start.toString('latin1'))) throw binaryFile();
  return declared && !declared.decode(bytes).includes('\uFFFD') ? declared : guessEncoding(bytes);
}

async function legacyCodec(name: string | undefined): Promise<Codec | undefined> {
  return name && !NOT_LEGACY.test(name) ? findCodec(name) : undefined;
}

/** In UTF-16, every ASCII character has its zero byte on the same side. */
function unmarkedUtf16(start: Buffer): string {
  const zeros = [0, 0];
  start.forEach((byte, index) => (zeros[index % 2]! += Number(byte === 0)));
  const [even = 0, odd = 0] = zeros;
  const oneSided = Math.max(even, odd) > start.length / 8 && Math.min(even, odd) * 10 < Math.max(even, odd);
  if (!oneSided || start.length % 2) throw binaryFile();
  if (hasManyControls((odd > even ? start : Buffer.from(start).swap16()).toString('utf16le'))) throw binaryFile();
  return odd > even ? 'utf16le' : 'utf16be';
}

function hasManyControls(text: string): boolean {
  return (text.match(/[^\t\n\f\r -\uFFFF]/g)?.length ?? 0) * 20 > text.length;
}

function binaryFile(): TextFileError {
  return new TextFileError('binary', t('The file is binary, so it cannot be read or edited as text.'));
}
