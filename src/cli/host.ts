import { t } from '@vscode/l10n';
import { parseEffort } from '../glm/models.ts';
import { FIRST_CONNECTION } from '../protocol/connections.ts';
import type { AgentHost, AgentSettings } from '../protocol/settings.ts';
import { readConnections, saveConnection } from './connections.ts';
import { type Credentials, readCredentials, writeCredentials } from './credentials.ts';
import { isCount } from './flags.ts';
import { secretFile } from './secret-file.ts';

export interface CliOptions {
  env: NodeJS.ProcessEnv;
  version: string;
  localTools: boolean;
  allowBypass: boolean;
  allowedHosts?: string[];
  /** The connection of new chats. */
  connection?: string;
  maxTurns?: number;
}

/** The agent's settings from flags, the environment and the saved key. A bad variable stops the start. */
export function createCliHost(options: CliOptions): AgentHost {
  const { env, version, localTools, allowBypass, connection = FIRST_CONNECTION } = options;
  if (connection !== FIRST_CONNECTION) checkConnectionExists(env, connection);
  if (env.ACP_GLM_THINKING && !parseEffort(env.ACP_GLM_THINKING)) {
    throw new Error(t('ACP_GLM_THINKING is "{0}". Set it to off, low, high or max.', env.ACP_GLM_THINKING));
  }
  const fixed: Omit<AgentSettings, keyof Credentials> = {
    connection,
    baseUrl: env.ACP_GLM_BASE_URL,
    model: env.ACP_GLM_MODEL,
    economyModel: env.ACP_GLM_ECONOMY_MODEL,
    availableModels: env.ACP_GLM_AVAILABLE_MODELS?.split(/[\s,]+/).filter(Boolean),
    thinking: env.ACP_GLM_THINKING,
    maxTokens: count(env, 'ACP_GLM_MAX_TOKENS'),
    contextTokens: count(env, 'ACP_GLM_CONTEXT_TOKENS'),
    compactAt: compactAt(env),
    maxTurns: options.maxTurns ?? count(env, 'ACP_GLM_MAX_TURNS') ?? 100,
    maxSubagents: count(env, 'ACP_GLM_MAX_SUBAGENTS'),
    goalRounds: count(env, 'ACP_GLM_GOAL_ROUNDS'),
    goalTokens: count(env, 'ACP_GLM_GOAL_TOKENS'),
    proof: !/^(0|false|off|no)$/i.test(env.ACP_GLM_PROOF ?? ''),
    defaultMode: 'default',
    allowBypass,
    allowedHosts: options.allowedHosts,
    trusted: true,
    mcpServers: {},
  };
  const debug = /^(1|true|yes)$/i.test(env.ACP_GLM_DEBUG ?? '');
  const write = (message: string): void => console.error(`glm-agent: ${message}`);
  let envKey = env.Z_AI_API_KEY || undefined;
  const saved = (): Credentials => {
    try {
      return readCredentials(env);
    } catch (error) {
      if (!envKey && connection === FIRST_CONNECTION) throw error;
      return { region: 'global', billing: 'plan' };
    }
  };

  return {
    env,
    version,
    localTools,
    terminalSetup: true,
    secrets: secretFile(env),
    log: { warn: write, debug: debug ? write : () => {} },
    // The files are read each time, so a key saved by --setup works in a running agent.
    settings: async () => ({
      ...fixed,
      ...saved(),
      ...(envKey ? { apiKey: envKey } : {}),
      connections: readConnections(env),
    }),
    async forgetKey() {
      const named = readConnections(env).find(({ name }) => name === connection);
      if (named) return saveConnection(env, connection, { baseUrl: named.baseUrl });
      writeCredentials(env, { ...saved(), apiKey: undefined });
      envKey = undefined;
    },
  };
}

function checkConnectionExists(env: NodeJS.ProcessEnv, name: string): void {
  const names = readConnections(env).map((each) => each.name);
  if (names.includes(name)) return;
  const choose = t('There is no connection "{0}". Choose one of: {1}.', name, [FIRST_CONNECTION, ...names].join(', '));
  throw new Error(`${choose} ${t('To add it, run "glm-agent --setup --connection NAME".')}`);
}

function compactAt(env: NodeJS.ProcessEnv): number | undefined {
  const text = env.ACP_GLM_COMPACT_AT?.trim();
  if (!text) return undefined;
  if (text === '0' || isCount(text)) return Number(text);
  throw new Error(
    t('ACP_GLM_COMPACT_AT is "{0}". Set it to a number of tokens, such as 160000, or to 0 for no limit.', text),
  );
}

function count(env: NodeJS.ProcessEnv, name: string): number | undefined {
  const text = env[name]?.trim();
  if (!text) return undefined;
  if (isCount(text)) return Number(text);
  throw new Error(t('{0} is "{1}". Set it to a whole number above zero, or unset it.', name, text));
}
