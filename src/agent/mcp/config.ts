import type { McpServer } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { join } from 'node:path';
import * as z from 'zod';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import { type Launch, parseLaunch } from '../../system/mcp-launch.ts';
import { sourcesOf } from '../../system/setup-sources.ts';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';

const inputSchema = z.object({
  id: z.string(),
  description: z.string().optional(),
  password: z.boolean().optional(),
  default: z.string().optional(),
  options: z.array(z.union([z.string(), z.object({ label: z.string(), value: z.string() })])).optional(),
});

/** How to ask for a `${input:…}`. One that is not declared is asked for as a secret. */
export type Input = z.infer<typeof inputSchema>;

export interface ServerConfig {
  name: string;
  source: McpServerStatus['source'];
  /** The workspace folder that it belongs to and starts in. */
  folder: string;
  /** As written, before variables are filled in. A string says why the server cannot start. */
  launch: Launch | string;
  /** The file that it comes from. Such a server needs consent. */
  file?: string;
  inputs?: Input[];
  untrusted?: boolean;
}

const MAX_SERVERS_PER_FILE = 50;

export function fromClient(servers: McpServer[], folder: string): ServerConfig[] {
  const byName = (pairs: { name: string; value: string }[] = []): Record<string, string> =>
    Object.fromEntries(pairs.map(({ name, value }) => [name, value]));
  return servers.map((server) => {
    const launch =
      'command' in server
        ? { ...server, env: byName(server.env) }
        : 'url' in server
          ? { ...server, headers: byName(server.headers) }
          : {};
    return { name: server.name, source: 'client', folder, launch: parseLaunch(launch) };
  });
}

export function fromTable(table: object, source: ServerConfig['source'], folder: string): ServerConfig[] {
  const tooMany = t('This server and those after it are past the limit of {0}. Disable some.', MAX_SERVERS_PER_FILE);
  return Object.entries(table)
    .filter(([, entry]) => Object(entry).disabled !== true)
    .slice(0, MAX_SERVERS_PER_FILE + 1)
    .map(([name, entry], at) => ({
      name,
      source,
      folder,
      launch: at < MAX_SERVERS_PER_FILE ? parseLaunch(entry) : tooMany,
    }));
}

/** A file that cannot be read appears as a failed server with the file's name. */
export async function fromProject(folder: string): Promise<ServerConfig[]> {
  const lists = sourcesOf('servers', 'project').map(async ({ path: file }): Promise<ServerConfig[]> => {
    try {
      const { table, inputs } = await readTable(join(folder, file));
      return fromTable(table, 'project', folder).map((config) => ({ ...config, file, inputs }));
    } catch (error) {
      return [{ name: file, file, source: 'project', folder, launch: (error as Error).message }];
    }
  });
  return (await Promise.all(lists)).flat();
}

async function readTable(path: string): Promise<{ table: object; inputs?: Input[] }> {
  const bytes = await readBytes(path);
  if (!bytes) return { table: {} };
  const [{ text }, { parse }] = await Promise.all([decodeText(bytes), import('jsonc-parser')]);
  const errors: Parameters<typeof parse>[1] = [];
  const file = Object(parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }));
  if (errors[0])
    throw new Error(
      t('{0} is not valid JSON at line {1}. Mend that line.', path, text.slice(0, errors[0].offset).split('\n').length),
    );
  const { inputs = [], $schema: _, servers, mcpServers, ...others } = file;
  const table: unknown = servers ?? mcpServers ?? (Object.keys(others).length === 0 ? {} : undefined);
  if (typeof table !== 'object' || table === null || Array.isArray(table))
    throw new Error(t('Its servers must stand by name in an object under "mcpServers" or "servers". Move them there.'));
  return { table, inputs: [inputs].flat().flatMap((input: unknown) => inputSchema.safeParse(input).data ?? []) };
}
