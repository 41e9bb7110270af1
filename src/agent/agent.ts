import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { PATIENCE, type Patience } from '../glm/chat.ts';
import type { AgentHost } from '../protocol/settings.ts';
import { type Choices, parseChoice } from './acp/config-options.ts';
import { withPlainErrors } from './acp/errors.ts';
import { serveExtensionMethods } from './acp/extension-methods.ts';
import { handshake } from './acp/handshake.ts';
import { OpenSessions } from './acp/open-sessions.ts';
import { servePrompt } from './acp/prompt.ts';
import { createServices } from './acp/services.ts';
import { setTitle } from './acp/titles.ts';
import { onConnection } from './context/chat-settings.ts';
import type { Peer } from './project/client-link.ts';

export interface GlmAgent {
  /** Serves one connection. */
  app: acp.AgentApp;
  /** Stops every turn and ends every process that the agent started. */
  dispose(): Promise<void>;
}

type Handler<Method extends acp.AgentRequestMethod> = (
  params: acp.AgentRequestParamsByMethod[Method],
  signal: AbortSignal,
) => Promise<acp.AgentRequestResponsesByMethod[Method] | void>;

export function createAgent(host: AgentHost, patience: Patience = PATIENCE): GlmAgent {
  const services = createServices(host, patience);
  const app = acp.agent({ name: 'glm-agent' });
  let peer: Peer | undefined;
  const sessions = new OpenSessions(services, () => {
    if (!peer) throw acp.RequestError.invalidRequest(undefined, 'send initialize first');
    return peer;
  });

  function serve<Method extends acp.AgentRequestMethod>(method: Method, handler: Handler<Method>): void {
    const plain = ({ params, signal }: acp.AgentRequestContext<acp.AgentRequestParamsByMethod[Method]>): unknown =>
      withPlainErrors(async () => (await handler(params, signal)) ?? {});
    app.onRequest(method, plain as acp.AgentRequestHandlersByMethod[Method]);
  }

  async function choose(sessionId: string, option: string, value: unknown): Promise<Choices> {
    const session = sessions.get(sessionId);
    await session.refreshSettings();
    await session.configure(parseChoice(option, value, session.settings));
    await session.updates.drain();
    return session.choices.forResponse();
  }

  async function checkSignedIn(): Promise<void> {
    const settings = await host.settings();
    services.models.endpoint(onConnection(settings, settings.connection));
  }

  // Handlers are tried in this order, one tick each. These two come first so that a cancel never overtakes its prompt.
  serve('session/prompt', (request, signal) => {
    const session = sessions.get(request.sessionId);
    return session.prompts.run((turnSignal) => servePrompt(session, request, turnSignal), signal);
  });
  app.onNotification('session/cancel', ({ params }) => void sessions.find(params.sessionId)?.prompts.cancelAll());

  app.onRequest('initialize', ({ params, client }) => {
    peer = { connection: client, capabilities: params.clientCapabilities ?? {} };
    return handshake(host, params, extensionMethods);
  });
  serve('authenticate', checkSignedIn);
  serve('logout', () => host.forgetKey());

  serve('session/new', async (request) => {
    // Other editors offer their sign-in when this fails. Ours asks for the key in the panel.
    if (host.terminalSetup) await checkSignedIn();
    return sessions.create(request);
  });
  serve('session/load', (request) => sessions.reopen(request, true));
  serve('session/resume', (request) => sessions.reopen(request, false));
  serve('session/fork', (request) => sessions.fork(request));
  serve('session/list', ({ cwd, cursor }) => services.catalog.list(cwd ?? undefined, cursor ?? undefined));
  serve('session/close', ({ sessionId }) => sessions.close(sessionId));
  serve('session/delete', async ({ sessionId }) => {
    await sessions.close(sessionId);
    await services.store.delete(sessionId);
    await services.workspace.forgetChat(sessionId);
  });
  serve('session/set_title', async ({ sessionId, title }) => {
    if (!title.trim()) throw new acp.RequestError(-32602, t('A title cannot be empty.'));
    return { title: await sessions.borrow(sessionId, (session) => setTitle(session, title, 'user')) };
  });

  serve('session/set_mode', async ({ sessionId, modeId }) => {
    await choose(sessionId, 'mode', modeId);
  });
  serve('session/set_config_option', async ({ sessionId, configId, value }) => ({
    configOptions: (await choose(sessionId, configId, value)).configOptions,
  }));
  app.onRequest('session/set_model', z.object({ sessionId: z.string(), modelId: z.string() }), ({ params }) =>
    withPlainErrors(() => choose(params.sessionId, 'model', params.modelId).then(() => ({}))),
  );
  const extensionMethods = serveExtensionMethods(app, services, sessions);

  const stopListening = host.onSettingsChanged?.(() => sessions.refreshAll());
  let disposed: Promise<void> | undefined;
  const dispose = (): Promise<void> => {
    stopListening?.();
    disposed ??= sessions.closeAll().finally(() => services.dispose());
    return disposed;
  };
  app.onConnect((connection) => void connection.closed.then(dispose, dispose));
  return { app, dispose };
}
