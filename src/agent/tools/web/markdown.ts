import { Readability } from '@mozilla/readability';
import { parseHTML } from 'linkedom';
import Turndown from 'turndown';

/** Where the worker finds this file. It must be reached only through `import()`, so that the build keeps it a chunk. */
export const moduleUrl = import.meta.url;

/** What we use of an element. The host has no types of the DOM. */
interface Element {
  nodeName: string;
  innerHTML: string;
  textContent: string;
  className: string;
  parentNode: Element;
  children: Element[];
  querySelector(selector: string): Element | null;
  querySelectorAll(selector: string): Element[];
  closest(selector: string): Element | null;
  getAttribute(name: string): string | null;
  setAttribute(name: string, value: string): void;
  replaceWith(text: string): void;
  remove(): void;
}

const NOT_CONTENT =
  'script, style, noscript, template, svg, iframe, head, title, nav, dialog, [hidden]:not([role=tabpanel])';
/** An article that keeps less of the page than this is one part of an index or a reference. */
const LEAST_SHARE = 0.6;

/** Runs in a worker. */
export function toMarkdown(html: string, url: string): { title: string; content: string } {
  // The parser adds no element that a page has left out, so the page goes inside ours.
  const inner = html.replace(/<!doctype[^>]*>|<\/?(html|head|body)(\s[^>]*)?>/gi, '');
  const page = documentOf(inner);
  const title = oneLine(page.querySelector('title')?.textContent ?? '');
  const base = resolve(page.querySelector('base')?.getAttribute('href') ?? '', url) || url;
  for (const each of page.querySelectorAll(NOT_CONTENT)) each.remove();
  for (const each of page.querySelectorAll('pre br')) each.replaceWith('\n');
  for (const [selector, name] of Object.entries({ a: 'href', img: 'src' }))
    for (const each of page.querySelectorAll(selector))
      each.setAttribute(name, resolve(each.getAttribute(name) ?? '#', base));

  // A link's title mostly repeats its text, and costs tokens.
  for (const each of page.querySelectorAll('[title]')) each.setAttribute('title', '');

  const content = page.querySelector('main, [role=main]') ?? articleIn(page.querySelector('body')!);
  return { title, content: converter().turndown(content as never) };
}

/** For a page that does not mark its main part. */
function articleIn(body: Element): Element {
  const article = new Readability(documentOf(body.innerHTML) as never, { keepClasses: true }).parse();
  const kept = documentOf(article?.content ?? '').querySelector('body')!;
  const keepsEnough =
    oneLine(kept.textContent).length >= oneLine(body.textContent).length * LEAST_SHARE &&
    kept.querySelectorAll('pre').length === body.querySelectorAll('pre').length;
  return keepsEnough ? kept : body;
}

function documentOf(body: string): Element {
  return (parseHTML(`<!doctype html><html><body>${body}</body></html>`) as unknown as { document: Element }).document;
}

/** Empty for what is of no use to a reader: a place on the page itself, a script, embedded data. */
function resolve(address: string, base: string): string {
  const url = !address.startsWith('#') && URL.canParse(address, base) ? new URL(address, base) : undefined;
  return url && /^(https?|mailto):$/.test(url.protocol) ? url.href : '';
}

function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

function converter(): Turndown {
  const turndown = new Turndown({ headingStyle: 'atx', codeBlockStyle: 'fenced', bulletListMarker: '-' });
  // A model reads `snake_case` better than `snake\_case`.
  turndown.escape = (text) => text;
  const rule = (filter: string[], replace: (content: string, node: Element) => string): unknown =>
    turndown.addRule(filter.join(), {
      filter: (node: unknown) => filter.includes((node as Element).nodeName.toLowerCase()),
      replacement: (content, node: unknown) => replace(content, node as Element),
    });
  // A page that is laid out in tables has paragraphs in its cells.
  const isData = (node: Element): boolean => !node.closest('table')?.querySelector('table, pre, h1, h2, h3');
  rule(['th', 'td'], (content, node) =>
    isData(node) ? ` ${oneLine(content).replaceAll('|', '\\|')} |` : `\n\n${content}\n\n`,
  );
  rule(['tr'], (content, node) => {
    if (!isData(node)) return content;
    const isFirst = node.closest('table')?.querySelector('tr') === node;
    return `\n|${content}${isFirst ? `\n|${' --- |'.repeat(node.children.length)}` : ''}\n`;
  });
  rule(['thead', 'tbody', 'tfoot'], (content) => content);
  rule(['pre'], (_, node) => {
    const names = [node.querySelector('code'), node, node.parentNode].map((each) => each?.className).join(' ');
    const fence = (node.textContent.match(/`{3,}/g) ?? []).reduce(
      (most, run) => (run.length < most.length ? most : `${run}\``),
      '```',
    );
    return `\n\n${fence}${/\blang(?:uage)?-([\w+#]+)/.exec(names)?.[1] ?? ''}\n${node.textContent.replace(/\n$/, '')}\n${fence}\n\n`;
  });
  return turndown;
}
