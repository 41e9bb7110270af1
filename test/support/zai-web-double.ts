import { randomUUID } from 'node:crypto';
import { json } from 'node:stream/consumers';
import type { ZaiDouble } from './zai-double.ts';

const PARAMETERS = {
  search: ['search_query', 'search_domain_filter', 'search_recency_filter', 'content_size', 'location'],
  reader: ['url', 'timeout', 'return_format', 'retain_images'],
};

/** Adds Z.AI's web search and web reader to the double, with their quirks. It fetches nothing. */
export function serveWeb(zai: ZaiDouble) {
  const web = {
    names: { search: 'web_search_prime', reader: 'webReader' },
    rows: [{ title: 'Retry guide', link: 'https://docs.example.com/retry', content: 'Back off.', refer: 'ref_1' }],
    page: { title: 'Retry guide', description: '', content: '# Retry\nBack off.', metadata: {} },
    /** False lists the tools but refuses every call, as for a key without the plan. */
    hasAccess: true,
    /** Clear it to lose every session. */
    sessions: new Set<string>(),
    calls: [],
  };

  const serve = (kind: keyof typeof PARAMETERS) => async (request, response) => {
    const accept = request.headers.accept ?? '';
    if (request.method !== 'POST') return response.writeHead(405).end();
    if (!accept.includes('application/json') || !accept.includes('text/event-stream'))
      return response.writeHead(400).end();
    const { id, method, params } = await json(request);
    const send = (answer: object, headers = {}) =>
      response
        .writeHead(200, { 'content-type': 'text/event-stream', ...headers })
        .end(`id:1\nevent:message\ndata:${JSON.stringify({ jsonrpc: '2.0', id, ...answer })}\n\n`);
    const sendText = (text: string, isError: boolean) =>
      send({ result: { content: [{ type: 'text', text }], isError } });
    const [required] = PARAMETERS[kind];

    if (id === undefined) return response.writeHead(202).end();
    if (method === 'initialize') {
      const session = randomUUID();
      web.sessions.add(session);
      const serverInfo = { name: `mcp-web-${kind}`, version: '0.0.1' };
      return send(
        { result: { protocolVersion: '2024-11-05', capabilities: { tools: {} }, serverInfo } },
        { 'mcp-session-id': session },
      );
    }
    if (method === 'tools/list') {
      const properties = Object.fromEntries(PARAMETERS[kind].map((name) => [name, {}]));
      return send({
        result: {
          tools: [{ name: web.names[kind], inputSchema: { type: 'object', properties, required: [required] } }],
        },
      });
    }
    const isKnown =
      web.sessions.has(request.headers['mcp-session-id']) && request.headers.authorization === `Bearer ${zai.apiKey}`;
    if (!isKnown || !web.hasAccess) return sendText('MCP error -401: Api key not found, please get your apikey', true);
    const names = Object.keys(params.arguments);
    if (
      params.name !== web.names[kind] ||
      !names.includes(required) ||
      names.some((name) => !PARAMETERS[kind].includes(name))
    ) {
      return send({ error: { code: -32602, message: 'Invalid params' } });
    }
    web.calls.push(params.arguments);
    sendText(
      JSON.stringify(JSON.stringify(kind === 'search' ? web.rows : { ...web.page, url: params.arguments.url })),
      false,
    );
  };

  zai.route('/api/mcp/web_search_prime/mcp', serve('search'));
  zai.route('/api/mcp/web_reader/mcp', serve('reader'));
  zai.route('/api/paas/v4/web_search', async (request, response) => {
    const body = await json(request);
    const send = (status: number, answer: object) => response.writeHead(status).end(JSON.stringify(answer));
    if (request.headers.authorization !== `Bearer ${zai.apiKey}`) return send(401, { error: { code: '1000' } });
    const isWhole =
      body.search_engine === 'search-prime' || (body.search_engine === 'search_std' && 'search_intent' in body);
    if (!isWhole || !body.search_query) return send(400, { error: { code: '1210', message: 'Invalid API parameter' } });
    web.calls.push(body);
    if (!web.hasAccess) return send(429, { error: { code: '1113', message: 'Insufficient balance' } });
    send(200, { id: randomUUID(), search_result: web.rows });
  });
  return web;
}
