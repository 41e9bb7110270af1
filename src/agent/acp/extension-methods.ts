import { type AgentApp, RequestError } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { checkKey } from '../../glm/account.ts';
import { resolveEndpoint } from '../../glm/endpoint.ts';
import type { AgentMethods, AgentParams, AgentResult } from '../../protocol/agent-methods.ts';
import { type ChatSettings, onConnection } from '../context/chat-settings.ts';
import { clipToTokens } from '../context/clip.ts';
import { goalOf } from '../log/goal-state.ts';
import { blockSchema, restoreReportSchema } from '../log/records.ts';
import { setGoal } from '../run/goal/set-goal.ts';
import { namesMcpPrompt } from '../run/mcp-prompts.ts';
import { reportUsage } from '../run/usage-report.ts';
import { userMessage } from '../run/user-message.ts';
import { withPlainErrors } from './errors.ts';
import { readForMention } from './mcp-resources.ts';
import { type OpenSessions, unknownMessage } from './open-sessions.ts';
import type { Services } from './services.ts';
import type { Session } from './session.ts';

const MAX_COMPLETE_TOKENS = 60_000;

type Table = {
  [Method in keyof AgentMethods]: [
    params: z.ZodType<AgentParams<Method>>,
    handler: (params: AgentParams<Method>, signal: AbortSignal) => Promise<AgentResult<Method> | void>,
  ];
};

/** Serves the `_glm/*` methods, and returns their names. */
export function serveExtensionMethods(
  app: AgentApp,
  services: Services,
  sessions: OpenSessions,
): (keyof AgentMethods)[] {
  const table = methodTable(services, sessions);
  const serve = <Method extends keyof Table>(method: Method): void => {
    const [params, handler] = table[method];
    app.onRequest(method, params, (context) =>
      withPlainErrors(async () => (await handler(context.params, context.signal)) ?? {}),
    );
  };
  const methods = Object.keys(table) as (keyof Table)[];
  methods.forEach(serve);
  return methods;
}

