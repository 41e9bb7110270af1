import * as acp from '@agentclientprotocol/sdk/unstable';
import type { AgentDefinition } from '../../src/client/acp/agent-link.ts';
import { builtInAgent } from '../../src/client/acp/built-in-agent.ts';

/** An in-memory ACP agent that says what a test tells it to, for what no model can be made to do. */
export class PuppetAgent {
  readonly prompts: acp.PromptRequest[] = [];
  readonly requests: { method: string; params: unknown }[] = [];
  capabilities: acp.AgentCapabilities = { promptCapabilities: { image: true, embeddedContext: true } };
  /** Added to the answer to `session/new`. */
  session: object = {};
  /** Answers to other methods. */
  answers: Record<string, (params: never) => unknown> = {};
  honoursCancel = true;
  sessionId = '';
  /** What its last session was given. */
  mcpServers: acp.McpServer[] = [];
  client: acp.AgentContext | undefined;
  #turn = Promise.withResolvers<acp.PromptResponse>();
  #sessions = 0;

  get definition(): AgentDefinition {
    return builtInAgent(async () => ({ app: this.#createApp(), dispose: async () => {} }));
  }

  async update(...updates: acp.SessionUpdate[]): Promise<void> {
    for (const update of updates) await this.client?.notify('session/update', { sessionId: this.sessionId, update });
  }

  say(text: string, messageId?: string): Promise<void> {
    return this.update({ sessionUpdate: 'agent_message_chunk', content: { type: 'text', text }, messageId });
  }

  ask(request: Omit<acp.RequestPermissionRequest, 'sessionId'>): Promise<acp.RequestPermissionResponse> | undefined {
    return this.client?.request('session/request_permission', { sessionId: this.sessionId, ...request });
  }

  end(stopReason: acp.StopReason = 'end_turn'): void {
    this.#turn.resolve({ stopReason });
  }

  fail(error: Error): void {
    this.#turn.reject(error);
  }

  #createApp(): acp.AgentApp {
    return acp
      .agent()
      .onConnect(({ client }) => void (this.client = client))
      .onRequest('initialize', () => ({ protocolVersion: acp.PROTOCOL_VERSION, agentCapabilities: this.capabilities }))
      .onRequest('session/new', ({ params }) => {
        this.mcpServers = params.mcpServers;
        this.sessionId = `puppet-${++this.#sessions}`;
        return { sessionId: this.sessionId, ...this.session };
      })
      .onRequest('session/prompt', ({ params }) => {
        this.prompts.push(params);
        this.#turn = Promise.withResolvers();
        return this.#turn.promise;
      })
      .onNotification('session/cancel', () => void (this.honoursCancel && this.end('cancelled')))
      .onRequest('*', ({ method, params }) => {
        this.requests.push({ method, params });
        return this.answers[method]?.(params as never) ?? {};
      });
  }
}
