import type { Pixels } from '../vision/pixels.ts';

/** a, b, c, d, e, f: a point goes to (ax + cy + e, bx + dy + f). */
export type Matrix = [number, number, number, number, number, number];

/** A picture as PDF.js decodes it. */
export interface Picture {
  width: number;
  height: number;
  /** 1 is a bit for each pixel, 2 is RGB and 3 is RGBA. A stencil has none, and paints where its bit is 0. */
  kind?: number;
  data: Uint8Array;
}

const MAX_SAMPLES = 3;

/** First `inner`, then `outer`. */
export function compose([a, b, c, d, e, f]: Matrix, inner: Matrix): Matrix {
  const [g, h, i, j, k, l] = inner;
  return [a * g + c * h, b * g + d * h, a * i + c * j, b * i + d * j, a * k + c * l + e, b * k + d * l + f];
}

/**
 * Paints a picture where `place` puts the unit square. A scan is often several: strips, or sharp text over a blurred
 * ground, and turned or mirrored.
 */
export function paint(page: Pixels, picture: Picture, place: Matrix, ink: number[]): void {
  const [a, b, c, d, e, f] = compose(place, [1 / picture.width, 0, 0, -1 / picture.height, 0, 1]);
  const area = a * d - b * c;
  if (area === 0) return;
  const [xs, ys] = [0, 1].map((axis) =>
    [0, place[axis]!, place[axis + 2]!, place[axis]! + place[axis + 2]!].map((at) => at + place[axis + 4]!),
  );
  const [left, right] = [Math.max(0, Math.floor(Math.min(...xs!))), Math.min(page.width, Math.ceil(Math.max(...xs!)))];
  const [top, bottom] = [Math.max(0, Math.floor(Math.min(...ys!))), Math.min(page.height, Math.ceil(Math.max(...ys!)))];
  // One sample for each pixel would drop the thin strokes of small print.
  const samples = Math.min(MAX_SAMPLES, Math.ceil(1 / Math.sqrt(Math.abs(area))));
  const read = readerOf(picture, ink);
  const [colour, sum] = [new Uint8Array(4), new Float32Array(4)];
  for (let y = top; y < bottom; y++) {
    for (let x = left; x < right; x++) {
      sum.fill(0);
      for (let sample = 0; sample < samples * samples; sample++) {
        const dx = x + ((sample % samples) + 0.5) / samples - e;
        const dy = y + (Math.floor(sample / samples) + 0.5) / samples - f;
        const column = Math.floor((d * dx - c * dy) / area);
        const row = Math.floor((a * dy - b * dx) / area);
        if (column < 0 || row < 0 || column >= picture.width || row >= picture.height) continue;
        read(column, row, colour);
        const weight = colour[3]! / 255 / (samples * samples);
        for (let part = 0; part < 3; part++) sum[part]! += colour[part]! * weight;
        sum[3]! += weight;
      }
      const at = (y * page.width + x) * 4;
      for (let part = 0; part < 3; part++)
        page.data[at + part] = Math.round(sum[part]! + page.data[at + part]! * (1 - sum[3]!));
    }
  }
}

function readerOf(
  { width, kind, data }: Picture,
  ink: number[],
): (column: number, row: number, into: Uint8Array) => void {
  if (kind === 2 || kind === 3) {
    return (column, row, into) => {
      const at = (row * width + column) * (kind + 1);
      for (let part = 0; part < 3; part++) into[part] = data[at + part]!;
      into[3] = kind === 3 ? data[at + 3]! : 255;
    };
  }
  const stride = Math.ceil(width / 8);
  return (column, row, into) => {
    const isSet = (data[row * stride + (column >> 3)]! >> (7 - (column & 7))) & 1;
    for (let part = 0; part < 3; part++) into[part] = kind ? isSet * 255 : ink[part]!;
    into[3] = kind || !isSet ? 255 : 0;
  };
}
