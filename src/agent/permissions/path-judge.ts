import { t } from '@vscode/l10n';
import { join, relative } from 'node:path';
import { findControls, isControlFile } from '../../system/control-files.ts';
import { configFolder, sessionsFolder, stateFolder } from '../../system/folders.ts';
import { isInside, resolveLinks } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { atHome, sourcesOf } from '../../system/setup-sources.ts';
import { memoryFile } from '../../workspace/setup/memory.ts';
import { enabledPlugins } from '../../workspace/setup/plugins.ts';
import { isSharedFile } from './shared-files.ts';
import type { Situation } from './verdict.ts';

export interface PathJudge {
  isInside(path: string): Promise<boolean>;
  /** Whether a listing of its name, size or date needs no question. */
  mayList(path: string): Promise<boolean>;
  /** Why the user should be asked about this access, if they should. Both the path and where it leads count. */
  concern(path: string, access: 'read' | 'write'): Promise<string | undefined>;
}

/** Each group of folders is resolved when first needed: most commands need only the workspace's. */
export function createPathJudge(
  { roots, mode, temporary }: Pick<Situation, 'roots' | 'mode' | 'temporary'>,
  env: Env,
): PathJudge {
  const workspace = holderAmong(() => roots);
  const own = holderAmong(() => [
    configFolder(env),
    stateFolder(env),
    sessionsFolder(env),
    configFolder(env, 'glm-acp-agent'),
    stateFolder(env, 'glm-acp-agent'),
  ]);
  const skills = holderAmong(async () => [
    ...sourcesOf('skills', 'home').map(({ path }) => join(...atHome(env, path))),
    ...(await enabledPlugins({ env, roots })).plugins.map(({ folder }) => folder),
  ]);
  const memory = holderAmong(() => roots.map((root) => memoryFile(env, root)));

  const linkedControls = new Map<string, Promise<string[]>>();
  const isLinkedControl = async (root: string, path: string): Promise<boolean> => {
    if (!linkedControls.has(root))
      linkedControls.set(
        root,
        findControls(root).then(({ targets }) => targets),
      );
    return (await linkedControls.get(root)!).some((target) => isInside(target, path));
  };

  const concern = async (path: string, access: 'read' | 'write'): Promise<string | undefined> => {
    const root = await workspace(path);
    if (!root && temporary && isInside(temporary, path) && (access === 'write' || !isLikelySecret(path)))
      return undefined;
    if (!root && (await memory(path)))
      return access === 'read' ? undefined : t('What stands in {0} joins every chat of this project.', path);
    if (isLikelySecret(path)) return t('{0} may hold secrets, and what the agent reads is sent to the model.', path);
    if (!root && access === 'read' && mode === 'auto' && isSharedFile(path, env)) return undefined;
    // The files that come with the user's own skills and plugins are there to be read.
    if (!root) return access === 'read' && (await skills(path)) ? undefined : t('{0} is outside the workspace.', path);
    const controls =
      (await own(path)) ||
      (access === 'write' && (isControlFile(relative(root, path)) || (await isLinkedControl(root, path))));
    return controls ? t('{0} can make programs run or change what the agent may do.', path) : undefined;
  };
  return {
    isInside: async (path) => (await workspace(await resolveLinks(path))) !== undefined,
    async mayList(path) {
      const real = await resolveLinks(path);
      return ((await workspace(real)) ?? (await skills(real))) !== undefined;
    },
    concern: async (path, access) => (await concern(await resolveLinks(path), access)) ?? concern(path, access),
  };
}

/** Finds the folder that holds a path, as it is written or with its links resolved. */
function holderAmong(list: () => string[] | Promise<string[]>): (path: string) => Promise<string | undefined> {
  let spellings: Promise<string[]> | undefined;
  const spell = async (): Promise<string[]> => {
    const folders = await list();
    return [...folders, ...(await Promise.all(folders.map((folder) => resolveLinks(folder))))];
  };
  return async (path) => (await (spellings ??= spell())).find((folder) => isInside(folder, path));
}
