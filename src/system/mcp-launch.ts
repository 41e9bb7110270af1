import { basename, resolve, sep } from 'node:path';
import util from 'node:util';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { homeFolder } from './folders.ts';
import type { Env } from './process/process-tree.ts';
import { variable } from './process/variables.ts';
import { decodeText } from './text/decode.ts';
import { readBytes } from './text/disk.ts';

const strings = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String));
const oauth = z.object({
  clientId: z.string().optional(),
  clientSecret: z.string().optional(),
  callbackPort: z.int().min(1).max(65_535).optional(),
});
const launchSchema = z.union([
  z.object({
    command: z.string().min(1),
    args: z.array(z.string()).optional(),
    env: strings.optional(),
    cwd: z.string().optional(),
    envFile: z.string().optional(),
  }),
  z.object({
    url: z.string().min(1),
    headers: strings.optional(),
    type: z.string().optional(),
    oauth: oauth.optional().catch(undefined),
  }),
]);

/** How to start or reach an MCP server. */
export type Launch = z.infer<typeof launchSchema>;
export type RemoteLaunch = Extract<Launch, { url: string }>;

const VARIABLE = /\$\{(?:input:([^}"]{1,100})|(?:env:)?([\w:-]{1,100}?)(?::-([^}]{0,1000}))?)\}/g;

/** A string says what is wrong with the entry. */
export function parseLaunch(entry: unknown): Launch | string {
  return (
    launchSchema.safeParse(entry).data ?? t('A server needs "command" (with "args" as a list of strings) or "url".')
  );
}

/** The ids of its `${input:…}` variables. */
export function inputsOf(launch: Launch): string[] {
  return [...new Set([...JSON.stringify(launch).matchAll(VARIABLE)].flatMap(([, id]) => id ?? []))];
}

/** Fills in the variables, and moves those of `envFile` into `env`. */
export async function resolveLaunch(
  written: Launch,
  folder: string,
  env: Env,
  inputs: ReadonlyMap<string, string> = new Map(),
): Promise<Launch> {
  const launch = fillVariables(written, folder, env, inputs);
  if ('url' in launch || !launch.envFile) return launch;
  const path = resolve(folder, launch.envFile);
  const bytes = await readBytes(path);
  if (!bytes) throw new Error(t('Its envFile {0} does not exist. Create it, or remove "envFile".', path));
  // A named import would keep Node before 20.12 from starting at all.
  const fromFile = util.parseEnv((await decodeText(bytes)).text) as Record<string, string>;
  return { ...launch, env: { ...fromFile, ...launch.env } };
}

function fillVariables(launch: Launch, folder: string, env: Env, inputs: ReadonlyMap<string, string>): Launch {
  const known: Env = {
    workspaceFolder: folder,
    workspaceFolderBasename: basename(folder),
    userHome: homeFolder(env),
    pathSeparator: sep,
  };
  const named = (name: string): string | undefined => (Object.hasOwn(known, name) ? known[name] : variable(env, name));
  const fill = (text: string): string =>
    text.replace(VARIABLE, (written, input: string | undefined, name: string, fallback?: string) => {
      const value = input ? inputs.get(input) : (named(name) ?? fallback);
      if (value !== undefined) return value;
      throw new Error(
        t('{0} has no value. Set it as an environment variable, or write the value in its place.', written),
      );
    });
  return JSON.parse(JSON.stringify(launch), (_key, value: unknown) =>
    typeof value === 'string' ? fill(value) : value,
  );
}
