export interface Codec {
  /** In VS Code's spelling, such as `utf8`, `gbk` or `shiftjis`. */
  name: string;
  decode(bytes: Uint8Array): string;
  /** Lossy for text that the encoding cannot hold: decode the result to find out. */
  encode(text: string): Buffer;
}

/** Where VS Code's name for an encoding is not iconv's. */
const ICONV_NAMES: Record<string, string> = { utf8bom: 'utf8' };

export const UTF8: Codec = {
  name: 'utf8',
  decode: (bytes) => asBuffer(bytes).toString('utf8'),
  encode: (text) => Buffer.from(text, 'utf8'),
};

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Undefined for an encoding that is not known. */
export async function findCodec(spelling: string): Promise<Codec | undefined> {
  const plain = spelling.toLowerCase().replace(/[^a-z0-9]/g, '');
  const name = ICONV_NAMES[plain] ?? plain;
  if (name === 'utf8') return UTF8;
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(name)) return undefined;
  return {
    name,
    decode: (bytes) => iconv.decode(asBuffer(bytes), name, { stripBOM: false }),
    encode: (text) => iconv.encode(text, name, { addBOM: false }),
  };
}
