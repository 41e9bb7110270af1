import { t } from '@vscode/l10n';
import { readFile, stat } from 'node:fs/promises';
import { whenFree } from '../busy-files.ts';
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
    return await whenFree(path, () => readFile(path));
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}
