import { createHash } from 'node:crypto';
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { stateFolder } from '../../system/folders.ts';

const KEPT_MS = 24 * 3_600_000;

/** Shows a picture of the chat in the editor's own viewer, which needs it as a file. */
export async function openImage(dataUrl: string): Promise<void> {
  const [start, type] = /^data:image\/(png|jpe?g|gif|webp|bmp|avif);base64,/.exec(dataUrl) ?? [];
  if (!start) throw new Error(t('The editor cannot open this kind of image.'));
  const bytes = Buffer.from(dataUrl.slice(start.length), 'base64');
  const folder = join(stateFolder(process.env), 'opened-images');
  const path = join(folder, `image-${createHash('sha256').update(bytes).digest('hex').slice(0, 8)}.${type}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeFile(path, bytes);
  await vscode.commands.executeCommand('vscode.open', vscode.Uri.file(path));
  // Another window may be clearing the same copies. The chat still has each image.
  await Promise.allSettled((await readdir(folder)).map((name) => removeIfOld(join(folder, name))));
}

async function removeIfOld(path: string): Promise<void> {
  if (Date.now() - (await stat(path)).mtimeMs > KEPT_MS) await rm(path);
}
