import { join } from 'node:path';
import { homeFolder } from '../../system/folders.ts';
import { namesIn } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { atHome, claudeFolder, sourcesOf } from '../../system/setup-sources.ts';
import { projectPlaces, type SetupScope } from './places.ts';
import { type JsonFile, readJsonFile } from './setup-file.ts';

interface Origin {
  path: string;
  owner: 'home' | 'project' | 'managed';
  /** What a rule means by a path that begins with one slash. */
  folder: string;
}

/** One file of Claude Code's settings. */
export type Layer = Origin & JsonFile;

/** The layers that exist, weakest first: the user's, the project's, and those that an administrator manages. */
export async function claudeSettings(scope: SetupScope): Promise<Layer[]> {
  const { env } = scope;
  const inProject = projectPlaces(scope).filter(({ folder }) => folder !== homeFolder(env));
  const origins: Origin[] = [
    ...sourcesOf('settings', 'home').map(({ path }): Origin => ({
      path: join(...atHome(env, path)),
      owner: 'home',
      folder: claudeFolder(env),
    })),
    ...inProject.flatMap(({ folder }) =>
      sourcesOf('settings', 'project').map(({ path }): Origin => ({
        path: join(folder, path),
        owner: 'project',
        folder,
      })),
    ),
    ...managedFiles(env),
  ];
  const files = await Promise.all(origins.map(({ path }) => readJsonFile(path)));
  return origins.flatMap((origin, index) => (files[index] ? { ...origin, ...files[index] } : []));
}

function managedFiles(env: Env): Origin[] {
  const folder = managedFolder(env);
  const dropIns = namesIn(join(folder, 'managed-settings.d')).filter((name) => /^[^.].*\.json$/.test(name));
  const names = ['managed-settings.json', ...dropIns.toSorted().map((name) => join('managed-settings.d', name))];
  return names.map((name) => ({ path: join(folder, name), owner: 'managed', folder }));
}

function managedFolder(env: Env): string {
  if (process.platform === 'win32') return join(env.ProgramFiles || 'C:\\Program Files', 'ClaudeCode');
  return process.platform === 'darwin' ? '/Library/Application Support/ClaudeCode' : '/etc/claude-code';
}
