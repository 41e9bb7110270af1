import { t } from '@vscode/l10n';
import { inWorker } from './in-worker.ts';
import type { Extraction } from './pdf-pages.ts';

const MAX_PAGES = 2000;

/** The text of a PDF, with a line that marks each page. */
export async function pdfText(bytes: Uint8Array, signal: AbortSignal): Promise<string> {
  const { moduleUrl } = await import('./pdf-pages.ts');
  const result = await inWorker<Extraction>(moduleUrl, 'extractPages', [new Uint8Array(bytes), MAX_PAGES], signal);
  if ('pageCount' in result) {
    throw new Error(t('The PDF has {0} pages, and the limit is {1}. Split it.', result.pageCount, MAX_PAGES));
  }
  if ('error' in result) {
    throw new Error(
      result.error.name === 'PasswordException'
        ? t('The PDF needs a password. Save a copy without one.')
        : t('The PDF is damaged and cannot be read: {0}', result.error.message),
    );
  }
  if (!result.pages.some((page) => page.trim())) {
    throw new Error(
      t('The PDF has no text that can be extracted; it may be a scan. Give its pages as images instead.'),
    );
  }
  return result.pages.map((text, index) => `[Page ${index + 1}]\n${text.trim()}`).join('\n');
}
