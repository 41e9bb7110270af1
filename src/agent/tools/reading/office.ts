import { headOf } from '../../../system/text/cut.ts';

/** Where the worker finds this file. It must be reached only through `import()`, so that the build keeps it a chunk. */
export const moduleUrl = import.meta.url;

export type OfficeText = { text: string } | { damage: string } | { tooLarge: true };

/** Runs in a worker. */
export async function officeText(bytes: Uint8Array, kind: 'word' | 'excel', maxBytes: number): Promise<OfficeText> {
  try {
    const archive = await textParts(bytes, maxBytes);
    if (!archive) return { tooLarge: true };
    if (kind === 'word') return { text: await (await import('./word-text.ts')).wordText(archive) };
    return { text: await (await import('./excel-text.ts')).excelText(archive) };
  } catch (error) {
    return { damage: headOf((error as Error).message, 300) };
  }
}

/**
 * The archive with only its XML, and not compressed. No part grows past the size that it declares, so the libraries
 * never meet a zip bomb. Undefined where the parts declare more than `maxBytes`.
 */
async function textParts(bytes: Uint8Array, maxBytes: number): Promise<Uint8Array<ArrayBuffer> | undefined> {
  const { unzipSync, zipSync } = await import('fflate');
  const isText = (name: string): boolean => /\.(xml|rels)$/i.test(name);
  let total = 0;
  unzipSync(bytes, {
    filter({ name, size, originalSize }) {
      if (isText(name)) total += Math.max(size, originalSize);
      return false;
    },
  });
  if (total > maxBytes) return undefined;
  return new Uint8Array(zipSync(unzipSync(bytes, { filter: ({ name }) => isText(name) }), { level: 0 }));
}
