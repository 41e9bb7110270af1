import { t } from '@vscode/l10n';
import type { SandboxStatus } from '../../protocol/sandbox.ts';
import { errorText } from '../../system/errors.ts';
import type { ClientLink } from './client-link.ts';
import type { LocalProject } from './local-project.ts';

export interface ConfiningOptions {
  client: ClientLink;
  local: LocalProject | undefined;
  /** Whether the chat's mode has its commands confined. */
  wanted(): boolean;
  warn(sentence: string): void;
}

/** Whether the next command runs in a sandbox. If the mode wants one and there is none, the user is told why. */
export async function willConfine(options: ConfiningOptions): Promise<boolean> {
  if (!options.wanted()) return false;
  const status = await sandboxStatus(options).catch((error: unknown) => ({ works: false, reason: errorText(error) }));
  if ('reason' in status) options.warn(t('Auto mode has no sandbox here, so commands will ask. {0}', status.reason));
  return status.works;
}

async function sandboxStatus({ client, local }: ConfiningOptions): Promise<SandboxStatus> {
  if (client.offers('_glm/sandbox/status')) return client.request('_glm/sandbox/status', {});
  if (local) return (await local.chat()).sandboxStatus();
  return {
    works: false,
    reason: t('This editor starts the commands itself. Start glm-agent with --local-tools to have them confined.'),
  };
}
