import { t } from '@vscode/l10n';
import { mkdir, open, readFile, stat, writeFile, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { checkTextSize, TextFileError } from './decode.ts';

export function isMissing(error: unknown): boolean {
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  return code === 'ENOENT' || code === 'ENOTDIR';
}

/** Undefined where there is no such file. A folder, a device or an oversized file is refused before it is opened. */
export async function readBytes(path: string, checkSize = checkTextSize): Promise<Buffer | undefined> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) throw new TextFileError('not_a_file', t('{0} is a folder or a device, not a file.', path));
    checkSize(stats.size);
    return await readFile(path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/**
 * Writes into the file itself, not a replacement, so that its mode, owner, access list and links all stay.
 * The file grows before any old byte is overwritten, so a full disk leaves it as it was.
 */
export async function writeBytes(path: string, bytes: Uint8Array): Promise<void> {
  let file: FileHandle;
  try {
    file = await open(path, 'r+');
  } catch (error) {
    if (!isMissing(error)) throw error;
    await mkdir(dirname(path), { recursive: true });
    return writeFile(path, bytes);
  }
  try {
    const { size } = await file.stat();
    try {
      await writeRange(file, bytes, size, bytes.length);
    } catch (error) {
      await file.truncate(size);
      throw error;
    }
    await writeRange(file, bytes, 0, Math.min(size, bytes.length));
    await file.truncate(bytes.length);
  } finally {
    await file.close();
  }
}

async function writeRange(file: FileHandle, bytes: Uint8Array, start: number, end: number): Promise<void> {
  for (let offset = start; offset < end;) {
    offset += (await file.write(bytes, offset, end - offset, offset)).bytesWritten;
  }
}
