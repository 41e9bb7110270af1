import { compose, type Matrix, paint, type Picture } from './pdf-scans.ts';

/** Where the worker finds this file. It must be reached only through `import()`, so that the build keeps it a chunk. */
export const moduleUrl = import.meta.url;

export type Extraction = { pages: string[] } | { pageCount: number } | { error: { name: string; message: string } };

/** Runs in a worker. A PDF with more than `maxPages` gives only its count. */
export async function extractPages(bytes: Uint8Array, maxPages: number): Promise<Extraction> {
  fillGapsOfNode20();
  const { getDocumentProxy } = await import('unpdf');
  try {
    const pdf = await getDocumentProxy(bytes, { verbosity: 0 });
    if (pdf.numPages > maxPages) return { pageCount: pdf.numPages };
    const pages: string[] = [];
    for (let number = 1; number <= pdf.numPages; number++) {
      const { items } = await (await pdf.getPage(number)).getTextContent();
      pages.push(items.map((item) => ('str' in item ? item.str + (item.hasEOL ? '\n' : '') : '')).join(''));
    }
    return { pages };
  } catch (error) {
    const { name, message } = error as Error;
    return { error: { name, message } };
  }
}

export interface Drawn {
  /** With no image, a page holds something that could not be drawn. */
  scans: { page: number; image?: Uint8Array }[];
  /** The page at which the count was full. */
  next?: number;
}

type Page = Awaited<ReturnType<Awaited<ReturnType<typeof import('unpdf').getDocumentProxy>>['getPage']>>;

/** About 170 dots an inch on A4. */
const SCAN_SIDE = 2000;

/** Runs in a worker. Draws the first `count` of these pages that have pictures. */
export async function drawScans(bytes: Uint8Array, pages: number[], count: number): Promise<Drawn> {
  fillGapsOfNode20();
  const { getDocumentProxy, registerImageDecoders } = await import('unpdf');
  // Most scanners write black and white in one of the fax formats.
  registerImageDecoders();
  const pdf = await getDocumentProxy(bytes, { verbosity: 0 });
  const scans: Drawn['scans'] = [];
  for (const page of pages) {
    if (scans.length === count) return { scans, next: page };
    const drawn = await draw(await pdf.getPage(page)).catch(() => ({}));
    if (drawn) scans.push({ page, ...drawn });
  }
  return { scans };
}

/** Only its pictures, since Node has no canvas for the rest. Undefined for a page with nothing but its text. */
async function draw(page: Page): Promise<{ image?: Uint8Array } | undefined> {
  const [{ getResolvedPDFJS }, { encode }] = await Promise.all([import('unpdf'), import('../vision/pixels.ts')]);
  const { OPS } = await getResolvedPDFJS();
  const { fnArray: operators, argsArray } = await page.getOperatorList();
  const natural = page.getViewport({ scale: 1 });
  const viewport = page.getViewport({ scale: SCAN_SIDE / Math.max(natural.width, natural.height) });
  const [width, height] = [Math.ceil(viewport.width), Math.ceil(viewport.height)];
  const pixels = { width, height, data: new Uint8Array(width * height * 4).fill(255) };
  const objectOf = (id: string): Promise<Picture> =>
    new Promise((found) => (id.startsWith('g_') ? page.commonObjs : page.objs).get(id, found));

  let state = { place: viewport.transform as Matrix, ink: [0, 0, 0] };
  const saved: (typeof state)[] = [];
  let painted = 0;
  for (const [index, operator] of operators.entries()) {
    const args: unknown[] = argsArray[index] ?? [];
    const [first] = args;
    if (operator === OPS.save || operator === OPS.paintFormXObjectBegin) saved.push(state);
    if (operator === OPS.restore || operator === OPS.paintFormXObjectEnd) state = saved.pop() ?? state;
    const moves = operator === OPS.transform ? args : operator === OPS.paintFormXObjectBegin && first;
    if (moves) state = { ...state, place: compose(state.place, moves as Matrix) };
    if (operator === OPS.setFillRGBColor) state = { ...state, ink: [...Buffer.from(String(first).slice(1), 'hex')] };
    if (![OPS.paintImageXObject, OPS.paintInlineImageXObject, OPS.paintImageMaskXObject].includes(operator)) continue;
    // A large picture is sent ahead, and named here.
    const id = typeof first === 'string' ? first : (first as { data: unknown }).data;
    paint(pixels, typeof id === 'string' ? await objectOf(id) : (first as Picture), state.place, state.ink);
    painted++;
  }
  if (painted > 0) return { image: encode(pixels, false) };
  return operators.includes(OPS.constructPath) && !operators.includes(OPS.showText) ? {} : undefined;
}

/** The newer built-ins that PDF.js uses on its way to the text and the pictures. They are added only inside the worker. */
function fillGapsOfNode20(): void {
  const fill = (target: object, name: string, value: unknown): void => {
    if (!(name in target)) Object.defineProperty(target, name, { value, writable: true, configurable: true });
  };
  const prototype: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
  fill(globalThis, 'Iterator', { prototype });
  for (const name of ['filter', 'find', 'some'] as const) {
    fill(prototype, name, function (this: Iterable<unknown>, test: (item: unknown) => boolean) {
      const items = [...this];
      return name === 'filter' ? items.filter(test).values() : items[name](test);
    });
  }
  fill(prototype, 'toArray', function (this: Iterable<unknown>) {
    return [...this];
  });
  fill(ArrayBuffer.prototype, 'transferToFixedLength', function (this: ArrayBuffer, length = this.byteLength) {
    const copy = new Uint8Array(length);
    copy.set(new Uint8Array(this).subarray(0, length));
    return copy.buffer;
  });
}
