import { basename, join } from 'node:path';
import { t } from '@vscode/l10n';
import { statsOf } from '../../system/control-files.ts';
import { namesIn } from '../../system/paths.ts';
import { atHome, SETUP_NAMES, SETUP_SOURCES, sourcesOf } from '../../system/setup-sources.ts';
import { claudeSettings } from '../../workspace/setup/claude-settings.ts';
import { projectPlaces, type SetupScope, type Skipped } from '../../workspace/setup/places.ts';
import { tableOf } from '../../workspace/setup/setup-file.ts';

const READ_SETTINGS = [
  '$schema',
  'permissions',
  'hooks',
  'disableAllHooks',
  'env',
  'enabledPlugins',
  'disabledMcpjsonServers',
  'deniedMcpServers',
  'allowManagedHooksOnly',
];
const READ_PERMISSIONS = ['deny', 'ask', 'allow', 'disableBypassPermissionsMode'];

/** What lies in the agents' own places and is read by nothing here. */
export async function findUnread(scope: SetupScope): Promise<Skipped[]> {
  const paths = [
    ...sourcesOf('unread', 'home').map(({ path }) => join(...atHome(scope.env, path))),
    ...projectPlaces(scope).flatMap(({ folder }) => unreadIn(folder)),
  ];
  const unread = [...new Set(paths)].filter(statsOf).map((path) => ({ path, why: t('GLM Agent does not read it') }));
  return [...unread, ...(await unreadSettings(scope))].map((each) => ({ ...each, quiet: true }));
}

function unreadIn(folder: string): string[] {
  const known = SETUP_SOURCES.filter(({ where }) => where !== 'home').map(({ path }) => path.toLowerCase());
  // The editor's folder holds much that is no agent's.
  const toolFolders = SETUP_NAMES.filter((name) => name !== '.vscode' && !known.includes(name.toLowerCase()));
  const others = toolFolders
    .flatMap((name) => namesIn(join(folder, name)).map((child) => `${name}/${child}`))
    .filter((path) => !known.includes(path.toLowerCase()) && !/^\.(git(ignore|keep)|DS_Store)$/.test(basename(path)));
  return [...sourcesOf('unread', 'project').map(({ path }) => path), ...others].map((path) => join(folder, path));
}

async function unreadSettings(scope: SetupScope): Promise<Skipped[]> {
  return (await claudeSettings(scope)).flatMap(({ path, value }) => {
    const permissions = tableOf(value.permissions);
    const fields = [
      ...Object.keys(value).filter((field) => !READ_SETTINGS.includes(field)),
      ...Object.keys(permissions).flatMap((field) => (READ_PERMISSIONS.includes(field) ? [] : `permissions.${field}`)),
    ];
    const reasons = [
      [permissions.allow ?? []].flat().length > 0 &&
        t('its allow list. Only your own rules give rights: see Manage Permission Rules'),
      fields.length > 0 && t('its settings {0}, which are for Claude Code alone', fields.join(', ')),
    ];
    return reasons.flatMap((why) => (why ? { path, why, partly: true } : []));
  });
}
