import { mkdir } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import * as z from 'zod';
import type { AgentDefinition } from '../../client/acp/agent-link.ts';
import type { Chat } from '../../client/chat/chat.ts';
import { describeError } from '../../client/acp/errors.ts';
import { type Recipient, type SharedServers, shareServers } from '../../client/acp/shared-servers.ts';
import { type AgentProgram, launchStdioAgent } from '../../client/acp/stdio-agent.ts';
import type { Traffic } from '../../client/acp/traffic.ts';
import { userEnvironment } from '../../system/process/environment.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { detectShell } from '../../system/process/shell.ts';
import type { Account } from '../account/account.ts';
import { chatFolders } from '../files/folders.ts';
import { hostSetting } from '../account/host-settings.ts';

const server = z.object({
  command: z.string().min(1),
  args: z.array(z.string()).default([]),
  env: z.record(z.string(), z.string()).default({}),
});

/** The stdio agents of the `agentServers` setting. */
export class OtherAgents {
  readonly #account: Account;
  readonly #traffic: Traffic;

  constructor(account: Account, traffic: Traffic) {
    this.#account = account;
    this.#traffic = traffic;
  }

  /** Each reads its entry when it starts, so a restart takes up a changed one. */
  list(): AgentDefinition[] {
    return Object.keys(entries()).map((name) => ({
      id: `server:${name}`,
      name,
      mcpServers: (cwd, takes) => this.#sharedServers(cwd, takes),
      getsEditorTools: () => hostSetting('shareEditorTools') !== false,
      launch: async (client) => {
        const program = await this.#program(name);
        return launchStdioAgent(name, program, client).catch((error: unknown) => {
          throw new Error(
            t(
              '{0} could not start. Check its entry in the setting glmAgent.agentServers. {1}',
              name,
              describeError(error),
            ),
          );
        });
      },
    }));
  }

  async signIn(chat: Chat, methodId: string): Promise<void> {
    const { link } = chat;
    const { name } = link.definition;
    const method = link.authMethods.find(({ id }) => id === methodId);
    if (method && 'type' in method && method.type === 'terminal') {
      const program = await this.#program(name);
      await runInTerminal(method.name, {
        ...program,
        args: [...program.args, ...(method.args ?? [])],
        env: { ...program.env, ...method.env },
      });
      await link.stop();
    } else {
      await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title: t('Signing in to {0}…', name), cancellable: true },
        (_, token) => {
          const cancel = new AbortController();
          token.onCancellationRequested(() => cancel.abort());
          return link.request('authenticate', { methodId }, cancel.signal);
        },
      );
    }
    await chat.reopen();
  }

  async #sharedServers(cwd: string, takes: Recipient['takes']): Promise<SharedServers> {
    if (hostSetting('shareMcpServers') !== true) return { servers: [], problems: [] };
    const shell = await detectShell(process.env, vscode.env.shell);
    const env = await userEnvironment({ shell, base: process.env, secrets: await this.#account.allKeys() });
    return shareServers(hostSetting('mcpServers') ?? {}, { cwd, env, takes });
  }

  async #program(name: string): Promise<AgentProgram> {
    if (!vscode.workspace.isTrusted)
      throw new Error(t('{0} is a program of its own, so it starts only in a trusted folder.', name));
    const entry = server.safeParse(entries()[name]);
    if (!entry.success)
      throw new Error(
        t('The entry "{0}" in the setting glmAgent.agentServers is not valid: {1}', name, z.prettifyError(entry.error)),
      );
    const { command, args, env } = entry.data;
    const { cwd } = chatFolders();
    await mkdir(cwd, { recursive: true });
    const shell = await detectShell(process.env, vscode.env.shell);
    const inherited = await userEnvironment({ shell, base: process.env, secrets: await this.#account.allKeys() });
    this.#traffic.hideSecretsOf({ ...inherited, ...env });
    return { command, args, cwd, env: { ...inherited, ...env } };
  }
}

function entries(): Record<string, unknown> {
  return hostSetting('agentServers') ?? {};
}

/** Settles when the terminal has closed. */
async function runInTerminal(name: string, { command, args, cwd, env }: AgentProgram): Promise<void> {
  const shellPath = (await findProgram(command, env)) ?? command;
  const terminal = vscode.window.createTerminal({
    name,
    shellPath,
    shellArgs: args,
    cwd,
    env,
    strictEnv: true,
    isTransient: true,
  });
  terminal.show();
  await new Promise<void>((resolve) => {
    const subscription = vscode.window.onDidCloseTerminal((closed) => {
      if (closed !== terminal) return;
      subscription.dispose();
      resolve();
    });
  });
}
