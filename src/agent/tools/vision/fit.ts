import { t } from '@vscode/l10n';
import { errorText } from '../../../system/errors.ts';
import { inWorker } from '../reading/in-worker.ts';
import type { ToolResult } from '../tool.ts';
import { checkSize, imageTypeOf, MAX_IMAGE_MEGABYTES, measureImage, type Media } from './media.ts';
import type { Region } from './pixels.ts';

/** The limits of the service. */
const TAKEN = { bytes: 5 * 2 ** 20, side: 6000 };
const MAX_MEGAPIXELS = 120;
/** A model looks at an image in about this size, whatever it is sent. */
const SIDE = 2000;
/** An image that is this much longer than wide would be unreadable once shrunk. */
const STRIP_RATIO = 3;
const MAX_TILES = 6;

export interface Fitted {
  images: Media[];
  /** For the model: what was done to it. */
  note?: string;
}

/** An image in a form that the service takes: as it is, scaled, or in tiles. It goes by the content, never the name. */
export async function fitImage({ data }: Media, signal: AbortSignal): Promise<Fitted> {
  const bytes = Buffer.from(data, 'base64');
  checkSize(bytes.length, MAX_IMAGE_MEGABYTES);
  const { mimeType, width, height } = measureImage(bytes);
  if (bytes.length <= TAKEN.bytes && Math.max(width, height) <= TAKEN.side)
    return { images: [{ mimeType, data: bytes.toString('base64') }] };
  if (width * height > MAX_MEGAPIXELS * 1e6)
    throw new Error(
      t('The image is {0} × {1} pixels, and the limit is {2} million. Scale it down.', width, height, MAX_MEGAPIXELS),
    );

  const { regions, scale } = planTiles(width, height);
  const { moduleUrl } = await import('./pixels.ts');
  const args = [new Uint8Array(bytes), mimeType === 'image/png', regions, scale];
  const cut = await inWorker<Uint8Array[] | { damage: string }>(moduleUrl, 'cutImage', args, signal);
  if ('damage' in cut) throw new Error(t('The image is damaged and cannot be read: {0}', cut.damage));
  const how = [
    scale < 1 ? `scaled to ${Math.ceil(scale * 100)}%` : 'at full size',
    regions.length > 1 && `in ${regions.length} tiles, ${height > width ? 'top to bottom' : 'left to right'}`,
  ];
  return {
    images: cut.map(mediaOf),
    note: `is ${width} × ${height} pixels, and comes ${how.filter(Boolean).join(', ')}`,
  };
}

export function mediaOf(bytes: Uint8Array): Media {
  const data = Buffer.from(bytes).toString('base64');
  return { mimeType: imageTypeOf({ mimeType: '', data }), data };
}

/** Regions that cover the image exactly, and the scale at which none has a side over `SIDE`. */
export function planTiles(width: number, height: number): { regions: Region[]; scale: number } {
  const [short, long] = [Math.min(width, height), Math.max(width, height)];
  const count = long < short * STRIP_RATIO ? 1 : Math.min(MAX_TILES, Math.ceil(long / Math.max(short, SIDE)));
  const regions = Array.from({ length: count }, (_, index): Region => {
    const [from, to] = [Math.floor((index * long) / count), Math.floor(((index + 1) * long) / count)];
    return height > width ? { x: 0, y: from, width, height: to - from } : { x: from, y: 0, width: to - from, height };
  });
  const longest = Math.max(short, Math.ceil(long / count));
  return { regions, scale: longest > SIDE ? (SIDE - 1) / longest : 1 };
}

/** Any tool's images, as the model can take them. It hears of each that was changed or left out. */
export async function withFittedImages<Result extends ToolResult>(
  result: Result,
  signal: AbortSignal,
): Promise<Result> {
  if (!result.images) return result;
  const [images, notes]: [Media[], string[]] = [[], []];
  for (const [index, given] of result.images.entries()) {
    const fitted = await fitImage(given, signal).catch((error: unknown) => ({
      images: [],
      note: `is left out: ${errorText(error)}`,
    }));
    images.push(...fitted.images);
    if (fitted.note)
      notes.push(
        `[${result.images.length > 1 ? `Image ${index + 1}` : 'The image'} ${fitted.note.replace(/\.?$/, '.')}]`,
      );
  }
  return {
    ...result,
    text: [result.text, ...notes].join('\n'),
    images: images.length > 0 ? images : undefined,
    // With no image to show, the card says why.
    content: images.length === 0 && result.content?.length === 0 ? undefined : result.content,
  };
}
