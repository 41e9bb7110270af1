import { t } from '@vscode/l10n';
import { decodeText } from '../../system/text/decode.ts';
import { toLf } from '../../system/text/lines.ts';
import { TextFile } from '../files/text-file.ts';
import type { Buffers } from '../ports.ts';
import type { Blobs } from '../store/blobs.ts';
import type { Step } from './differences.ts';

/** The step that takes a changed file from the text `seen` to `wanted`. Its bytes are kept for the restore to find. */
export async function planPartRevert(
  blobs: Blobs,
  buffers: Buffers,
  difference: Step | undefined,
  seen: string,
  wanted: string,
): Promise<Step> {
  const moved = new Error(t('The file has changed since this was shown, so nothing was reverted. Try again.'));
  if (difference?.from?.kind !== 'file') throw moved;
  const { path, from, to } = difference;
  const file = await TextFile.read(path, buffers);
  if (toLf((await file.text()) ?? '') !== toLf(seen)) throw moved;

  // With its last change gone, the file gets its very bytes back.
  const original = to?.kind === 'file' ? await blobs.read(to.hash, path) : undefined;
  const isOriginal = original && toLf((await decodeText(original, buffers.encoding(path))).text) === toLf(wanted);
  const bytes = isOriginal ? original : await file.encode(wanted);
  return { path, from, to: { ...from, hash: blobs.keep(bytes) } };
}
