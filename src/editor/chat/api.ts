import type { AgentMethods, AgentParams, AgentResult } from '../../protocol/agent-methods.ts';
import type { Attachment } from '../../protocol/panel-state.ts';

/** The chat, as the editor's actions see it. */
export interface ChatApi {
  /** Shows the panel and puts the cursor in its input. */
  reveal(): Promise<void>;
  /** Shows the panel and adds chips to the draft. */
  attach(attachments: Attachment[]): Promise<void>;
  /** Shows the panel and sends a message, leaving focus and the draft alone. During a turn it is queued. */
  send(text: string, attachments?: Attachment[]): Promise<void>;
  /** Asks the built-in agent, whichever agent the panel shows. */
  request<Method extends keyof AgentMethods>(
    method: Method,
    params: AgentParams<Method>,
    signal?: AbortSignal,
  ): Promise<AgentResult<Method>>;
}
