import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { AgentLink } from '../../client/acp/agent-link.ts';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';

const POLL_MS = 1000;
const ICONS = { needs_consent: 'shield', starting: 'loading~spin', running: 'pass', failed: 'error' };

type Choice = vscode.QuickPickItem & { server?: McpServerStatus };

/** Shows each MCP server's state as it changes, with its error output and a restart. */
export async function showMcpServers(link: AgentLink, cwd: string, showOutput: (text: string) => void): Promise<void> {
  const choice = await pickServer(async () => (await link.request('_glm/mcp/status', { cwd })).servers);
  if (!choice) return;
  const { server } = choice;
  if (!server) return vscode.commands.executeCommand('workbench.action.openSettings', 'glmAgent.mcpServers');
  const [output, restart] = [t('Show error output'), t('Restart')];
  const action = await vscode.window.showQuickPick([output, restart], { title: server.name });
  if (action === output)
    showOutput(
      [`${server.name}: ${stateOf(server)}`, server.error, server.stderr || t('It has written no error output.')]
        .filter(Boolean)
        .join('\n'),
    );
  if (action !== restart) return;
  await link.request('_glm/mcp/restart', { cwd, name: server.name });
  await showMcpServers(link, cwd, showOutput);
}

async function pickServer(list: () => Promise<McpServerStatus[]>): Promise<Choice | undefined> {
  const first = await list();
  const picker = vscode.window.createQuickPick<Choice>();
  const sources = { client: t('from the editor'), user: t('from your settings'), project: t('from the project') };
  let shown = '';
  const show = (servers: McpServerStatus[]): void => {
    const choices = servers.map((server) => ({
      label: `$(${ICONS[server.state]}) ${server.name}`,
      description: `${stateOf(server)} · ${sources[server.source]}`,
      detail: server.error,
      server,
    }));
    const now = JSON.stringify(choices);
    if (now === shown) return;
    shown = now;
    picker.items = [...choices, { label: `$(gear) ${t('Configure MCP servers…')}` }];
  };
  picker.title = t('MCP servers');
  show(first);
  const timer = setInterval(() => void list().then(show, () => picker.hide()), POLL_MS);
  try {
    return await new Promise((resolve) => {
      picker.onDidAccept(() => resolve(picker.selectedItems[0]));
      picker.onDidHide(() => resolve(undefined));
      picker.show();
    });
  } finally {
    clearInterval(timer);
    picker.dispose();
  }
}

function stateOf({ state, tools }: McpServerStatus): string {
  return {
    needs_consent: t('Waiting for your consent'),
    starting: t('Starting'),
    running: t('Running, tools: {0}', tools),
    failed: t('Failed'),
  }[state];
}
