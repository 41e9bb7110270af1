import type { McpServer } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { basename, join, sep } from 'node:path';
import * as z from 'zod';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import { homeFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { variable } from '../../system/process/variables.ts';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';

const strings = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String));
const launchSchema = z.union([
  z.object({
    command: z.string().min(1),
    args: z.array(z.string()).optional(),
    env: strings.optional(),
    cwd: z.string().optional(),
  }),
  z.object({ url: z.string().min(1), headers: strings.optional(), type: z.string().optional() }),
]);

export type Launch = z.infer<typeof launchSchema>;

export interface ServerConfig {
  name: string;
  source: McpServerStatus['source'];
  /** The workspace folder that it belongs to and starts in. */
  folder: string;
  /** As written, before variables are filled in. A string says why the server cannot start. */
  launch: Launch | string;
}

const PROJECT_FILES = ['.vscode/mcp.json', '.mcp.json'];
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
  const lists = PROJECT_FILES.map(async (file): Promise<ServerConfig[]> => {
    try {
      return fromTable(await readTable(join(folder, file)), 'project', folder);
    } catch (error) {
      return [{ name: file, source: 'project', folder, launch: (error as Error).message }];
    }
  });
  return (await Promise.all(lists)).flat();
}

async function readTable(path: string): Promise<object> {
  const bytes = await readBytes(path);
  if (!bytes) return {};
  const [{ text }, { parse }] = await Promise.all([decodeText(bytes), import('jsonc-parser')]);
  const errors: Parameters<typeof parse>[1] = [];
  const file = Object(parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }));
  if (errors[0])
    throw new Error(t('{0} is not valid JSON at line {1}.', path, text.slice(0, errors[0].offset).split('\n').length));
  const table: unknown = file.servers ?? file.mcpServers;
  return typeof table === 'object' && table !== null ? table : {};
}

function parseLaunch(entry: unknown): Launch | string {
  return (
    launchSchema.safeParse(entry).data ?? t('A server needs "command" (with "args" as a list of strings) or "url".')
  );
}

/** Fills in `${workspaceFolder}`, `${userHome}`, `${env:NAME}`, `${NAME}` and `${NAME:-default}`. */
export function fillVariables(launch: Launch, folder: string, env: Env): Launch {
  const known: Env = {
    workspaceFolder: folder,
    workspaceFolderBasename: basename(folder),
    userHome: homeFolder(env),
    pathSeparator: sep,
  };
  const fill = (text: string): string =>
    text.replace(
      /\$\{(?:env:)?([\w:-]{1,100}?)(?::-([^}]{0,1000}))?\}/g,
      (written, name: string, fallback?: string) => {
        const value = Object.hasOwn(known, name) ? known[name] : (variable(env, name) ?? fallback);
        if (value !== undefined) return value;
        throw new Error(
          t('{0} has no value. Set it as an environment variable, or write the value in its place.', written),
        );
      },
    );
  return JSON.parse(JSON.stringify(launch), (_key, value: unknown) =>
    typeof value === 'string' ? fill(value) : value,
  );
}
