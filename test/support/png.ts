import { randomBytes } from 'node:crypto';
import { crc32, deflateSync } from 'node:zlib';

/** A grey PNG of noise, which takes about one byte for each pixel. */
export function noisePng(width: number, height: number): Buffer {
  const number = (value: number) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const chunk = (type: string, data: Buffer) => {
    const body = Buffer.concat([Buffer.from(type), data]);
    return [number(data.length), body, number(crc32(body))];
  };
  const rows = Array.from({ length: height }, () => [Buffer.of(0), randomBytes(width)]).flat();
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    ...chunk('IHDR', Buffer.concat([number(width), number(height), Buffer.of(8, 0, 0, 0, 0)])),
    ...chunk('IDAT', deflateSync(Buffer.concat(rows))),
    ...chunk('IEND', Buffer.alloc(0)),
  ]);
}
