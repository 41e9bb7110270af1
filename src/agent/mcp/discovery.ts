import { join, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { homeFolder } from '../../system/folders.ts';
import { atHome, sourcesOf } from '../../system/setup-sources.ts';
import { claudeSettings } from '../../workspace/setup/claude-settings.ts';
import { projectPlaces, type SetupScope, type Skipped } from '../../workspace/setup/places.ts';
import { enabledPlugins, fillIn, type Plugin, pluginTables, pluginVariables } from '../../workspace/setup/plugins.ts';
import { readJsonFile, type Table, tableOf, textsOf } from '../../workspace/setup/setup-file.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { fromProject, fromTable, type ServerConfig } from './config.ts';

/**
 * The servers in the project's files, in other agents' files of the user's, and in plugins. Each needs consent. Of two with
 * one name the first counts, and `taken` come before all.
 */
export async function discoverServers(
  scope: SetupScope,
  cwd: string,
  taken: ServerConfig[] = [],
): Promise<{ configs: ServerConfig[]; skipped: Skipped[] }> {
  const skipped: Skipped[] = [];
  /** By name, the file that turns it off. */
  const disabled = new Map<string, string>();
  const disable = (path: string, { disabledMcpjsonServers, disabledMcpServers, deniedMcpServers }: Table): void => {
    const denied = [deniedMcpServers].flat().map((each) => tableOf(each).serverName);
    for (const name of [disabledMcpjsonServers, disabledMcpServers, denied].flatMap(textsOf))
      disabled.set(name.replace(/^plugin:([^:]+):/, 'plugin_$1_'), path);
  };
  for (const { path, value } of await claudeSettings(scope)) disable(path, value);

  const found = (
    await Promise.all(scope.roots.filter((root) => root !== homeFolder(scope.env)).map(fromProject))
  ).flat();
  const ofUser = (table: unknown, file: string): ServerConfig[] =>
    fromTable(tableOf(table), 'user', cwd).map((config) => ({ ...config, file }));
  for (const source of sourcesOf('servers', 'home')) {
    const path = join(...atHome(scope.env, source.path));
    const { value = {}, problem } = (await readJsonFile(path)) ?? {};
    if (problem) found.push({ name: path, file: path, source: 'user', folder: cwd, launch: `${path}: ${problem}.` });
    if (problem) continue;
    const entries = entriesFor(scope, tableOf(value.projects));
    for (const entry of entries) disable(path, entry);
    found.push(...[...entries, value].flatMap(({ mcpServers }) => ofUser(mcpServers, path)));
  }
  for (const plugin of (await enabledPlugins(scope)).plugins) {
    for (const { path, table, problem } of await pluginTables(plugin, 'mcpServers')) {
      if (problem) skipped.push({ path, why: problem });
      else found.push(...ofUser(inPlugin(plugin, table), path));
    }
  }

  const configs: ServerConfig[] = [];
  for (const config of found) {
    const why = whyNotOffered(config, [...taken, ...configs], disabled);
    if (why) skipped.push({ path: resolve(config.folder, config.file!), why, partly: true, quiet: true });
    else configs.push(config);
  }
  return { configs, skipped };
}

function whyNotOffered(
  { name }: ServerConfig,
  earlier: ServerConfig[],
  disabled: Map<string, string>,
): string | undefined {
  if (disabled.has(name)) return t('its server {0}, which {1} turns off', name, disabled.get(name)!);
  return earlier.some((each) => each.name === name)
    ? t('its server {0}, since another has that name', name)
    : undefined;
}

/** What `~/.claude.json` keeps for these folders, nearest first. It writes a Windows path with either slash. */
function entriesFor(scope: SetupScope, projects: Table): Table[] {
  const keyOf = (path: string): string => (process.platform === 'win32' ? resolve(path).toLowerCase() : path);
  const byFolder = new Map(Object.entries(projects).map(([path, entry]) => [keyOf(path), tableOf(entry)]));
  const places = projectPlaces({ ...scope, roots: scope.roots.map((root) => inProject(scope.env, root)) });
  return places.toReversed().flatMap(({ folder }) => {
    const entry = byFolder.get(keyOf(folder));
    return entry ? [entry] : [];
  });
}

/** Under the names that Claude Code gives them, so that its rules and hooks fit. */
function inPlugin(plugin: Plugin, table: Table): Table {
  const variables = pluginVariables(plugin);
  const fill = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? fillIn(value, variables) : value;
  const entries = Object.entries(table).map(([name, written]) => {
    const entry = tableOf(JSON.parse(JSON.stringify(written), fill));
    return [
      `plugin_${plugin.name}_${name}`,
      entry.command ? { ...entry, env: { ...variables, ...tableOf(entry.env) } } : entry,
    ];
  });
  return Object.fromEntries(entries) as Table;
}
