import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { inputsOf, parseLaunch, resolveLaunch } from '../../system/mcp-launch.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';

const MAX_SERVERS = 50;

export interface SharedServers {
  servers: acp.McpServer[];
  /** A sentence for each server that is left out. */
  problems: string[];
}

export interface Recipient {
  cwd: string;
  env: Env;
  takes: acp.McpCapabilities | undefined;
}

/** The user's own MCP servers, as another agent takes them. It gets no stored sign-in or input. */
export async function shareServers(table: object, recipient: Recipient): Promise<SharedServers> {
  const shared: SharedServers = { servers: [], problems: [] };
  for (const [name, entry] of Object.entries(table)) {
    if (Object(entry).disabled === true) continue;
    try {
      if (shared.servers.length === MAX_SERVERS)
        throw new Error(t('This server and those after it are past the limit of {0}. Disable some.', MAX_SERVERS));
      shared.servers.push(await toAcp(name, entry, recipient));
    } catch (error) {
      shared.problems.push(t('The MCP server {0} was not given to this agent. {1}', name, errorText(error)));
      if (shared.servers.length === MAX_SERVERS) break;
    }
  }
  return shared;
}

async function toAcp(name: string, entry: unknown, { cwd, env, takes }: Recipient): Promise<acp.McpServer> {
  const written = parseLaunch(entry);
  if (typeof written === 'string') throw new Error(written);
  if (inputsOf(written).length > 0)
    throw new Error(t('Its inputs are kept for GLM alone. Use environment variables in their place.'));
  const launch = await resolveLaunch(written, cwd, env);
  if ('url' in launch) {
    const type = launch.type === 'sse' ? 'sse' : 'http';
    if (takes?.[type]) return { type, name, url: launch.url, headers: pairs(launch.headers) };
    throw new Error(t("The agent takes no server over {0}. Add it in the agent's own settings.", type.toUpperCase()));
  }
  if (launch.cwd && launch.cwd !== cwd)
    throw new Error(t('ACP cannot pass on its "cwd". Remove that, or add the server in the agent\'s own settings.'));
  // ACP asks for an absolute path, and a bare name could find a file of the repository.
  const command = (await findProgram(launch.command, env, { scripts: true })) ?? launch.command;
  return { name, command, args: launch.args ?? [], env: pairs(launch.env) };
}

function pairs(values: Record<string, string> = {}): { name: string; value: string }[] {
  return Object.entries(values).map(([name, value]) => ({ name, value }));
}
