import * as vscode from 'vscode';
import type { AgentSettings } from '../../protocol/settings.ts';

interface HostSettings {
  baseUrl: string;
  connections: Record<string, unknown>;
  mcpServers: AgentSettings['mcpServers'];
  shareMcpServers: boolean;
  shareEditorTools: boolean;
  agentServers: Record<string, unknown>;
}

/**
 * The user's value of a setting that may differ by host, and never the workspace's. The scope `machine` would drop the
 * local value in a remote window while the key stays, and so send that key to the default service.
 */
export function hostSetting<Name extends keyof HostSettings>(name: Name): HostSettings[Name] | undefined {
  return vscode.workspace.getConfiguration('glmAgent').inspect<HostSettings[Name]>(name)?.globalValue;
}
