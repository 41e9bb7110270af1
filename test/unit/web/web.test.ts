import dns from 'node:dns';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { publicUrl } from '../../../src/agent/tools/web/public-url.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { callTool, warningOf } from '../../support/tool-calls.ts';
import { serveWeb } from '../../support/zai-web-double.ts';

async function start() {
  const agent = await startAgent();
  return {
    agent,
    web: serveWeb(agent.zai),
    search: (more = {}) => callTool(agent, 'web_search', { query: 'retry', ...more }),
  };
}

const FOUND = 'Retry guide\nhttps://docs.example.com/retry\nBack off.';

describe('search', () => {
  test.each(['web_search_prime', 'webSearchPrime'])(
    'finds the tool %s, unwraps its answer and shows the sources',
    async (name) => {
      const { agent, web, search } = await start();
      web.names.search = name;
      expect(await search({ recency: 'week' })).toBe(FOUND);
      expect(web.calls).toEqual([{ search_query: 'retry', location: 'us', search_recency_filter: 'oneWeek' }]);
      expect(agent.cards()[0].content).toEqual([
        {
          type: 'content',
          content: { type: 'resource_link', name: 'Retry guide', uri: 'https://docs.example.com/retry' },
        },
      ]);
    },
  );

  test('keeps its session, and renews a lost one', async () => {
    const { web, search } = await start();
    await search();
    await search();
    expect(web.sessions.size).toBe(1);
    web.sessions.clear();
    expect(await search()).toBe(FOUND);
  });

  test('says once that the key has no web access, and then stops trying', async () => {
    const { agent, web, search } = await start();
    web.hasAccess = false;
    expect(await search()).toMatch(/gives this key no web access/);
    expect(await search({ query: 'again' })).toMatch(/the user has been told/);
    expect(web.sessions.size).toBe(2);
    expect(agent.cards().map((card) => card.status)).toEqual(['failed', 'failed']);

    agent.sessionId = (await agent.request('session/new', { cwd: agent.cwd, mcpServers: [] })).sessionId;
    await agent.prompt('A new chat is not offered it.');
    expect(JSON.stringify(agent.zai.requests.at(-1).tools)).not.toContain('web_search');
  });

  test('says so where the endpoint has no such service', async () => {
    const agent = await startAgent();
    expect(await callTool(agent, 'web_search', { query: 'retry' })).toContain(
      `${agent.zai.origin} gives this key no web access`,
    );
  });

  test('recovers from a passing failure', async () => {
    const agent = await startAgent();
    agent.zai.route('/api/mcp/web_search_prime/mcp', (_request, response) =>
      response.writeHead(502).end('Bad gateway'),
    );
    expect(await callTool(agent, 'web_search', { query: 'retry' })).toMatch(/^The web request failed.*Bad gateway/);
    serveWeb(agent.zai);
    expect(await callTool(agent, 'web_search', { query: 'retry' })).toBe(FOUND);
  });

  test('an empty answer is no results, and only web links become sources', async () => {
    const { agent, web, search } = await start();
    web.rows = [];
    expect(await search()).toMatch(/^No results/);
    web.rows = [{ title: 'Odd', link: 'command:anything', content: null }];
    await search();
    expect(agent.cards()[1].content).toEqual([]);
  });
});

