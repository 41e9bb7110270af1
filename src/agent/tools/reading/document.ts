import { t } from '@vscode/l10n';
import { readBytes } from '../../../system/text/disk.ts';
import type { ToolResult } from '../tool.ts';
import { inWorker } from './in-worker.ts';
import type { OfficeText } from './office.ts';
import { pageOf, type PageWanted } from './page.ts';
import { pdfText, readPdf } from './pdf.ts';

const MAX_MEGABYTES = 100;
const MAX_UNPACKED_MEGABYTES = 100;
/** How the formats before 2007 begin, and the newer ones once they have a password. */
const COMPOUND_FILE = 'd0cf11e0';

export function isOfficePath(path: string): boolean {
  return /\.(doc[xm]|xls[xm])$/i.test(path);
}

export function isDocumentPath(path: string): boolean {
  return isOfficePath(path) || /\.pdf$/i.test(path);
}

/** Part of a PDF, Word or Excel file. Undefined where there is no such file. */
export async function readDocument(
  path: string,
  wanted: PageWanted,

  signal: AbortSignal,
): Promise<ToolResult | undefined> {
  const bytes = await readBytes(path, checkSize);
  if (!bytes) return undefined;
  if (!isOfficePath(path)) return readPdf(bytes, wanted, signal);
  return { text: pageOf(await officeText(bytes, path, signal), wanted).text, content: [] };
}

/** All of its text. */
export async function documentText(path: string, signal: AbortSignal): Promise<string | undefined> {
  const bytes = await readBytes(path, checkSize);
  return bytes && (isOfficePath(path) ? officeText(bytes, path, signal) : (await pdfText(bytes, signal)).content);
}

async function officeText(bytes: Buffer, path: string, signal: AbortSignal): Promise<string> {
  if (bytes.toString('hex', 0, 4) === COMPOUND_FILE)
    throw new Error(t('The document has a password, or is in an old format. Save a plain .docx or .xlsx copy.'));
  const { moduleUrl } = await import('./office.ts');
  const args = [new Uint8Array(bytes), /\.doc.$/i.test(path) ? 'word' : 'excel', MAX_UNPACKED_MEGABYTES * 2 ** 20];
  const result = await inWorker<OfficeText>(moduleUrl, 'officeText', args, signal);
  if ('text' in result) return result.text || '[The document has no text.]';
  if ('damage' in result) throw new Error(t('The document is damaged and cannot be read: {0}', result.damage));
  throw new Error(t('The document unpacks to more than {0} MB of text. Split it.', MAX_UNPACKED_MEGABYTES));
}

function checkSize(bytes: number): void {
  if (bytes > MAX_MEGABYTES * 2 ** 20)
    throw new Error(t('The document is larger than the limit of {0} MB. Split it.', MAX_MEGABYTES));
}
