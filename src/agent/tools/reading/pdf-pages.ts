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

/** The newer built-ins that PDF.js uses on its way to the text. They are added only inside the worker. */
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
