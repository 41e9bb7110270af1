import type { NamedConnection } from './connections.ts';
import type { Mode } from './modes.ts';

export type McpServerSetting =
  | { command: string; args?: string[]; env?: Record<string, string>; cwd?: string }
  | { url: string; headers?: Record<string, string> };

export const DEFAULT_COMPACT_AT = 160_000;

/** What the program that starts the agent tells it. None of it may come from a repository. */
export interface AgentSettings {
  apiKey?: string;
  region: 'global' | 'china';
  billing: 'plan' | 'payg';
  /** Replaces region and billing: every request goes to this origin. */
  baseUrl?: string;
  /** The model of a new chat. Unset, it follows the billing. */
  model?: string;
  /** Replaces the list in the model picker. */
  availableModels?: string[];
  economyModel?: string;
  visionModel?: string;
  /** The thinking effort of a new chat: off, low, high or max. */
  thinking?: string;
  maxTokens?: number;
  /** Replaces the model table's context size, for custom endpoints. */
  contextTokens?: number;
  /** The size in tokens that a chat is kept near. With 0 it grows until the model is full. */
  compactAt?: number;
  /** More endpoints. The key, the address and the models above are those of the first. */
  connections?: NamedConnection[];
  /** The connection of a new chat. Unset, the first. */
  connection?: string;
  /** Model requests in one turn before the agent stops and offers to continue. */
  maxTurns: number;
  /** Subagents that work at the same time. */
  maxSubagents?: number;
  /** Failed checks, and tokens that the cache did not cover, before work on a goal ends. */
  goalRounds?: number;
  goalTokens?: number;
  /** False keeps a check that passes from being tried in copies of the project. */
  proof?: boolean;
  /** What confined commands may reach unasked: `HOST`, `HOST:PORT` or `registries`. */
  allowedHosts?: string[];
  defaultMode: Mode;
  /** Whether `bypass_permissions` is offered at all. */
  allowBypass: boolean;
  /** False makes every chat read-only and ignores the project's rules, skills and MCP servers. */
  trusted: boolean;
  mcpServers: Record<string, McpServerSetting>;
}

export interface Logger {
  debug(message: string): void;
  warn(message: string): void;
}

/** The shape of VS Code's `SecretStorage`. */
export interface SecretStore {
  get(key: string): PromiseLike<string | undefined>;
  store(key: string, value: string): PromiseLike<void>;
  delete(key: string): PromiseLike<void>;
}

/** The agent's whole view of the program that it runs in. */
export interface AgentHost {
  /** Read at each use, so that a change applies without a restart. */
  settings(): Promise<AgentSettings>;
  /** Fires after the settings or the key changed. Returns the function that unsubscribes. */
  onSettingsChanged?(listener: () => void): () => void;
  /** Serves ACP `logout`. */
  forgetKey(): Promise<void>;
  /** For the sign-ins and inputs of MCP servers. Without it they last until the agent ends. */
  secrets?: SecretStore;
  /** Source of HOME, XDG_CONFIG_HOME, XDG_STATE_HOME and ACP_GLM_SESSION_DIR. */
  env: Record<string, string | undefined>;
  version: string;
  log: Logger;
  /** Run the file and command tools that the client lacks in the agent's own process. */
  localTools?: boolean;
  /** Offer `--setup` as a way to sign in. */
  terminalSetup?: boolean;
}

/** Of every connection. No command, hook or server may see one. */
export function keysOf({ apiKey, connections = [] }: Pick<AgentSettings, 'apiKey' | 'connections'>): string[] {
  return [apiKey, ...connections.map((connection) => connection.apiKey)].flatMap((key) => key || []);
}
