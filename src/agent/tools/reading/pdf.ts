import { t } from '@vscode/l10n';
import type { ToolResult } from '../tool.ts';
import { mediaOf } from '../vision/fit.ts';
import { inWorker } from './in-worker.ts';
import { pageOf, type PageWanted } from './page.ts';
import type { Drawn, Extraction } from './pdf-pages.ts';

const MAX_PAGES = 2000;
const SCANS_AT_A_TIME = 4;
/** A scanner or a viewer often stamps a page number or its own name on a scan. */
const STAMP_CHARS = 40;

/** Part of a PDF's text, with a line that marks each page. Those of its pages that are only a picture come as images. */
export async function readPdf(
  bytes: Uint8Array,
  wanted: PageWanted,

  signal: AbortSignal,
): Promise<ToolResult> {
  const pages = await pagesOf(bytes, signal);
  const lines: string[] = [];
  /** By the number of its line, each page with next to no text. */
  const bare = new Map<number, number>();
  for (const [index, text] of pages.entries()) {
    const line = lines.push(`[Page ${index + 1}]`);
    if (text.trim().length <= STAMP_CHARS) bare.set(line, index + 1);
    if (text.trim()) for (const each of text.trim().split('\n')) lines.push(each);
  }
  const shownWith = (limit: number | undefined): { text: string; numbers: number[] } => {
    const { text } = pageOf(lines.join('\n'), { ...wanted, limit });
    return { text, numbers: Array.from(text.matchAll(/^(\d+)\|/gm), ([, number]) => Number(number)) };
  };
  let shown = shownWith(wanted.limit);
  const candidates = shown.numbers.filter((line) => bare.has(line));
  if (candidates.length === 0) return { text: shown.text, content: [] };

  const { moduleUrl } = await import('./pdf-pages.ts');
  const args = [new Uint8Array(bytes), candidates.map((line) => bare.get(line)), SCANS_AT_A_TIME];
  const { scans, next } = await inWorker<Drawn>(moduleUrl, 'drawScans', args, signal);
  if (next) shown = shownWith(candidates.find((line) => bare.get(line) === next)! - shown.numbers[0]!);
  const drawn = scans.filter(({ image }) => image);
  const notes = [
    drawn.length > 0 &&
      `[These pages are pictures, and follow as images: ${drawn.map(({ page }) => page).join(', ')}.]`,
    ...scans.map(({ page, image }) => !image && `[Page ${page} is a picture or drawing that cannot be read here.]`),
  ];
  return {
    text: [shown.text, ...notes].filter(Boolean).join('\n'),
    images: drawn.length > 0 ? drawn.map(({ image }) => mediaOf(image!)) : undefined,
    content: [],
  };
}

/** All of the text, for a PDF that is no file here. */
export async function pdfText(bytes: Uint8Array, signal: AbortSignal): Promise<{ content: string; note?: string }> {
  const pages = await pagesOf(bytes, signal);
  const content = pages.map((text, index) => `[Page ${index + 1}]\n${text.trim()}`).join('\n');
  const hasBare = pages.some((text) => !text.trim());
  return {
    content,
    note: hasBare ? 'Some pages have no text. To see scans, download the file and use read_file.' : undefined,
  };
}

async function pagesOf(bytes: Uint8Array, signal: AbortSignal): Promise<string[]> {
  const { moduleUrl } = await import('./pdf-pages.ts');
  const result = await inWorker<Extraction>(moduleUrl, 'extractPages', [new Uint8Array(bytes), MAX_PAGES], signal);
  if ('pages' in result) return result.pages;
  if ('pageCount' in result)
    throw new Error(t('The PDF has {0} pages, and the limit is {1}. Split it.', result.pageCount, MAX_PAGES));
  throw new Error(
    result.error.name === 'PasswordException'
      ? t('The PDF needs a password. Save a copy without one.')
      : t('The PDF is damaged and cannot be read: {0}', result.error.message),
  );
}
