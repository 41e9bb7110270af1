import { existsSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { homeFolder, stateFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import { claudeFolder } from '../../system/setup-sources.ts';
import { inProject } from '../worktrees/records.ts';
import { claudeSettings } from './claude-settings.ts';
import type { SetupScope, Skipped } from './places.ts';
import { readJsonFile, type Table, tableOf, textsOf } from './setup-file.ts';

const MANIFESTS = ['.zcode-plugin/plugin.json', '.claude-plugin/plugin.json'];
const USUAL_PLACES = {
  skills: 'skills',
  commands: 'commands',
  agents: 'agents',
  hooks: 'hooks/hooks.json',
  mcpServers: '.mcp.json',
};
const UNREAD_FILES = ['.lsp.json', 'output-styles', 'bin', 'settings.json', 'monitors', 'workflows'];
const UNREAD_FIELDS = ['lspServers', 'outputStyles', 'userConfig', 'channels'];

/** One that Claude Code or ZCode has installed and enabled. We only read it. */
export interface Plugin {
  /** The prefix of what it brings. */
  name: string;
  folder: string;
  /** Where it may keep what outlasts an update. */
  data: string;
  manifest: Table;
  manifestPath: string;
}

interface Install {
  id: string;
  installPath: unknown;
  /** Set where it was installed for one project. */
  projectPath?: unknown;
}

/** What one program says of its plugins. */
interface Registry {
  path: string;
  installs: Install[];
  enabled: Table;
}

export async function enabledPlugins(scope: SetupScope): Promise<{ plugins: Plugin[]; skipped: Skipped[] }> {
  const skipped: Skipped[] = [];
  const plugins: Plugin[] = [];
  const projects = scope.roots.map((root) => inProject(scope.env, root));
  const isHere = ({ projectPath }: Install): boolean =>
    typeof projectPath !== 'string' || projects.some((root) => isInside(projectPath, root));
  for (const { path, installs, enabled } of [await ofClaude(scope, skipped), await ofZcode(scope, skipped)]) {
    const skip = (why: string): void => void skipped.push({ path, why, partly: true, quiet: true });
    for (const id of new Set([...installs.map((each) => each.id), ...Object.keys(enabled)])) {
      const fitting = installs.filter((each) => each.id === id && isHere(each));
      const folder = (fitting.find(({ projectPath }) => projectPath) ?? fitting[0])?.installPath;
      const isThere = typeof folder === 'string' && isAbsolute(folder) && existsSync(folder);
      if (!enabled[id] && isThere) skip(t('the plugin {0}, which is not enabled', id));
      if (enabled[id] && !isThere) skip(t('the plugin {0}, which is enabled but not installed here', id));
      if (!enabled[id] || !isThere) continue;
      const plugin = await readPlugin(scope, id, folder, skipped);
      if (plugins.some(({ name }) => name === plugin.name)) skip(t('the plugin {0}, whose name is taken', id));
      else plugins.push(plugin);
    }
  }
  return { plugins, skipped };
}

/** The files and folders of one part: the usual one, and those that the manifest names inside the plugin. */
export function pluginPaths({ folder, manifest }: Plugin, part: keyof typeof USUAL_PLACES): string[] {
  const paths = [USUAL_PLACES[part], ...textsOf(manifest[part])].map((path) => resolve(folder, path));
  return [...new Set(paths)].filter((path) => isInside(folder, path));
}

/** The files of its hooks or servers, and what the manifest itself holds of them. */
export async function pluginTables(
  plugin: Plugin,
  part: 'hooks' | 'mcpServers',
): Promise<{ path: string; table: Table; problem?: string }[]> {
  const inline = [plugin.manifest[part]].flat().map((value) => ({ path: plugin.manifestPath, value: tableOf(value) }));
  const files = await Promise.all(
    pluginPaths(plugin, part).map(async (path) => ({ path, value: {} as Table, ...(await readJsonFile(path)) })),
  );
  return [...files, ...inline].map(({ value, ...rest }) => ({ ...rest, table: tableOf(value[part] ?? value) }));
}

export function pluginVariables({ folder, data }: Plugin): Record<string, string> {
  return { CLAUDE_PLUGIN_ROOT: folder, ZCODE_PLUGIN_ROOT: folder, CLAUDE_PLUGIN_DATA: data };
}

/** Puts each value in the place of its `${NAME}`. */
export function fillIn(text: string, variables: Record<string, string>): string {
  return text.replace(/\$\{(\w+)\}/g, (written, name: string) =>
    Object.hasOwn(variables, name) ? variables[name]! : written,
  );
}

async function readPlugin({ env }: SetupScope, id: string, folder: string, skipped: Skipped[]): Promise<Plugin> {
  const manifestPath = MANIFESTS.map((name) => join(folder, name)).find(existsSync) ?? join(folder, MANIFESTS[1]!);
  const manifest = await readTable(manifestPath, skipped);
  const name = (textsOf(manifest.name)[0] ?? id.replace(/(?<=.)@.*/, '')).replace(/[^\p{L}\p{N}_-]/gu, '-');
  for (const path of UNREAD_FILES.map((each) => join(folder, each)).filter(existsSync))
    skipped.push({ path, why: t('GLM Agent does not read it'), quiet: true });
  for (const field of UNREAD_FIELDS.filter((each) => manifest[each]))
    skipped.push({ path: manifestPath, why: t('its field {0}, which is not supported', field), quiet: true });
  return { name, folder, data: join(stateFolder(env), 'plugin-data', name), manifest, manifestPath };
}

/** Its first format has one install for a plugin, and its second a list. */
async function ofClaude(scope: SetupScope, skipped: Skipped[]): Promise<Registry> {
  const path = join(claudeFolder(scope.env), 'plugins', 'installed_plugins.json');
  const installs = Object.entries(tableOf((await readTable(path, skipped)).plugins)).flatMap(([id, listed]) =>
    [listed]
      .flat()
      .map(tableOf)
      .map(({ installPath, projectPath }) => ({ id, installPath, projectPath })),
  );
  const layers = await claudeSettings(scope);
  const enabled = Object.fromEntries(layers.flatMap(({ value }) => Object.entries(tableOf(value.enabledPlugins))));
  return { path, installs, enabled };
}

async function ofZcode({ env }: SetupScope, skipped: Skipped[]): Promise<Registry> {
  const folder = join(homeFolder(env), '.zcode', 'cli');
  const path = join(folder, 'plugins', 'installed_plugins.json');
  const listed = [(await readTable(path, skipped)).plugins ?? []].flat().map(tableOf);
  const installs = listed.map(({ id, name, marketplace, installPath }) => ({
    id: textsOf(id)[0] ?? textsOf([name, marketplace]).join('@'),
    installPath,
  }));
  const config = await readTable(join(folder, 'config.json'), skipped);
  return { path, installs, enabled: tableOf(tableOf(config.plugins).enabledPlugins) };
}

async function readTable(path: string, skipped: Skipped[]): Promise<Table> {
  const { value = {}, problem } = (await readJsonFile(path)) ?? {};
  if (problem) skipped.push({ path, why: problem });
  return problem ? {} : value;
}
