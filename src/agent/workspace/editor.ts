import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { ClientMethods, ClientParams, ClientResult } from '../../protocol/client-methods.ts';
import { readMeta, type Offer } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';

/** The ACP client of one chat, and what it offered. */
export class Editor {
  readonly client: acp.AgentContext;
  readonly capabilities: acp.ClientCapabilities;
  readonly sessionId: string;

  constructor(client: acp.AgentContext, capabilities: acp.ClientCapabilities, sessionId: string) {
    this.client = client;
    this.capabilities = capabilities;
    this.sessionId = sessionId;
  }

  offers(method: keyof ClientMethods): boolean {
    const { methods } = readMeta<Offer>(this.capabilities);
    return Array.isArray(methods) && methods.includes(method);
  }

  /** Our own editor keeps a file's bytes and prepares a command's shell. For any other, the agent must. */
  get isOurs(): boolean {
    return this.offers('_glm/environment');
  }

  ask<Method extends keyof ClientMethods>(
    method: Method,
    params: Omit<ClientParams<Method>, 'sessionId'>,
    signal?: AbortSignal,
  ): Promise<ClientResult<Method>> {
    const name: `_glm/${string}` = method;
    const request = { sessionId: this.sessionId, ...params };
    return abortable(this.client.request<ClientResult<Method>>(name, request, { cancellationSignal: signal }), signal);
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
