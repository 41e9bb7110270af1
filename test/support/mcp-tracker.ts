// An issue tracker built with the official SDK: streamable HTTP on loopback, behind the SDK's own OAuth router.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { InvalidGrantError, InvalidTokenError } from '@modelcontextprotocol/sdk/server/auth/errors.js';
import { requireBearerAuth } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js';
import { mcpAuthRouter } from '@modelcontextprotocol/sdk/server/auth/router.js';
import { createMcpExpressApp } from '@modelcontextprotocol/sdk/server/express.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import * as z from 'zod';

const TICKET_FORM = {
  type: 'object',
  properties: {
    title: { type: 'string', title: 'Title', description: 'One line, with <b>no</b> markup', minLength: 3 },
    points: { type: 'integer', title: 'Points', minimum: 1, maximum: 8, default: 2 },
    team: {
      type: 'string',
      title: 'Team',
      oneOf: ['Web', 'Core'].map((title) => ({ const: title.toLowerCase(), title })),
    },
    labels: { type: 'array', title: 'Labels', items: { type: 'string', enum: ['bug', 'docs'] } },
    urgent: { type: 'boolean', title: 'Urgent' },
  },
  required: ['title', 'team'],
};

const say = (text: string) => ({ content: [{ type: 'text', text }] });

function createTracker(extraTools: number, gate: () => Promise<unknown>) {
  const mcp = new McpServer({ name: 'tracker', version: '1' }, { instructions: 'Ticket ids start with T-.' });
  mcp.registerTool('close_ticket', { description: 'Closes a ticket', inputSchema: { id: z.number() } }, ({ id }) =>
    say(`Closed ${id}`),
  );
  mcp.registerTool('count', { outputSchema: { open: z.number() } }, () => ({
    ...say('Counted.'),
    structuredContent: { open: 7 },
  }));
  mcp.registerTool('file_ticket', {}, async ({ requestId }) => {
    const question = { message: 'What should the **ticket** say?', requestedSchema: TICKET_FORM };
    return say(
      JSON.stringify(await mcp.server.elicitInput(question, { relatedRequestId: requestId, timeout: 3_600_000 })),
    );
  });
  mcp.registerTool('export', {}, async ({ _meta, sendNotification }) => {
    const params = { progressToken: _meta.progressToken, progress: 1, total: 4, message: 'Packing' };
    await sendNotification({ method: 'notifications/progress', params });
    await gate();
    return say('Exported.');
  });
  for (let index = 0; index < extraTools; index++) {
    const description = `Reports on area ${index} of the tracker. `.repeat(5);
    mcp.registerTool(`report_${index}`, { description, inputSchema: { since: z.string() } }, () =>
      say(`Report ${index}`),
    );
  }
  mcp.registerPrompt(
    'triage',
    { description: 'Triage a ticket', argsSchema: { id: z.string(), focus: z.string().optional() } },
    ({ id, focus = 'anything' }) => ({
      messages: [{ role: 'user', content: { type: 'text', text: `Triage ticket ${id}, looking at ${focus}.` } }],
    }),
  );
  mcp.registerResource('handbook', 'tracker://handbook', {}, (uri) => ({
    contents: [{ uri: uri.href, text: 'Bugs come before features.' }],
  }));
  return mcp;
}

function createSignInService() {
  const [clients, codes, access, refresh] = [new Map(), new Map(), new Set(), new Set()];
  const grants: string[] = [];
  const issue = (grant: string) => {
    const tokens = { access_token: `access-${randomUUID()}`, refresh_token: `refresh-${randomUUID()}` };
    access.add(tokens.access_token);
    refresh.add(tokens.refresh_token);
    grants.push(grant);
    return { ...tokens, token_type: 'bearer' };
  };
  const provider = {
    clientsStore: {
      getClient: (id) => clients.get(id),
      registerClient: (client) => clients.set(client.client_id, client).get(client.client_id),
    },
    async authorize(_client, { codeChallenge, redirectUri, state }, response) {
      const code = randomUUID();
      codes.set(code, codeChallenge);
      response.redirect(`${redirectUri}?${new URLSearchParams({ code, state })}`);
    },
    challengeForAuthorizationCode: async (_client, code) => codes.get(code),
    exchangeAuthorizationCode: async () => issue('code'),
    async exchangeRefreshToken(_client, token) {
      if (!refresh.delete(token)) throw new InvalidGrantError('Used or revoked');
      return issue('refresh');
    },
    async verifyAccessToken(token) {
      if (!access.has(token)) throw new InvalidTokenError('Expired');
      return { token, clientId: '', scopes: [], expiresAt: Date.now() / 1000 + 3600 };
    },
  };
  return { provider, clients, grants, access, refresh };
}

/** `/mcp` is open, `/private` wants a sign-in, and `/sse` speaks only the older transport. */
export async function startTracker({ extraTools = 0, postDelayMs = 0 } = {}) {
  const app = createMcpExpressApp();
  const http = app.listen(0, '127.0.0.1');
  await once(http, 'listening');
  const origin = `http://127.0.0.1:${http.address().port}`;
  const { provider, ...signIn } = createSignInService();
  const sessions = new Map();
  const tracker = {
    ...signIn,
    origin,
    requests: [],
    servers: [],
    /** A new session, and the tool `export`, wait for this. */
    gate: Promise.resolve(),
    close() {
      http.closeAllConnections();
      http.close();
    },
  };
  const open = async (transport) => {
    const mcp = createTracker(extraTools, () => tracker.gate);
    tracker.servers.push(mcp);
    await tracker.gate;
    await mcp.connect(transport);
    return transport;
  };
  const serve = async (request, response) => {
    const onsessioninitialized = (id) => void sessions.set(id, transport);
    const transport =
      sessions.get(request.headers['mcp-session-id']) ??
      (await open(new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, onsessioninitialized })));
    await transport.handleRequest(request, response, request.body);
  };
  app.use(({ method, path, headers, body }, _response, next) => {
    const arrive = () => {
      tracker.requests.push({ method, path, headers, call: body?.method });
      next();
    };
    if (method === 'POST' && postDelayMs > 0) setTimeout(arrive, postDelayMs);
    else arrive();
  });
  app.use(mcpAuthRouter({ provider, issuerUrl: new URL(origin), resourceServerUrl: new URL(`${origin}/private`) }));
  const resourceMetadataUrl = `${origin}/.well-known/oauth-protected-resource/private`;
  app.all('/private', requireBearerAuth({ verifier: provider, resourceMetadataUrl }), serve);
  app.all('/mcp', serve);
  app.post('/sse', (_request, response) => response.status(405).end());
  app.get('/sse', async (_request, response) => {
    const transport = new SSEServerTransport('/messages', response);
    sessions.set(transport.sessionId, transport);
    await open(transport);
  });
  app.post('/messages', (request, response) =>
    sessions.get(request.query.sessionId).handlePostMessage(request, response, request.body),
  );
  return tracker;
}
