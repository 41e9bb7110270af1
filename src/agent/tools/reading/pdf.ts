import { t } from '@vscode/l10n';
import { setImmediate as nextTurn } from 'node:timers/promises';

const MAX_PAGES = 2000;

/** The text of a PDF, with a line that marks each page. */
export async function pdfText(bytes: Uint8Array, signal: AbortSignal): Promise<string> {
  const { getDocumentProxy } = await import('unpdf');
  // Warnings would go to standard output, which in the CLI carries the protocol.
  const pdf = await getDocumentProxy(new Uint8Array(bytes), { verbosity: 0 }).catch((error: Error) => {
    throw new Error(
      error.name === 'PasswordException'
        ? t('The PDF needs a password. Save a copy without one.')
        : t('The PDF is damaged and cannot be read: {0}', error.message),
    );
  });
  try {
    if (pdf.numPages > MAX_PAGES)
      throw new Error(t('The PDF has {0} pages, and the limit is {1}. Split it.', pdf.numPages, MAX_PAGES));
    const pages: string[] = [];
    for (let number = 1; number <= pdf.numPages; number++) {
      await nextTurn(undefined, { signal });
      const { items } = await (await pdf.getPage(number)).getTextContent();
      pages.push(
        items
          .map((item) => ('str' in item ? item.str + (item.hasEOL ? '\n' : '') : ''))
          .join('')
          .trim(),
      );
    }
    if (!pages.some(Boolean)) {
      throw new Error(
        t('The PDF has no text that can be extracted; it may be a scan. Give its pages as images instead.'),
      );
    }
    return pages.map((text, index) => `[Page ${index + 1}]\n${text}`).join('\n');
  } finally {
    await pdf.loadingTask.destroy();
  }
}
