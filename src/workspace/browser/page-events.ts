import type { ConsoleMessage, HTTPResponse, Page, Protocol } from 'puppeteer-core/internal/puppeteer-core-browser.js';
import { within } from '../../system/abort.ts';
import { headOf } from '../../system/text/cut.ts';
import type { Happenings } from './happenings.ts';
import { plain } from './outline.ts';
import type { SourceMaps } from './source-maps.ts';

const MAX_FRAMES = 5;
const MAX_BODY_CHARS = 300;
const MAX_URL_CHARS = 300;
const BODY_MS = 1000;
/** The page gave the request up, or we refused it and have said so. */
const NO_FAILURE = /ERR_ABORTED|ERR_BLOCKED_BY_CLIENT/;

/** Reports a page's exceptions, console and failed requests. */
export function reportEvents(page: Page, happenings: Happenings, maps: SourceMaps): void {
  const mapped = (text: string): Promise<string> => maps.rewrite(text);
  page.on('pageerror', (error) => {
    const text = error instanceof Error ? (error.stack ?? String(error)) : JSON.stringify(error);
    happenings.add('problem', `Uncaught ${shortStack(text)}`, mapped);
  });
  page.on('console', (message) => {
    const type = message.type();
    // A failed request has a line of its own, which names it.
    if (!/^(error|warn|assert|log|info)$/.test(type) || message.text().startsWith('Failed to load resource')) return;
    const text = `console.${type}: ${shortStack(textOf(message))}`;
    if (type === 'log' || type === 'info') return happenings.add('log', text);
    const { url, lineNumber, columnNumber = 0 } = message.location();
    const hasPlace = url && lineNumber !== undefined && !/\n +at /.test(text);
    happenings.add('problem', hasPlace ? `${text}\n    at ${url}:${lineNumber + 1}:${columnNumber + 1}` : text, mapped);
  });
  page.on('requestfailed', (request) => {
    const cause = request.failure()?.errorText ?? '';
    if (NO_FAILURE.test(cause) || isIcon(request.url())) return;
    happenings.add('problem', `${request.method()} ${headOf(request.url(), MAX_URL_CHARS)} failed: ${cause}`);
  });
  page.on('response', (response) => {
    if (response.status() < 400 || isIcon(response.url())) return;
    const text = `${response.request().method()} ${headOf(response.url(), MAX_URL_CHARS)} answered ${response.status()}`;
    happenings.add('problem', text, async () => text + (await reasonIn(response)));
  });
}

/** The browser asks for it by itself. */
function isIcon(url: string): boolean {
  return url.endsWith('/favicon.ico');
}

async function reasonIn(response: HTTPResponse): Promise<string> {
  if (/html/.test(response.headers()['content-type'] ?? '')) return '';
  const body = plain(headOf((await within(BODY_MS, response.text())) ?? '', MAX_BODY_CHARS));
  return body && `: ${body}`;
}

function shortStack(text: string): string {
  let frames = 0;
  return text
    .split('\n')
    .filter((line) => !/^ +at /.test(line) || ++frames <= MAX_FRAMES)
    .join('\n');
}

function textOf(message: ConsoleMessage): string {
  const values = message.args().map((each) => describeValue(each.remoteObject()));
  return values.length > 0 ? values.join(' ') : message.text();
}

export function describeValue({ type, subtype, value, description, preview }: Protocol.Runtime.RemoteObject): string {
  if (!preview || subtype === 'error' || subtype === 'node')
    return description ?? (type === 'undefined' ? type : String(value));
  const isList = subtype === 'array';
  const parts = preview.properties.map((each) => (isList ? each.value : `${each.name}: ${each.value}`));
  const inner = [...parts, ...(preview.overflow ? ['…'] : [])].join(', ');
  return isList ? `[${inner}]` : `{${inner}}`;
}
