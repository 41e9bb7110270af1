import * as acp from '@agentclientprotocol/sdk/unstable';
import { createFrameChecker } from './acp-schema.ts';

export interface TestClientOptions {
  capabilities?: acp.ClientCapabilities;
  /** Client methods to serve, by name. Each gets the params and the request's signal. */
  handlers?: Record<string, (params, signal: AbortSignal) => unknown>;
}

export const choose = (kind: string, glm?: object) => (request) => ({
  outcome: {
    outcome: 'selected',
    optionId: request.options.find((each) => each.kind === kind || each.optionId === kind).optionId,
  },
  ...(glm ? { _meta: { glm } } : {}),
});

/** An ACP client that records what it is sent. Frames pass through JSON and are checked against the SDK's schema. */
export async function connectTestClient(stream: acp.Stream, options: TestClientOptions = {}) {
  const checkFrame = createFrameChecker();
  const violations: string[] = [];
  const tap = (from) =>
    new TransformStream({
      transform(message, controller) {
        const frame = JSON.parse(JSON.stringify(message));
        violations.push(...checkFrame(from, frame));
        controller.enqueue(frame);
      },
    });
  const outgoing = tap('client');
  outgoing.readable.pipeTo(stream.writable).catch(() => {});

  const recorded = {
    violations,
    /** Every `session/update`, with its `sessionId`. */
    updates: [],
    /** Every `session/request_permission`. */
    permissions: [],
    /** Answers permission requests. Replace it, for instance with `choose('reject_once', { feedback })`. */
    onPermission: choose('allow_once') as (request, signal: AbortSignal) => unknown,
  };
  const connection = acp
    .client()
    .onNotification(
      'session/update',
      ({ params }) => void recorded.updates.push({ ...params.update, sessionId: params.sessionId }),
    )
    .onRequest('session/request_permission', ({ params, signal }) => {
      recorded.permissions.push(params);
      return recorded.onPermission(params, signal);
    })
    .onRequest('*', async ({ method, params, signal }) => {
      const handler = options.handlers?.[method];
      if (!handler) throw acp.RequestError.methodNotFound(method);
      return (await handler(params, signal)) ?? {};
    })
    .connect({ readable: stream.readable.pipeThrough(tap('agent')), writable: outgoing.writable });

  const request = (method: string, params: object = {}, sendOptions?) =>
    connection.agent.request(method, params, sendOptions);
  const initialized = await request('initialize', {
    protocolVersion: 1,
    clientCapabilities: options.capabilities ?? {},
  });
  const ofKind = (kind: string) => recorded.updates.filter((update) => update.sessionUpdate === kind);
  const events = () => ofKind('session_info_update').flatMap((update) => update._meta?.glm?.event ?? []);

  return Object.assign(recorded, {
    connection,
    initialized,
    request,
    ofKind,
    events,
    notices: () => ofKind('notice').map((notice) => notice.title),
    /** The text on show, after retractions. */
    text(kind = 'agent_message_chunk') {
      const retracted = events().flatMap((event) => (event.type === 'retract' ? event.messageId : []));
      return ofKind(kind)
        .filter((chunk) => !retracted.includes(chunk.messageId))
        .map((chunk) => chunk.content.text)
        .join('');
    },
    /** The tool cards on show, each with the statuses that it went through. */
    cards() {
      const cards = new Map();
      for (const update of recorded.updates) {
        for (const id of update._meta?.glm?.event?.toolCallIds ?? []) cards.delete(id);
        if (!update.toolCallId) continue;
        const card = cards.get(update.toolCallId) ?? { statuses: [] };
        cards.set(update.toolCallId, {
          ...card,
          ...update,
          statuses: [...card.statuses, ...(update.status ? [update.status] : [])],
        });
      }
      return [...cards.values()];
    },
  });
}
