import { t } from '@vscode/l10n';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { UTF8, type Codec } from './codec.ts';
import { decodeText, MAX_TEXT_BYTES, TextFileError } from './decode.ts';

const HEAD_BYTES = 8000;
const PIECE_BYTES = 4 * 2 ** 20;

/** The text of a file of any size, in pieces of whole lines. A binary file throws before much of it is read. */
export async function* readPieces(path: string, signal: AbortSignal, encoding?: string): AsyncGenerator<string> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new TextFileError('not_a_file', t('{0} is a folder or a device, not a file.', path));
  const file = await open(path);
  try {
    const head = await readAt(file, 0, Math.min(HEAD_BYTES, stats.size));
    // Only UTF-16 and UTF-32 have zero bytes in text.
    const wide = head.includes(0) ? (await decodeText(head, encoding)).codec : undefined;
    const newline = (wide ?? UTF8).encode('\n');
    for (let start = 0; start < stats.size;) {
      signal.throwIfAborted();
      const bytes = await readLines(file, start, stats.size - start, newline);
      if (bytes.length === 0) return;
      yield start === 0 ? (await decodeText(bytes, encoding)).text : await decodeLater(bytes, wide, encoding);
      start += bytes.length;
    }
  } finally {
    await file.close();
  }
}

/** A log can hold a run of zero bytes, which does not make the rest of it binary. */
async function decodeLater(bytes: Buffer, wide: Codec | undefined, encoding: string | undefined): Promise<string> {
  if (wide || bytes.includes(0)) return (wide ?? UTF8).decode(bytes);
  const decoded = await decodeText(bytes, encoding).catch(() => undefined);
  return decoded?.text ?? UTF8.decode(bytes);
}

async function readLines(file: FileHandle, start: number, left: number, newline: Buffer): Promise<Buffer> {
  for (const length of [PIECE_BYTES, MAX_TEXT_BYTES]) {
    const bytes = await readAt(file, start, Math.min(length, left));
    if (left <= length) return bytes;
    let end = bytes.lastIndexOf(newline);
    while (end > 0 && end % newline.length !== 0) end = bytes.lastIndexOf(newline, end - 1);
    if (end >= 0) return bytes.subarray(0, end + newline.length);
  }
  throw new TextFileError('too_large', t('The file has a line of over 32 MB. Use a command to take a part.'));
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
