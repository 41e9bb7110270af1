import * as vscode from 'vscode';
import type { Traffic } from '../../client/acp/traffic.ts';
import { isMode } from '../../protocol/modes.ts';
import type { AgentHost, AgentSettings } from '../../protocol/settings.ts';
import type { Account } from '../account/account.ts';
import { hostSetting } from '../account/host-settings.ts';

const DEFAULT_MAX_TURNS = 100;

/** The built-in agent's view of VS Code. */
export function createAgentHost(
  account: Account,
  traffic: Traffic,
  log: vscode.LogOutputChannel,
  version: string,
  secrets: vscode.SecretStorage,
): AgentHost {
  return {
    env: process.env,
    version,
    secrets,
    log: {
      debug: (message) =>
        log[/^(1|true|yes)$/i.test(process.env.ACP_GLM_DEBUG ?? '') ? 'info' : 'debug'](traffic.mask(message)),
      warn: (message) => log.warn(traffic.mask(message)),
    },
    forgetKey: () => account.forgetKey(account.nameForNewChats),
    async settings() {
      for (const key of await account.allKeys()) traffic.hide(key);
      return { ...(await account.read()), ...readSettings() };
    },
    onSettingsChanged(listener) {
      const subscriptions = vscode.Disposable.from(
        { dispose: account.changed.on(listener) },
        vscode.workspace.onDidGrantWorkspaceTrust(() => listener()),
        vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('glmAgent') && listener()),
      );
      return () => subscriptions.dispose();
    },
  };
}

/** A setting that is unset falls back on the variable that the CLI reads. */
function readSettings(): Omit<AgentSettings, 'region' | 'billing'> {
  const settings = vscode.workspace.getConfiguration('glmAgent');
  const { env } = process;
  const text = (name: string, variable?: string): string | undefined =>
    String(settings.get(name) ?? '').trim() || variable?.trim() || undefined;
  const count = (name: string, variable?: string): number | undefined =>
    [settings.get(name), variable].map(Number).find((value) => Number.isInteger(value) && value > 0);
  const defaultMode = settings.get('defaultMode');
  return {
    model: text('model', env.ACP_GLM_MODEL),
    availableModels: env.ACP_GLM_AVAILABLE_MODELS?.split(/[\s,]+/).filter(Boolean),
    economyModel: text('economyModel', env.ACP_GLM_ECONOMY_MODEL),
    visionModel: text('visionModel'),
    thinking: text('thinking', env.ACP_GLM_THINKING),
    maxTokens: count('maxTokens', env.ACP_GLM_MAX_TOKENS),
    contextTokens: count('contextTokens', env.ACP_GLM_CONTEXT_TOKENS),
    // 0 is a choice here, and the default is no choice, so the variable comes before that.
    compactAt: [settings.inspect('compactAt')?.globalValue ?? undefined, env.ACP_GLM_COMPACT_AT?.trim() || undefined]
      .map(Number)
      .find((value) => Number.isInteger(value) && value >= 0),
    maxTurns: count('maxTurns') ?? DEFAULT_MAX_TURNS,
    maxSubagents: count('maxSubagents'),
    goalRounds: count('goalRounds'),
    goalTokens: count('goalTokens'),
    proof: settings.get('proof') !== false,
    defaultMode: isMode(defaultMode) ? defaultMode : 'default',
    allowBypass: settings.get('allowBypassPermissions') === true,
    trusted: vscode.workspace.isTrusted,
    mcpServers: hostSetting('mcpServers') ?? {},
  };
}
