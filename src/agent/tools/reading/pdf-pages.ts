/** Where the worker finds this file. It must be reached only through `import()`, so that the build keeps it a chunk. */
export const moduleUrl = import.meta.url;

export type Extraction = { pages: string[] } | { pageCount: number } | { error: { name: string; message: string } };

/** Runs in a worker. A PDF with more than `maxPages` gives only its count. */
export async function extractPages(bytes: Uint8Array, maxPages: number): Promise<Extraction> {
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
