import { t } from '@vscode/l10n';
import * as z from 'zod';
import { headOf } from '../../../system/text/cut.ts';
import { linkContent } from '../cards.ts';
import { type Action, defineTool, type Tool, type ToolContext, type ToolResult } from '../tool.ts';
import { publicUrl } from './public-url.ts';
import type { WebPage } from './web-page.ts';

const PAGE_CHARS = 24_000;
const KEPT_PAGES = 4;
const MAX_OTHER_SITES = 3;

export interface ReaderOptions {
  userAgent: string;
  /** The newest pages by address, so that the later parts of one come from the same text. */
  kept: Map<string, WebPage>;
  /** Has the plan's service read it. Undefined where the connection has none. */
  viaService(url: string, signal: AbortSignal): Promise<WebPage | undefined>;
}

export function readerTool(options: ReaderOptions): Tool {
  return defineTool({
    name: 'web_reader',
    description: 'Read a public web page as Markdown.',
    input: z.object({ url: z.string(), offset: z.number().min(0).optional().describe('To continue a long page') }),
    kind: 'fetch',
    parallel: true,
    describe: async ({ url, offset = 0 }, context) => readAction([publicUrl(url)], offset, context, options),
  });
}

/** `way` is the address that was asked for, and each on another site that it has led to. */
function readAction(way: URL[], offset: number, context: ToolContext, options: ReaderOptions): Action {
  const url = way.at(-1)!;
  const { kept } = options;
  return {
    title: t('Read {0}', url.href),
    effects: [{ type: 'fetch', url: url.href }],
    async run() {
      const page = (offset > 0 && kept.get(url.href)) || (await read(url, context, options));
      if ('movedTo' in page) {
        if (way.length > MAX_OTHER_SITES) throw (await import('./web-page.ts')).tooManyRedirects(way[0]!);
        return { again: readAction([...way, page.movedTo], offset, context, options) };
      }
      kept.delete(url.href);
      kept.set(url.href, { ...page, usage: undefined });
      if (kept.size > KEPT_PAGES) kept.delete(kept.keys().next().value!);
      return resultOf(page, way, offset, context.maxTokens);
    },
  };
}

async function read(
  url: URL,
  { project, signal }: ToolContext,
  options: ReaderOptions,
): Promise<WebPage | { movedTo: URL }> {
  const { fetchPage, Unreachable } = await import('./web-page.ts');
  try {
    return await fetchPage(url, project.env, options.userAgent, signal);
  } catch (error) {
    if (!(error instanceof Unreachable)) throw error;
    const page = await options.viaService(url.href, signal).catch((failure: Error) => {
      throw new Error(`${error.message}\n${failure.message}`);
    });
    if (!page) throw error;
    return { ...page, note: `${error.message}. Z.AI's reader fetched it.` };
  }
}

function resultOf(
  { title, content, note, image, usage }: WebPage,
  way: URL[],
  offset: number,
  maxTokens: number,
): ToolResult {
  const { href } = way.at(-1)!;
  // A character of Chinese can be a whole token.
  const end = headOf(content, offset + Math.min(PAGE_CHARS, Math.max(100, Math.floor(maxTokens) - 200))).length;
  const body = content.slice(headOf(content, offset).length, end).toWellFormed();
  const notes = [
    !body && !image && 'No text.',
    way.length > 1 && `It has moved to ${href}.`,
    note,
    end < content.length && `${end} of ${content.length} characters. Continue with offset ${end}.`,
  ];
  const text = [`${title}\n\n${body}`.trim(), ...notes.map((each) => each && `[${each}]`)].filter(Boolean).join('\n');
  return { text, images: image && [image], usage, content: linkContent(title, href) };
}
