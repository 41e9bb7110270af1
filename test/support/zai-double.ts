import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { type Reply, sendError, sendJson, sendReply } from './zai-double-replies.ts';
import { findHostRefusal, type HostName, HOSTS } from './zai-double-hosts.ts';
import { countTokens, findMalformed, findRefusal } from './zai-double-rules.ts';

export type { Reply };
/** A function gets the request's body. */
export type Step = Reply | ((body) => Reply | Promise<Reply>);

export interface DoubleOptions {
  /** `null` needs no key. */
  apiKey?: string | null;
  contextTokens?: number;
  /** Refuse the fields that only Z.AI knows. */
  plainOpenAi?: boolean;
  extraModels?: string[];
  /** Stand in for another kind of server, which serves only `extraModels`. */
  host?: HostName;
  /** Take any tool definitions. Other agents declare tools that have no parameters. */
  anyTools?: boolean;
}

export const END_OF_SCRIPT: Step = { text: 'The script has ended.' };

export type ZaiDouble = Awaited<ReturnType<typeof startZaiDouble>>;

const usedPorts = new Set<number>();

/** The agent remembers by address what a host has refused, so no two doubles of one process share one. */
async function listenOnNewPort(server) {
  for (;;) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address();
    if (!usedPorts.has(port)) return void usedPorts.add(port);
    await once(server.close(), 'close');
  }
}

/** A loopback stand-in for Z.AI that plays scripted replies and refuses what the service refuses. */
export async function startZaiDouble(options: DoubleOptions = {}) {
  const { apiKey = 'test.0000', plainOpenAi = false, extraModels = [], anyTools = false } = options;
  const host = options.host && HOSTS[options.host];
  const steps: Step[] = [];
  const sideSteps: Step[] = [];
  const routes = new Map();
  let previous = { text: '', tokens: 0 };

  const server = createServer((request, response) => {
    serve(request, response).catch((error) => response.destroy(error));
  });
  await listenOnNewPort(server);
  const origin = `http://127.0.0.1:${server.address().port}`;

  const zai = {
    origin,
    baseUrl: origin + (host ? (host.path ?? '/v1') : '/api/coding/paas/v4'),
    paygUrl: `${origin}/api/paas/v4`,
    apiKey: apiKey ?? undefined,
    contextTokens: options.contextTokens ?? 1_000_000,
    /** Bodies of the accepted requests that offer tools: the agent's steps. */
    requests: [],
    /** Bodies of the other accepted requests: titles, summaries, vision, commit messages. */
    sideRequests: [],
    /** Requests that broke a rule of the service. A test expects none unless it says so. */
    refused: [],
    /** The method, path and headers of everything that arrived. */
    hits: [],
    title: 'Scripted chat',
    /** The `limits` of the quota monitor. Unset, it answers 404. */
    quota: undefined,
    /** The answers once a script has run out. */
    fallback: END_OF_SCRIPT,
    sideFallback: { text: 'A side answer.' } as Step,
    script: (...more: Step[]) => void steps.push(...more),
    /** Replies to requests without tools, titles apart. */
    scriptSide: (...more: Step[]) => void sideSteps.push(...more),
    /** Serves the paths that begin with `prefix`. The handler gets Node's request, unread, and response. */
    route: (prefix: string, handler) => void routes.set(prefix, handler),
    reset() {
      for (const list of [steps, sideSteps, zai.requests, zai.sideRequests, zai.refused, zai.hits]) list.length = 0;
    },
    async close() {
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };

  async function serve(request, response) {
    const path = new URL(request.url, origin).pathname;
    const { authorization } = request.headers;
    zai.hits.push({ method: request.method, path, headers: request.headers });
    for (const [prefix, handler] of routes) if (path.startsWith(prefix)) return handler(request, response);

    if (path === '/api/monitor/usage/quota/limit' && zai.quota) {
      if (authorization !== apiKey) return sendJson(response, 200, { code: 401, msg: 'Bad token', success: false });
      return sendJson(response, 200, { code: 200, success: true, data: { level: 'lite', limits: zai.quota } });
    }
    if (host && path === host.details?.path)
      return sendJson(response, 200, host.details.of(extraModels, zai.contextTokens));
    if (!/\/(models|key|chat\/completions)$/.test(path))
      return sendError(response, { status: 404, message: 'Not found' });
    const isPublic = host?.publicList && path.endsWith('/models');
    if (apiKey !== null && authorization !== `Bearer ${apiKey}` && !isPublic) {
      return sendError(response, {
        status: 401,
        code: host ? 401 : authorization ? '1000' : '1001',
        message: 'Authentication failed',
      });
    }
    if (path.endsWith('/key')) return sendJson(response, 200, { data: { usage: 0 } });
    if (host && path.endsWith('/models')) {
      return sendJson(response, 200, { data: extraModels.map((id) => host.row(id, zai.contextTokens)) });
    }
    if (path.endsWith('/models')) {
      const ids = [...(plainOpenAi ? [] : ['glm-5.3', 'glm-5.3-flash', 'glm-5.2']), ...extraModels];
      return sendJson(response, 200, { object: 'list', data: ids.map((id) => ({ id, object: 'model' })) });
    }
    return complete(JSON.parse(await readText(request)), path.includes('/coding/'), response);
  }

  async function complete(body, plan: boolean, response) {
    const { contextTokens } = zai;
    const refusal = host
      ? (findHostRefusal(host, body, { ids: extraModels, inputTokens: countTokens(body), contextTokens }) ??
        findMalformed(body))
      : findRefusal(body, { plan, contextTokens, plainOpenAi, extraModels, anyTools });
    if (refusal) {
      zai.refused.push({ ...refusal, body });
      return sendError(response, refusal);
    }
    const usage = { promptTokens: countTokens(body), cachedTokens: 0 };
    let step: Step;
    if (body.tools?.length) {
      zai.requests.push(body);
      const text = JSON.stringify([body.model, body.tools, body.messages]).slice(0, -2);
      if (text.startsWith(previous.text)) usage.cachedTokens = previous.tokens;
      previous = { text, tokens: usage.promptTokens };
      step = steps.shift() ?? zai.fallback;
    } else {
      zai.sideRequests.push(body);
      const asksForTitle = String(body.messages[0].content).startsWith('Write a title');
      step = asksForTitle ? { text: zai.title } : (sideSteps.shift() ?? zai.sideFallback);
    }
    return sendReply(response, body, typeof step === 'function' ? await step(body) : step, usage, host);
  }

  return zai;
}
