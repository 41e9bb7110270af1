import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import { tailOf } from '../../system/text/cut.ts';

const MAX_NAMED = 5;
const MAX_OUTPUT_CHARS = 200;

/** What the user should hear about a server, with the cause and the next step. */
export function problemOf({ name, source, file, state, error, stderr, skipped }: McpServerStatus): string | undefined {
  if (state === 'running' && skipped.length > 0) {
    const named = skipped.slice(0, MAX_NAMED).join(', ') + (skipped.length > MAX_NAMED ? ', …' : '');
    return t(
      'The MCP server {0} works, but these were skipped: {1}. Update the server or tell its owner.',
      name,
      named,
    );
  }
  if (!error) return undefined;
  if (name === file) return t('No MCP server was loaded from {0}. {1}', file, error);
  const lastLine = tailOf(stderr.slice(stderr.lastIndexOf('\n') + 1), MAX_OUTPUT_CHARS);
  const cause = /[.。!?]$/.test(error) ? error : `${error}.`;
  const place = file ?? (source === 'user' ? 'glmAgent.mcpServers' : t("your editor's settings"));
  const step =
    state === 'failed'
      ? t('Check its entry in {0}, then restart it with "GLM Agent: Show MCP Servers".', place)
      : t('To be asked again, choose it in "GLM Agent: Show MCP Servers".');
  const output = lastLine && t('Its last output: "{0}".', lastLine);
  return [t('The MCP server {0} is not available.', name), cause, output, step].filter(Boolean).join(' ');
}