function methodTable({ catalog, host, mcp, models, policy }: Services, sessions: OpenSessions): Table {
  const text = z.string();
  const settingsOf = async (connection?: string): Promise<ChatSettings> => {
    const settings = await host.settings();
    return onConnection(settings, connection ?? settings.connection);
  };
  return {
    '_glm/steer': [
      z.object({ sessionId: text, prompt: z.array(blockSchema), messageId: text.optional() }),
      async ({ sessionId, prompt, messageId }) => {
        const session = sessions.get(sessionId);
        // Fetching it may need a form, so it waits for a turn of its own.
        if (namesMcpPrompt(prompt)) return { taken: false };
        return { taken: await session.prompts.steer(userMessage(session, prompt, messageId)) };
      },
    ],
    '_glm/stop_subagent': [
      z.object({ sessionId: text, toolCallId: text }),
      async ({ sessionId, toolCallId }) => {
        sessions.get(sessionId).subagents.get(toolCallId)?.abort();
        return {};
      },
    ],
    '_glm/browser/allow': [
      z.object({
        sessionId: text,
        wants: z.discriminatedUnion('kind', [
          z.object({ kind: z.literal('host'), host: text, port: z.number() }),
          z.object({ kind: z.literal('file'), path: text }),
        ]),
      }),
      async ({ sessionId, wants }) => ({ refusal: await sessions.get(sessionId).project.browser.decide(wants) }),
    ],
    '_glm/rewind': [
      z.object({ sessionId: text, messageId: text }),
      ({ sessionId, messageId }) =>
        changeLedger(sessions.get(sessionId), ({ ledger, saved }) => {
          if (!ledger.before(messageId)) throw unknownMessage();
          saved.append({ type: 'rewind', messageId });
        }),
    ],
    '_glm/undo_rewind': [
      z.object({ sessionId: text }),
      ({ sessionId }) =>
        changeLedger(sessions.get(sessionId), ({ ledger, saved }) => {
          if (!ledger.canUndoRewind)
            throw new RequestError(-32602, t('The chat has gone on since the rewind, so it cannot be undone.'));
          saved.append({ type: 'undo_rewind' });
        }),
    ],
    '_glm/restored': [
      z.object({ sessionId: text, ...restoreReportSchema.shape }),
      ({ sessionId, ...report }) =>
        sessions.borrow(sessionId, ({ saved }) =>
          saved.write(() => {
            if (!saved.ledger.restoreIds.has(report.id)) saved.append({ type: 'restore', ...report });
          }),
        ),
    ],
    '_glm/goal/clear': [
      z.object({ sessionId: text }),
      async ({ sessionId }) => {
        const session = sessions.get(sessionId);
        const { saved, updates } = session;
        await saved.write(() => {
          if (goalOf(saved.ledger)) setGoal({ conversation: saved, scope: session }, undefined);
        });
        updates.goal(undefined);
        await updates.drain();
      },
    ],
    '_glm/search_sessions': [
      z.object({ query: text.max(1000), cwd: text.optional() }),
      async ({ query, cwd }, signal) => ({ matches: await catalog.search(query, cwd, signal) }),
    ],
    '_glm/complete': [
      z.object({ instructions: text, input: text.min(1) }),
      async ({ instructions, input }, signal) => {
        const settings = await settingsOf();
        await models.discover(settings);
        const answer = await models.askEconomy(
          settings,
          { instructions, input: clipToTokens(input, MAX_COMPLETE_TOKENS) },
          signal,
        );
        return { text: answer.text };
      },
    ],
    '_glm/quota': [
      z.object({ connection: text.optional() }),
      async ({ connection }) => ({ windows: await models.quota(await settingsOf(connection)) }),
    ],
    '_glm/check': [
      z.object({ connection: text.optional(), model: text.optional() }),
      async ({ connection, model }, signal) => {
        const { checkConnection } = await import('../run/check/check.ts');
        return checkConnection({ host, settings: await settingsOf(connection), model, signal });
      },
    ],
    '_glm/check_key': [
      z.object({ baseUrl: text.trim().min(1), apiKey: text.optional() }),
      (choice, signal) =>
        checkKey(resolveEndpoint({ ...choice, region: 'global', billing: 'payg' }, host.version), signal),
    ],
    '_glm/rules/list': [z.object({ cwd: text }), async ({ cwd }) => ({ rules: await policy.listRules(cwd) })],
    '_glm/rules/add': [
      z.object({
        cwd: text,
        effect: z.enum(['allow', 'ask', 'deny']),
        text,
        kind: z.enum(['command', 'read', 'write']).optional(),
      }),
      (rule) => policy.addRule(rule.cwd, rule.effect, rule.text, rule.kind),
    ],
    '_glm/rules/remove': [z.object({ cwd: text, id: text }), ({ cwd, id }) => policy.removeRule(cwd, id)],
    '_glm/mcp/status': [z.object({ cwd: text }), async ({ cwd }) => ({ servers: await mcp.status(cwd) })],
    '_glm/mcp/restart': [z.object({ cwd: text, name: text }), ({ cwd, name }) => mcp.restart(cwd, name)],
    '_glm/mcp/sign_in': [
      z.object({ sessionId: text, name: text }),
      ({ sessionId, name }, signal) =>
        mcp.signIn(sessionId, name, AbortSignal.any([signal, sessions.get(sessionId).signal])),
    ],
    '_glm/mcp/sign_out': [z.object({ cwd: text, name: text }), ({ cwd, name }) => mcp.signOut(cwd, name)],
    '_glm/mcp/resources': [
      z.object({ sessionId: text, query: text.max(1000) }),
      async ({ sessionId, query }) => ({ resources: sessions.get(sessionId).mcp.findResources(query) }),
    ],
    '_glm/mcp/read': [
      z.object({ sessionId: text, server: text, uri: text }),
      (resource, signal) => readForMention(sessions.get(resource.sessionId).mcp, resource, signal),
    ],
  };
}

async function changeLedger(session: Session, change: (session: Session) => void): Promise<void> {
  await session.prompts.cancelAll();
  await session.saved.write(() => change(session));
  session.updates.send({ sessionUpdate: 'plan', entries: session.ledger.last('plan')?.entries ?? [] });
  session.updates.goal(goalOf(session.ledger));
  reportUsage(session, session.ledger);
  await session.updates.drain();
}
