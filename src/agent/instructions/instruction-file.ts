import { readFile, realpath, stat } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import { isInside } from '../../system/paths.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { decodeText } from '../../system/text/decode.ts';
import { isMissing } from '../../system/text/disk.ts';

const MAX_BYTES = 128 * 1024;

/**
 * The text of a rules or skill file, or undefined if there is none. Such a file is sent to the model unasked, so one
 * from a project must really lie in it: a link could otherwise carry out any file of the user's.
 */
export function readInstructionFile(path: string, project: string | undefined): Promise<string | undefined> {
  return readChecked(path, async (target) => {
    if (project && !(isInside(await realpath(project), target) && /\.(md|mdc|markdown|txt)$|rules$/i.test(target)))
      throw new Error(t('it links to something other than a document in the workspace'));
  });
}

/** Any text file in `folder`, unless it may hold secrets. */
export function readImportedFile(path: string, folder: string): Promise<string | undefined> {
  return readChecked(path, async (target) => {
    const realFolder = await realpath(folder);
    if (!isInside(realFolder, target)) throw new Error(t('an import may not leave {0}', folder));
    const isSecret = (each: string): boolean => isLikelySecret(each) || /[\\/]\.git[\\/]/i.test(each);
    if (isSecret(path.slice(folder.length)) || isSecret(target.slice(realFolder.length)))
      throw new Error(t('it may hold secrets'));
  });
}

/** What it throws finishes the sentence "… was skipped:". */
export async function readChecked(
  path: string,
  check?: (target: string) => Promise<void>,
): Promise<string | undefined> {
  const file = await stat(path).catch((error: unknown) => {
    if (!isMissing(error)) throw error;
  });
  if (!file?.isFile()) return undefined;
  const target = await realpath(path);
  await check?.(target);
  if (file.size > MAX_BYTES) throw new Error(t('it is larger than 128 KB'));
  return (await decodeText(await readFile(target))).text.replaceAll('\r\n', '\n').trim();
}
