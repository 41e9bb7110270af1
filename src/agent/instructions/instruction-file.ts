import { readFile, realpath, stat } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import { errorCode } from '../../system/errors.ts';
import { isInside } from '../../system/paths.ts';
import { decodeText } from '../../system/text/decode.ts';

const MAX_BYTES = 128 * 1024;

/**
 * The text of a rules or skill file, or undefined if there is none. Such a file is sent to the model unasked, so one
 * from a project must really lie in `root`: a link could otherwise carry out any file of the user's.
 */
export async function readInstructionFile(path: string, root: string | undefined): Promise<string | undefined> {
  const file = await stat(path).catch((error: unknown) => {
    if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'ENOTDIR') throw error;
  });
  if (!file?.isFile()) return undefined;
  if (file.size > MAX_BYTES) throw new Error(t('it is larger than 128 KB'));
  const target = await realpath(path);
  if (root && !(isInside(await realpath(root), target) && /\.(md|mdc|markdown|txt)$|rules$/i.test(target))) {
    throw new Error(t('it links to something other than a document in the workspace'));
  }
  return (await decodeText(await readFile(target))).text.replaceAll('\r\n', '\n').trim();
}
