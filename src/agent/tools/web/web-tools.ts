import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Endpoint } from '../../../glm/endpoint.ts';
import type { TokenUsage } from '../../../glm/wire.ts';
import { CREDITS } from '../../../protocol/cost.ts';
import { headOf } from '../../../system/text/cut.ts';
import { linkContent } from '../cards.ts';
import { defineTool, type Tool, type ToolResult } from '../tool.ts';
import { paidSearch, type Price, priceOfSearch } from './paid-search.ts';
import { readerTool } from './reader-tool.ts';
import type { WebPage } from './web-page.ts';
import { WebService } from './web-service.ts';

const MAX_RESULTS = 10;
const MAX_SNIPPET_CHARS = 1200;
const RECENCY = { day: 'oneDay', week: 'oneWeek', month: 'oneMonth', year: 'oneYear' };

/** One search, or one page read, on the plan. */
const PLAN_PRICE = { amount: 1.2, unit: CREDITS };

const text = z.string().catch('');
const rowsSchema = z.array(z.object({ title: text, link: text, content: text, publish_date: text }));
const pageSchema = z.object({ title: text, content: z.string() });

interface Account {
  search: WebService;
  reader: WebService;
}

/** One for each agent: the chats of one account share its sessions with the service. */
export class WebTools {
  readonly #version: string;
  readonly #pages = new Map<string, WebPage>();
  readonly #accounts = new Map<string, Account>();

  constructor(version: string) {
    this.#version = version;
  }

  /** `current` is asked at each call, since a chat may move to another connection. */
  searchTool(current: () => Endpoint): Tool {
    return searchTool(current, (endpoint, query, signal) => this.#search(endpoint, query, signal));
  }

  readerTool(current: () => Endpoint): Tool {
    return readerTool({
      userAgent: `glm-agent/${this.#version}`,
      kept: this.#pages,
      viaService: async (url, signal) => this.#readViaPlan(current(), url, signal),
    });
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
    const account = this.#account(endpoint);
    if (priceOfSearch(endpoint)) return paidSearch(endpoint, query, signal);
    return account.search.call({ ...query, location: endpoint.region === 'china' ? 'cn' : 'us' }, signal);
  }

  async #readViaPlan(endpoint: Endpoint, url: string, signal: AbortSignal): Promise<WebPage | undefined> {
    if (!endpoint.host.services || endpoint.billing !== 'plan' || this.wasRefused(endpoint)) return undefined;
    const answer = await this.#account(endpoint).reader.call({ url, retain_images: false }, signal);
    const page = pageSchema.safeParse(Object(answer).reader_result ?? answer).data;
    return { ...(page ?? { title: '', content: asText(answer) }), usage: charge(PLAN_PRICE) };
  }

  #account(endpoint: Endpoint): Account {
    if (!endpoint.host.services) throw new Error('This connection has no web search. Go on without it.');
    const key = accountKey(endpoint);
    const account = this.#accounts.get(key) ?? {
      search: new WebService(endpoint, this.#version, 'web_search_prime', /search/i),
      reader: new WebService(endpoint, this.#version, 'web_reader', /read/i),
    };
    this.#accounts.set(key, account);
    return account;
  }
}

function charge(price: Price): TokenUsage {
  return { input: 0, cached: 0, output: 0, thought: 0, cost: { ...price, estimated: true } };
}

function accountKey({ origin, apiKey }: Endpoint): string {
  return `${origin} ${apiKey}`;
}

type Search = (endpoint: Endpoint, query: Record<string, unknown>, signal: AbortSignal) => Promise<unknown>;

function searchTool(current: () => Endpoint, search: Search): Tool {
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
    async describe({ query, domain, recency }, { signal }) {
      const endpoint = current();
      const price = endpoint.host.services ? priceOfSearch(endpoint) : undefined;
      return {
        title: t('Search the web for {0}', query),
        effects: price
          ? [{ type: 'paid_search', origin: endpoint.origin, price: `${price.amount} ${price.unit}` }]
          : [],
        async run() {
          const filters = { search_domain_filter: domain, search_recency_filter: recency && RECENCY[recency] };
          const answer = await search(endpoint, { search_query: query, ...filters }, signal);
          return { ...searchResult(answer), usage: charge(price ?? PLAN_PRICE) };
        },
      };
    },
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
  return { text: entries.join('\n\n'), content: rows.flatMap(({ title, link }) => linkContent(title, link)) };
}

function asText(answer: unknown): string {
  return typeof answer === 'string' ? answer : JSON.stringify(answer);
}
