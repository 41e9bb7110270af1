import { pathToFileURL } from 'node:url';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { BROWSER_ACTIONS, type BrowserCall } from '../../protocol/browser.ts';
import { headOf } from '../../system/text/cut.ts';

const MAX_TEXT_CHARS = 50_000;
const MAX_TITLE_CHARS = 200;
const LOCAL_HOST = /^(([\w-]+\.)*localhost|\d+(\.\d+){3}|\[[\da-f:]+\]|[\w-]+(?=:\d))(:\d+)?([/?#]|$)/i;
const WEB_HOST = /^[\w-]+(\.[\w-]+)+(:\d+)?([/?#]|$)/;
const PAGE_FILE = /^[^/]+\.(x?html?|svg)([?#]|$)/i;

export const BROWSER_DESCRIPTION =
  'Drive a real browser to check a web page. Each action returns the page outline or what changed in it, with console errors and failed requests. Take a screenshot only to judge looks.';

export const browserInput = z.object({
  action: z.enum(BROWSER_ACTIONS),
  url: z.string().trim().max(8000).optional().describe('To open; or a file path'),
  target: z.string().trim().max(500).optional().describe('A reference like e3, or the visible name'),
  text: z
    .string()
    .max(MAX_TEXT_CHARS)
    .optional()
    .describe(
      'What to type or wait for, a key, an option, JavaScript, up|down|top|bottom, 375x667, or "full" for a screenshot',
    ),
});
export type BrowserInput = z.infer<typeof browserInput>;

const NEEDS: Partial<Record<BrowserCall['action'], (keyof BrowserInput)[]>> = {
  open: ['url'],
  click: ['target'],
  hover: ['target'],
  type: ['text'],
  press: ['text'],
  select: ['target', 'text'],
  resize: ['text'],
  evaluate: ['text'],
};

/** The call that a model's arguments mean. `locate` gives the absolute path for one that it wrote. */
export async function readBrowserCall(
  input: BrowserInput,
  locate: (path: string) => Promise<string>,
): Promise<BrowserCall> {
  const { action, url, target, text } = input;
  // To type nothing is to clear a field.
  const missing = (NEEDS[action] ?? []).filter((name) =>
    action === 'type' ? input[name] === undefined : !input[name],
  );
  if (missing.length > 0) throw new Error(`${action} needs ${missing.join(' and ')}.`);
  if (url && action !== 'open' && action !== 'screenshot')
    throw new Error(`${action} takes no url. Open the page first.`);
  return { action, url: url ? await addressOf(url, locate) : undefined, target: target || undefined, text };
}

async function addressOf(given: string, locate: (path: string) => Promise<string>): Promise<string> {
  const scheme = LOCAL_HOST.test(given) ? 'http://' : WEB_HOST.test(given) && !PAGE_FILE.test(given) ? 'https://' : '';
  const whole = scheme + given;
  if (!/^[a-z][a-z\d+.-]+:/i.test(whole)) {
    const [, path = '', rest = ''] = /^([^?#]*)(.*)$/s.exec(given)!;
    return pathToFileURL(await locate(path)).href + rest;
  }
  if (URL.canParse(whole) && /^(https?:|file:|about:blank$)/i.test(whole)) return new URL(whole).href;
  throw new Error('The browser opens only http, https and file addresses.');
}

export function browserTitle({ action, url = '', target = '', text = '' }: BrowserCall): string {
  const titles = {
    open: t('Open {0}', url),
    read: t('Read the page'),
    wait: text ? t('Wait for {0}', text) : t('Wait for the page'),
    scroll: t('Scroll the page'),
    hover: t('Point at {0}', target),
    resize: t('Resize the page to {0}', text),
    screenshot: t('Take a screenshot'),
    back: t('Go back a page'),
    close: t('Close the browser'),
    click: t('Click {0}', target),
    type: t('Type {0}', text),
    press: t('Press {0}', text),
    select: t('Select {0}', text),
    evaluate: t('Evaluate {0}', text),
  };
  return headOf(titles[action], MAX_TITLE_CHARS);
}
