import { t } from '@vscode/l10n';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { within } from '../../../system/abort.ts';
import type { Extraction } from './pdf-pages.ts';

const MAX_PAGES = 2000;
const TIME_LIMIT_MS = 60_000;

const WORKER = `
const { parentPort, workerData: { moduleUrl, bytes, maxPages } } = require('node:worker_threads');
import(moduleUrl).then((pdf) => pdf.extractPages(bytes, maxPages)).then((result) => parentPort.postMessage(result));
`;

/** The text of a PDF, with a line that marks each page. */
export async function pdfText(bytes: Uint8Array, signal: AbortSignal): Promise<string> {
  const result = await extractInWorker(bytes, signal);
  if (!result) throw new Error(t('The PDF takes more than a minute to read. Split it.'));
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

/** PDF.js patches globals that other extensions share, prints to the CLI's protocol stream, and cannot be interrupted. */
async function extractInWorker(bytes: Uint8Array, signal: AbortSignal): Promise<Extraction | undefined> {
  const { moduleUrl } = await import('./pdf-pages.ts');
  const workerData = { moduleUrl, bytes: new Uint8Array(bytes), maxPages: MAX_PAGES };
  const worker = new Worker(WORKER, {
    eval: true,
    workerData,
    execArgv: [],
    stdout: true,
    resourceLimits: { maxOldGenerationSizeMb: 1024 },
  });
  try {
    return (await within(TIME_LIMIT_MS, once(worker, 'message'), signal))?.[0];
  } finally {
    await worker.terminate();
  }
}
