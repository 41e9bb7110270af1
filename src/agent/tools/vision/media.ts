import { t } from '@vscode/l10n';
import { readBytes } from '../../../system/text/disk.ts';

export interface Media {
  mimeType: string;
  /** Base64. */
  data: string;
}

/** An image is scaled down to what the service takes. */
export const MAX_IMAGE_MEGABYTES = 50;
/** The limit of the service. */
const MAX_VIDEO_MEGABYTES = 8;

const SIGNATURES = {
  'image/png': /^89504e47/,
  'image/jpeg': /^ffd8ff/,
  'image/gif': /^47494638/,
  'image/webp': /^52494646.{8}57454250/,
  'image/bmp': /^424d.{8}00000000/,
  'image/heif': /^.{8}66747970/,
};

/** Undefined where there is no such file. Throws on one that is no PNG or JPEG. */
export async function readImage(path: string): Promise<Media | undefined> {
  const bytes = await readBytes(path, (size) => checkSize(size, MAX_IMAGE_MEGABYTES));
  return bytes && { mimeType: measureImage(bytes).mimeType, data: bytes.toString('base64') };
}

export async function readVideo(path: string): Promise<Media | undefined> {
  const bytes = await readBytes(path, (size) => checkSize(size, MAX_VIDEO_MEGABYTES));
  if (!bytes) return undefined;
  if (bytes.toString('latin1', 4, 8) !== 'ftyp')
    throw new Error(t('The file is not an MP4 or QuickTime video. Convert it first.'));
  return {
    mimeType: bytes.toString('latin1', 8, 10) === 'qt' ? 'video/quicktime' : 'video/mp4',
    data: bytes.toString('base64'),
  };
}

/** Goes by the content, not the name, so that no other kind of file is ever uploaded as an image. */
export function measureImage(bytes: Buffer): NonNullable<Measured> {
  const image = pngSize(bytes) ?? jpegSize(bytes);
  if (image) return image;
  throw new Error(t('The model takes only PNG and JPEG images. Convert this one, or paste it into the chat.'));
}

/** By its first bytes where they tell, since a picture saved from the web is often a WebP named `.png`. */
export function imageTypeOf({ mimeType, data }: Media): string {
  const start = Buffer.from(data.slice(0, 16), 'base64').toString('hex');
  return Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0] ?? mimeType;
}

export function dataUrl({ mimeType, data }: Media): string {
  return `data:${mimeType};base64,${data}`;
}

export function checkSize(bytes: number, megabytes: number): void {
  if (bytes > megabytes * 2 ** 20)
    throw new Error(t('The file is larger than the limit of {0} MB. Make it smaller.', megabytes));
}

type Measured = { mimeType: string; width: number; height: number } | undefined;

function pngSize(bytes: Buffer): Measured {
  if (bytes.length < 24 || bytes.toString('hex', 0, 8) !== '89504e470d0a1a0a') return undefined;
  return { mimeType: 'image/png', width: bytes.readUInt32BE(16), height: bytes.readUInt32BE(20) };
}

function jpegSize(bytes: Buffer): Measured {
  if (bytes.toString('hex', 0, 2) !== 'ffd8') return undefined;
  for (let offset = 2; offset + 9 <= bytes.length && bytes[offset] === 0xff;) {
    const marker = bytes[offset + 1]!;
    const startsFrame = marker >= 0xc0 && marker <= 0xcf && ![0xc4, 0xc8, 0xcc].includes(marker);
    if (startsFrame)
      return { mimeType: 'image/jpeg', height: bytes.readUInt16BE(offset + 5), width: bytes.readUInt16BE(offset + 7) };
    offset += marker === 0xff ? 1 : 2 + bytes.readUInt16BE(offset + 2);
  }
  return undefined;
}
