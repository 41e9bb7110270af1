import type { ToolCallContent } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Endpoint } from '../../../glm/endpoint.ts';
import { headOf } from '../../../system/text/cut.ts';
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

interface Account {
  search: WebService;
  reader: WebService;
  /** Each read costs quota, so the later parts of a long page come from here. */
  lastRead?: { url: string; page: z.infer<typeof pageSchema> };
}

/** One for each agent: the chats of one account share its sessions with the service. */
export class WebTools {
  readonly #version: string;
  readonly #accounts = new Map<string, Account>();

  constructor(version: string) {
    this.#version = version;
  }

  /** `current` is asked at each call, since a chat may move to another connection. */
  tools(current: () => Endpoint): Tool[] {
    const search = (query: Record<string, unknown>, signal: AbortSignal): Promise<unknown> =>
      this.#search(current(), query, signal);
    return [searchTool(search), readerTool(() => this.#account(current()))];
  }

  wasRefused(endpoint: Endpoint): boolean {
    const account = this.#accounts.get(accountKey(endpoint));
    return account !== undefined && (account.search.wasRefused || account.reader.wasRefused);
  }

  async countResults(endpoint: Endpoint, query: string, signal: AbortSignal): Promise<number> {
    return readRows(await this.#search(endpoint, { search_query: query }, signal))?.length ?? 0;
  }

  async dispose(): Promise<void> {
    const services = [...this.#accounts.values()].flatMap(({ search, reader }) => [search, reader]);
    await Promise.all(services.map((service) => service.dispose()));
  }

  #search(endpoint: Endpoint, query: Record<string, unknown>, signal: AbortSignal): Promise<unknown> {
    return this.#account(endpoint).search.call(
      { ...query, location: endpoint.region === 'china' ? 'cn' : 'us' },
      signal,
    );
  }

  #account(endpoint: Endpoint): Account {
    if (!endpoint.host.services) throw new Error('This connection has no web access. Go on without it.');
    const key = accountKey(endpoint);
    const account = this.#accounts.get(key) ?? {
      search: new WebService(endpoint, this.#version, 'web_search_prime', /search/i),
      reader: new WebService(endpoint, this.#version, 'web_reader', /read/i),
    };
    this.#accounts.set(key, account);
    return account;
  }
}

function accountKey({ origin, apiKey }: Endpoint): string {
  return `${origin} ${apiKey}`;
}

function searchTool(search: (query: Record<string, unknown>, signal: AbortSignal) => Promise<unknown>): Tool {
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
        return searchResult(await search({ search_query: query, ...filters }, signal));
      },
    }),
  });
}

function readRows(answer: unknown): z.infer<typeof rowsSchema> | undefined {
  return rowsSchema.safeParse(Object(answer).search_result ?? answer).data?.slice(0, MAX_RESULTS);
}

function searchResult(answer: unknown): ToolResult {
  const rows = readRows(answer);
  if (!rows) return { text: asText(answer) };
  const entries = rows.map(({ title, link, content, publish_date: date }) =>
    [date ? `${title} (${date})` : title, link, headOf(content, MAX_SNIPPET_CHARS)].join('\n'),
  );
  if (entries.length === 0)
    return { text: 'No results. Try other words once; if that finds nothing too, the service is at fault.' };
  return { text: entries.join('\n\n'), content: rows.flatMap(({ title, link }) => source(title, link)) };
}

function readerTool(currentAccount: () => Account): Tool {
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
          const account = currentAccount();
          let last = account.lastRead;
          if (offset === 0 || last?.url !== url) {
            const answer = await account.reader.call({ url, retain_images: false }, signal);
            last = {
              url,
              page: pageSchema.safeParse(Object(answer).reader_result ?? answer).data ?? {
                title: '',
                content: asText(answer),
              },
            };
          }
          account.lastRead = last;
          const { title, content } = last.page;
          const end = headOf(content, offset + PAGE_CHARS).length;
          const more =
            end < content.length ? `\n[${end} of ${content.length} characters. Continue with offset ${end}.]` : '';
          const body = content.slice(headOf(content, offset).length, end).toWellFormed() || '[No text.]';
          return { text: `${title}\n\n${body}${more}`.trim(), content: source(title, url) };
        },
      };
    },
  });
}

function source(title: string, uri: string): ToolCallContent[] {
  if (!/^https?:\/\//i.test(uri)) return [];
  return [{ type: 'content', content: { type: 'resource_link', name: headOf(title, 200) || uri, uri } }];
}

function asText(answer: unknown): string {
  return typeof answer === 'string' ? answer : JSON.stringify(answer);
}
