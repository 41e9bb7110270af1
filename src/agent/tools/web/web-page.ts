import { t } from '@vscode/l10n';
import type { TokenUsage } from '../../../glm/wire.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { findCodec } from '../../../system/text/codec.ts';
import { decodeText } from '../../../system/text/decode.ts';
import { inWorker } from '../reading/in-worker.ts';
import { pdfText } from '../reading/pdf.ts';
import { mediaOf } from '../vision/fit.ts';
import type { Media } from '../vision/media.ts';
import { download, type Download } from './download.ts';
import { publicUrl } from './public-url.ts';

export { Unreachable } from './download.ts';

const MAX_REDIRECTS = 10;
const SNIFFED_BYTES = 4096;
const BYTE_ORDER_MARK = /^(efbbbf|fffe|feff)/;
/** Browsers read these labels as the larger set, and so pages use it. */
const SUPERSETS: Record<string, string> = {
  gb2312: 'gb18030',
  gbk: 'gb18030',
  'x-gbk': 'gb18030',
  'iso-8859-1': 'windows-1252',
};
const NEEDS_SCRIPTS_CHARS = 200;

export interface WebPage {
  title: string;
  content: string;
  /** For the model, in our words. */
  note?: string;
  image?: Media;
  /** What it cost, where a service fetched it. */
  usage?: TokenUsage;
}

/** A redirect to another site is handed back, since the policy has its say about that host too. */
export async function fetchPage(
  first: URL,
  env: Env,
  userAgent: string,
  signal: AbortSignal,
): Promise<WebPage | { movedTo: URL }> {
  const siteOf = ({ hostname }: URL): string => hostname.replace(/^www\./, '');
  let url = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const answer = await download(url, env, userAgent, signal);
    const { status, headers } = answer;
    if (status >= 200 && status < 300) return pageOf(answer, url, signal);
    if (status >= 400 || !headers.location) throw new Error(t('{0} answered with HTTP {1}.', url.href, status));
    // Node reads a header as Latin-1, and servers send a Chinese path in UTF-8.
    const location = Buffer.from(headers.location, 'latin1').toString();
    url = publicUrl(URL.canParse(location, url.href) ? new URL(location, url).href : '');
    if (siteOf(url) !== siteOf(first)) return { movedTo: url };
  }
  throw tooManyRedirects(first);
}

export function tooManyRedirects(url: URL): Error {
  return new Error(t('{0} redirects too often. It may need a sign-in or cookies.', url.href));
}

async function pageOf({ headers, bytes }: Download, url: URL, signal: AbortSignal): Promise<WebPage> {
  const type = headers['content-type'] ?? '';
  if (bytes.toString('latin1', 0, 5) === '%PDF-') return { title: '', ...(await pdfText(bytes, signal)) };
  if (/^image\/(?!svg)/.test(type))
    return { title: '', content: '', note: 'The image follows.', image: mediaOf(bytes) };
  const start = bytes.toString('latin1', 0, SNIFFED_BYTES);
  const isHtml = /html/.test(type) || (!type && /<(!doctype )?html/i.test(start));
  const text = await decode(bytes, type, isHtml ? start : '').catch(() => {
    throw new Error(t('{0} is no text ({1}). Download it with a command.', url.href, type || '?'));
  });
  if (!isHtml) return { title: '', content: text };
  const { moduleUrl } = await import('./markdown.ts');
  const page = await inWorker<WebPage>(moduleUrl, 'toMarkdown', [text, url.href], signal);
  const isShell = page.content.length < NEEDS_SCRIPTS_CHARS && /<script/i.test(text);
  return isShell ? { ...page, note: 'Scripts may fill this page in. The browser tool runs them.' } : page;
}

/** A byte order mark beats the header, and that the page's own word. With none of them, the bytes decide. */
async function decode(bytes: Buffer, type: string, htmlStart: string): Promise<string> {
  const declared = /charset=["']?([\w-]+)/i.exec(type) ?? /<meta[^>]+charset\s*=\s*["']?([\w-]+)/i.exec(htmlStart);
  const label = declared?.[1]?.toLowerCase();
  const isMarked = BYTE_ORDER_MARK.test(bytes.toString('hex', 0, 3));
  const codec =
    label && !isMarked ? await findCodec(Object.hasOwn(SUPERSETS, label) ? SUPERSETS[label]! : label) : undefined;
  return codec ? codec.decode(bytes) : (await decodeText(bytes)).text;
}
