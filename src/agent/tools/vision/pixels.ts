import jpeg from 'jpeg-js';
import { PNG } from 'pngjs';

/** Where the worker finds this file. It must be reached only through `import()`, so that the build keeps it a chunk. */
export const moduleUrl = import.meta.url;

/** Red, green, blue and alpha, row by row. */
export interface Pixels {
  width: number;
  height: number;
  data: Uint8Array;
}

export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** A JPEG of the largest size that we make stays well under the service's limit, and a PNG of noise would not. */
const MAX_PNG_BYTES = 2 * 2 ** 20;
const JPEG_QUALITY = 85;

/** Runs in a worker. Each region becomes an image of its own, shrunk by `scale`. */
export function cutImage(
  bytes: Uint8Array,
  isPng: boolean,
  regions: Region[],
  scale: number,
): Uint8Array[] | { damage: string } {
  try {
    const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    const source: Pixels & { exifBuffer?: Uint8Array } = isPng
      ? PNG.sync.read(whole)
      : jpeg.decode(whole, { useTArray: true, maxResolutionInMP: 200, maxMemoryUsageInMB: 4096 });
    // A phone's photograph says only there which way is up.
    const exifBuffer = regions.length === 1 ? source.exifBuffer : undefined;
    return regions.map((region) => encode({ ...shrink(source, region, scale), exifBuffer }, isPng));
  } catch (error) {
    return { damage: (error as Error).message };
  }
}

export function encode(pixels: Pixels & { exifBuffer?: Uint8Array }, prefersPng: boolean): Uint8Array {
  const { width, height, data } = pixels;
  const png =
    prefersPng &&
    PNG.sync.write({ width, height, data: Buffer.from(data.buffer) } as PNG, { colorType: 2, filterType: 2 });
  return png && png.length <= MAX_PNG_BYTES ? png : jpeg.encode(pixels, JPEG_QUALITY).data;
}

/** Each pixel is the mean of those that it stands for, on white. */
function shrink({ width: stride, data }: Pixels, region: Region, scale: number): Pixels {
  const [width, height] = [Math.ceil(region.width * scale), Math.ceil(region.height * scale)];
  const shrunk = new Uint8Array(width * height * 4).fill(255);
  const edge = (at: number, of: number, whole: number): number => Math.floor((at * whole) / of);
  for (let y = 0; y < height; y++) {
    const [top, bottom] = [region.y + edge(y, height, region.height), region.y + edge(y + 1, height, region.height)];
    for (let x = 0; x < width; x++) {
      const [left, right] = [region.x + edge(x, width, region.width), region.x + edge(x + 1, width, region.width)];
      for (let colour = 0; colour < 3; colour++) {
        let ink = 0;
        for (let row = top; row < bottom; row++) {
          for (let at = (row * stride + left) * 4; at < (row * stride + right) * 4; at += 4)
            ink += (255 - data[at + colour]!) * data[at + 3]!;
        }
        shrunk[(y * width + x) * 4 + colour] = 255 - Math.round(ink / 255 / ((bottom - top) * (right - left)));
      }
    }
  }
  return { width, height, data: shrunk };
}
