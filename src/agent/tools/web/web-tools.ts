import type { ToolCallContent } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { AgentHost } from '../../../protocol/settings.ts';
import { defineTool, type Tool, type ToolResult } from '../tool.ts';
import { publicUrl } from './public-url.ts';
import { WebService } from './web-service.ts';

const MAX_RESULTS = 10;
const MAX_SNIPPET_CHARS = 1200;
const PAGE_CHARS = 24_000;
const RECENCY = { day: 'oneDay', week: 'oneWeek', month: 'oneMonth', year: 'oneYear' };

const text = z.string().catch('');
const rowsSchema = z.array(z.object({ title: text, link: text, content: text, publish_date: text }));
const pageSchema = z.object({ title: text, content: z.string() });

/** One for each agent: the chats share its sessions with the service. */
export function webTools(host: AgentHost): { tools: Tool[]; dispose(): Promise<void> } {
  const search = new WebService(host, 'web_search_prime', /search/i);
  const reader = new WebService(host, 'web_reader', /read/i);
  return {
    tools: [searchTool(search), readerTool(reader)],
    async dispose() {
      await Promise.all([search.dispose(), reader.dispose()]);
    },
  };
}

function searchTool(service: WebService): Tool {
  return defineTool({
    name: 'web_search',
    description: 'Search the web with a few keywords. Link the sources that you use.',
    input: z.object({
      query: z.string().trim().min(1).max(400),
      domain: z.string().optional(),
      recency: z.enum(['day', 'week', 'month', 'year']).optional(),
    }),
    kind: 'fetch',
    parallel: true,
    describe: async ({ query, domain, recency }, { signal }) => ({
      title: t('Search the web for {0}', query),
      effects: [],
      async run() {
        const filters = { search_domain_filter: domain, search_recency_filter: recency && RECENCY[recency] };
        return searchResult(
          await service.call(
            ({ region }) => ({ search_query: query, location: region === 'china' ? 'cn' : 'us', ...filters }),
            signal,
          ),
        );
      },
    }),
  });
}

function searchResult(answer: unknown): ToolResult {
  const rows = rowsSchema.safeParse(Object(answer).search_result ?? answer).data?.slice(0, MAX_RESULTS);
  if (!rows) return { text: asText(answer) };
  const entries = rows.map(({ title, link, content, publish_date: date }) =>
    [date ? `${title} (${date})` : title, link, content.slice(0, MAX_SNIPPET_CHARS)].join('\n'),
  );
  if (entries.length === 0)
    return { text: 'No results. Try other words once; if that finds nothing too, the service is at fault.' };
  return { text: entries.join('\n\n'), content: rows.flatMap(({ title, link }) => source(title, link)) };
}

function readerTool(service: WebService): Tool {
  /** Each read costs quota, so the later parts of a long page come from here. */
  let last: { url: string; page: z.infer<typeof pageSchema> } | undefined;
  return defineTool({
    name: 'web_reader',
    description: 'Read a public web page as Markdown.',
    input: z.object({ url: z.string(), offset: z.number().min(0).optional().describe('To continue a long page') }),
    kind: 'fetch',
    parallel: true,
    async describe({ url: given, offset = 0 }, { signal }) {
      const url = publicUrl(given).href;
      return {
        title: t('Read {0}', url),
        effects: [{ type: 'fetch', url }],
        async run() {
          if (offset === 0 || last?.url !== url) {
            const answer = await service.call(() => ({ url, retain_images: false }), signal);
            last = {
              url,
              page: pageSchema.safeParse(Object(answer).reader_result ?? answer).data ?? {
                title: '',
                content: asText(answer),
              },
            };
          }
          const { title, content } = last.page;
          const end = offset + PAGE_CHARS;
          const more =
            end < content.length ? `\n[${end} of ${content.length} characters. Continue with offset ${end}.]` : '';
          const body = content.slice(offset, end).toWellFormed() || '[No text.]';
          return { text: `${title}\n\n${body}${more}`.trim(), content: source(title, url) };
        },
      };
    },
  });
}

function source(title: string, uri: string): ToolCallContent[] {
  if (!/^https?:\/\//i.test(uri)) return [];
  return [{ type: 'content', content: { type: 'resource_link', name: title.slice(0, 200) || uri, uri } }];
}

function asText(answer: unknown): string {
  return typeof answer === 'string' ? answer : JSON.stringify(answer);
}