describe('reading through the plan, where this machine finds no host', () => {
  beforeEach(() => void vi.spyOn(dns.promises, 'lookup').mockRejectedValue(new Error('Not found')));
  const url = 'https://docs.example.com/retry';

  test('a host that the user did not name asks first, and one that they named does not', async () => {
    const { agent, web } = await start();
    agent.onPermission = choose('reject_once');
    await callTool(agent, 'web_reader', { url });
    expect([warningOf(agent.permissions[0]), web.calls]).toEqual([expect.stringContaining('docs.example.com'), []]);
    expect(await callTool(agent, 'web_reader', { url }, 'See docs.example.com')).toBe(
      "Retry guide\n\n# Retry\nBack off.\n[docs.example.com cannot be reached from this machine: Not found. Z.AI's reader fetched it.]",
    );
    expect(agent.permissions).toHaveLength(1);
  });

  test('a long page comes in parts for the price of one read', async () => {
    const { agent, web } = await start();
    web.page.content = `${'a'.repeat(24_000)}the end`;
    expect(await callTool(agent, 'web_reader', { url })).toMatch(
      /a\n.*\n\[24000 of 24007 characters. Continue with offset 24000/,
    );
    expect(await callTool(agent, 'web_reader', { url, offset: 24_000 })).toMatch(/^Retry guide\n\nthe end\n/);
    expect(web.calls).toHaveLength(1);
  });
});

describe('search on pay as you go', () => {
  async function startPaying(settings = {}) {
    const agent = await startAgent({ settings: { defaultMode: 'bypass_permissions', ...settings } });
    agent.settings.baseUrl = agent.zai.paygUrl;
    return {
      agent,
      web: serveWeb(agent.zai),
      search: () => callTool(agent, 'web_search', { query: 'retry', recency: 'day' }),
    };
  }

  test('is not sent until the user agrees to its price, in any mode, and their word then holds in every project', async () => {
    const { agent, web, search } = await startPaying();
    agent.onPermission = choose('reject_once');
    await search();
    expect([warningOf(agent.permissions[0]), web.calls]).toEqual([
      expect.stringContaining('0.01 USD for each search'),
      [],
    ]);
    agent.onPermission = choose('allow_always');
    expect(await search()).toBe(FOUND);
    expect(web.calls).toEqual([
      { search_engine: 'search-prime', search_query: 'retry', search_recency_filter: 'oneDay' },
    ]);
    agent.sessionId = (await agent.request('session/new', { cwd: agent.scratch, mcpServers: [] })).sessionId;
    expect([await search(), agent.permissions.length]).toEqual([FOUND, 2]);
  });

  test("uses China's engine and price there, and says why a search failed without paying for another", async () => {
    const { agent, web, search } = await startPaying({ region: 'china' });
    web.hasAccess = false;
    expect(await search()).toMatch(/HTTP 429: Insufficient balance/);
    expect([warningOf(agent.permissions[0]), web.calls]).toMatchObject([
      expect.stringContaining('0.01 CNY'),
      [{ search_engine: 'search_std' }],
    ]);
  });
});

// A pure function: nothing here is requested.
describe('addresses', () => {
  test.each(
    `localhost LOCALHOST. a.localhost printer.local intranet metadata.google.internal 127.0.0.1 127.1 0x7f000001 2130706433 0177.0.0.1 0
     10.1.2.3 172.31.0.1 192.168.1.1 169.254.169.254 100.100.100.200 ①②⑦.0.0.1 [::1] [::] [::ffff:127.0.0.1] [fd00:ec2::254] [fe80::1]
     [64:ff9b::a00:1] [2002:a00:1::]`.split(/\s+/),
  )('%s is private', (host) => expect(() => publicUrl(`http://${host}/a`)).toThrow(/private or local/));

  test.each([
    'file:///a',
    'ftp://example.com',
    'data:text/plain,a',
    'javascript:1',
    '',
    `https://example.com/${'a'.repeat(4077)}`,
  ])('another scheme or a very long address is refused (%#)', (url) =>
    expect(() => publicUrl(url)).toThrow(/Only http and https/),
  );

  test('a password is not sent out', () =>
    expect(() => publicUrl('https://me:secret@example.com')).toThrow(/password/));

  test.each([
    ['example.com/a?b', 'https://example.com/a?b'],
    ['http://172.32.0.1:8080', 'http://172.32.0.1:8080/'],
    ['https://[2001:db8::1]', 'https://[2001:db8::1]/'],
    ['https://例子.example/文', 'https://xn--fsqu00a.example/%E6%96%87'],
  ])('%s is public', (given, href) => expect(publicUrl(given).href).toBe(href));
});
