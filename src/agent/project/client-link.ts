import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { ClientMethods, ClientParams, ClientResult } from '../../protocol/client-methods.ts';
import { type ClientOffer, readClientOffer } from '../../protocol/offers.ts';
import { abortable } from '../../system/abort.ts';

/** The client at the other end, as `initialize` introduced it. */
export interface Peer {
  connection: acp.AgentContext;
  capabilities: acp.ClientCapabilities;
}

/** The ACP client of one chat, and what it offered. */
export class ClientLink {
  readonly connection: acp.AgentContext;
  readonly capabilities: acp.ClientCapabilities;
  readonly offer: ClientOffer;
  readonly sessionId: string;

  constructor({ connection, capabilities }: Peer, sessionId: string) {
    this.connection = connection;
    this.capabilities = capabilities;
    this.offer = readClientOffer(capabilities);
    this.sessionId = sessionId;
  }

  offers(method: keyof ClientMethods): boolean {
    return this.offer.methods.includes(method);
  }

  /** Stops waiting when the signal aborts. */
  ask<Method extends keyof ClientMethods>(
    method: Method,
    params: Omit<ClientParams<Method>, 'sessionId'>,
    signal?: AbortSignal,
  ): Promise<ClientResult<Method>> {
    return abortable(this.request(method, params, signal), signal);
  }

  /** Passes an abort on to the client, and still waits for its answer. */
  request<Method extends keyof ClientMethods>(
    method: Method,
    params: Omit<ClientParams<Method>, 'sessionId'>,
    cancellationSignal?: AbortSignal,
  ): Promise<ClientResult<Method>> {
    const name: `_glm/${string}` = method;
    const request = { sessionId: this.sessionId, ...params };
    return this.connection.request<ClientResult<Method>>(name, request, { cancellationSignal });
  }
}

export function lacksCapability(name: string): Error {
  return new Error(
    t('The client does not offer {0}. Start glm-agent with --local-tools to let the agent do this itself.', name),
  );
}

export function codeOf(error: unknown): unknown {
  return (Object(error) as { code?: unknown }).code;
}
