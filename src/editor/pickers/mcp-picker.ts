import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { AgentLink } from '../../client/acp/agent-link.ts';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';

const POLL_MS = 1000;
const ICONS = {
  needs_consent: 'shield',
  needs_input: 'key',
  needs_sign_in: 'account',
  starting: 'loading~spin',
  running: 'pass',
  failed: 'error',
};

type Choice = vscode.QuickPickItem & { server?: McpServerStatus };

interface Views {
  showOutput(text: string): void;
  /** Brings a chat with the built-in agent into sight, and gives its session. */
  showChat(): Promise<string | undefined>;
}

/** Shows each MCP server's state as it changes, and what can be done about it. */
export async function showMcpServers(link: AgentLink, cwd: string, views: Views): Promise<void> {
  const choice = await pickServer(async () => (await link.request('_glm/mcp/status', { cwd })).servers);
  if (!choice) return;
  const { server } = choice;
  if (!server) return vscode.commands.executeCommand('workbench.action.openSettings', 'glmAgent.mcpServers');
  const { name, state } = server;
  const andShowAgain = (method: '_glm/mcp/restart' | '_glm/mcp/sign_out') => async (): Promise<void> => {
    await link.request(method, { cwd, name });
    await showMcpServers(link, cwd, views);
  };
  const signIn = async (): Promise<void> => {
    const sessionId = await views.showChat();
    if (sessionId) await link.request('_glm/mcp/sign_in', { sessionId, name });
  };
  const output = [`${name}: ${stateOf(server)}`, server.error, skippedOf(server)].filter(Boolean);
  output.push(server.stderr || t('It has written no error output.'));
  const actions = [
    ...(state === 'needs_sign_in' ? [{ label: t('Sign in'), run: signIn }] : []),
    ...(state === 'needs_input' ? [{ label: t('Enter its inputs'), run: signIn }] : []),
    { label: t('Show error output'), run: () => views.showOutput(output.join('\n')) },
    { label: t('Restart'), run: andShowAgain('_glm/mcp/restart') },
    ...(state === 'needs_consent'
      ? []
      : [{ label: t('Sign out and forget its inputs'), run: andShowAgain('_glm/mcp/sign_out') }]),
  ];
  await (await vscode.window.showQuickPick(actions, { title: name }))?.run();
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
      detail: server.error ?? skippedOf(server),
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

function skippedOf({ skipped }: McpServerStatus): string | undefined {
  return skipped.length > 0 ? t('Skipped: {0}', skipped.join(', ')) : undefined;
}

function stateOf({ state, tools }: McpServerStatus): string {
  return {
    needs_consent: t('Waiting for your consent'),
    needs_input: t('Waiting for its inputs'),
    needs_sign_in: t('Waiting for you to sign in'),
    starting: t('Starting'),
    running: t('Running, tools: {0}', tools),
    failed: t('Failed'),
  }[state];
}
