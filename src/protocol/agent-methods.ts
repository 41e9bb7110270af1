import type { ContentBlock, SessionInfo } from '@agentclientprotocol/sdk/unstable';
import type { PageWants } from './browser.ts';
import type { RestoreReport } from './changes.ts';

export interface PermissionRule {
  id: string;
  effect: 'allow' | 'ask' | 'deny';
  /** The rule as the user reads it, such as `git status *`. */
  text: string;
  /** Set for a rule in another agent's file. It is changed there. */
  file?: string;
}

export type RuleKind = 'command' | 'read' | 'write';

export interface McpServerStatus {
  name: string;
  source: 'client' | 'user' | 'project';
  /** The file that names it: below the project's folder, or else its whole path. */
  file?: string;
  state: 'needs_consent' | 'needs_input' | 'needs_sign_in' | 'starting' | 'running' | 'failed';
  tools: number;
  prompts: number;
  resources: number;
  /** The tools, prompts and resources that were left out, each with its reason. */
  skipped: string[];
  error?: string;
  /** The end of the server's error output. */
  stderr: string;
}

export interface McpResource {
  server: string;
  name: string;
  uri: string;
}

export interface QuotaWindow {
  period: 'five_hours' | 'week' | 'month';
  percentUsed: number;
  /** Epoch ms. An idle window has none. */
  resetsAt?: number;
}

export interface CheckReport {
  /** Safe to paste into a bug report. */
  lines: string[];
  /** Whether a chat can work. */
  usable: boolean;
}

export interface KeyCheck {
  /** `unknown`: the host answers, but has no free way to try a key. */
  verdict: 'accepted' | 'refused' | 'unreachable' | 'unknown';
  text: string;
  /** With `unreachable`, the address on the same origin that the user most likely meant. */
  baseUrl?: string;
}

type Empty = Record<string, never>;

/** The `_glm/*` requests that the agent serves, as [params, result]. */
export interface AgentMethods {
  /**
   * Adds a message to the running turn. Resolves when it is taken and echoed, or as not taken when the turn ends first.
   * A slash command acts as that command. A skill that runs as another agent is never taken.
   */
  '_glm/steer': [{ sessionId: string; prompt: ContentBlock[]; messageId?: string }, { taken: boolean }];
  /** Ends the subagent that works in this call, and no other. Its parent hears that, and goes on. */
  '_glm/stop_subagent': [{ sessionId: string; toolCallId: string }, Empty];
  /** During `_glm/browser/act`: whether a page may reach a host or read a file. A `refusal` says why not. */
  '_glm/browser/allow': [{ sessionId: string; wants: PageWants }, { refusal?: string }];
  /** Drops a user message and all after it from the conversation. Files are the client's business. */
  '_glm/rewind': [{ sessionId: string; messageId: string }, Empty];
  /** Brings back what the last rewind dropped, if no message was sent since. Load the chat again to see it. */
  '_glm/undo_rewind': [{ sessionId: string }, Empty];
  /** Logs that the user took changes back, so that the model and every summary know. The chat need not be open. */
  '_glm/restored': [{ sessionId: string } & RestoreReport, Empty];
  /** Clears the condition that `/until` or `/goal` set, even during a turn. */
  '_glm/goal/clear': [{ sessionId: string }, Empty];
  '_glm/search_sessions': [{ query: string; cwd?: string }, { matches: (SessionInfo & { excerpt: string })[] }];
  /** One answer from the economy model of a new chat's connection, outside any chat. */
  '_glm/complete': [{ instructions: string; input: string }, { text: string }];
  /** Empty where the plan's use is not known. Without a `connection`, of a new chat's. */
  '_glm/quota': [{ connection?: string }, { windows: QuotaWindow[] }];
  /** Tries all that a chat needs of a connection. It spends a few thousand tokens. */
  '_glm/check': [{ connection?: string; model?: string }, CheckReport];
  /** Tries a key before it is saved. It spends nothing. */
  '_glm/check_key': [{ baseUrl: string; apiKey?: string }, KeyCheck];
  '_glm/rules/list': [{ cwd: string }, { rules: PermissionRule[] }];
  /** Adds a rule for a command, or with `kind` for paths. */
  '_glm/rules/add': [{ cwd: string; effect: PermissionRule['effect']; text: string; kind?: RuleKind }, Empty];
  '_glm/rules/remove': [{ cwd: string; id: string }, Empty];
  '_glm/mcp/status': [{ cwd: string }, { servers: McpServerStatus[] }];
  '_glm/mcp/restart': [{ cwd: string; name: string }, Empty];
  /** Asks in that chat for the sign-in or the inputs that a server needs. Its status tells how that went. */
  '_glm/mcp/sign_in': [{ sessionId: string; name: string }, Empty];
  /** Forgets a server's tokens and inputs. */
  '_glm/mcp/sign_out': [{ cwd: string; name: string }, Empty];
  '_glm/mcp/resources': [{ sessionId: string; query: string }, { resources: McpResource[] }];
  '_glm/mcp/read': [
    { sessionId: string; server: string; uri: string },
    { text: string; images: { mimeType: string; data: string }[] },
  ];
}

export type AgentParams<Method extends keyof AgentMethods> = AgentMethods[Method][0];
export type AgentResult<Method extends keyof AgentMethods> = AgentMethods[Method][1];
