import { t } from '@vscode/l10n';
import { join, relative } from 'node:path';
import { configFolder, homeFolder, stateFolder } from '../../system/folders.ts';
import { isInside, resolveLinks } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { isControlFile } from './control-files.ts';

export interface PathJudge {
  isInside(path: string): Promise<boolean>;
  /** Why the user should be asked about this access, if they should. Both the path and where it leads count. */
  concern(path: string, access: 'read' | 'write'): Promise<string | undefined>;
}

export async function createPathJudge(roots: string[], env: Env): Promise<PathJudge> {
  const spellings = async (folders: string[]): Promise<string[]> => [
    ...folders,
    ...(await Promise.all(folders.map((folder) => resolveLinks(folder)))),
  ];
  const [workspace, own, skills] = await Promise.all([
    spellings(roots),
    spellings([configFolder(env), stateFolder(env), configFolder(env, 'glm-acp-agent')]),
    spellings(['.agents', '.claude'].map((name) => join(homeFolder(env), name, 'skills'))),
  ]);
  const holder = (folders: string[], path: string): string | undefined =>
    folders.find((folder) => isInside(folder, path));

  const concern = (path: string, access: 'read' | 'write'): string | undefined => {
    if (isLikelySecret(path)) return t('{0} may hold secrets, and what the agent reads is sent to the model.', path);
    const root = holder(workspace, path);
    // The files that come with the user's own skills are there to be read.
    if (!root) return access === 'read' && holder(skills, path) ? undefined : t('{0} is outside the workspace.', path);
    const controls = holder(own, path) || (access === 'write' && isControlFile(relative(root, path)));
    return controls ? t('{0} can make programs run or change what the agent may do.', path) : undefined;
  };
  return {
    isInside: async (path) => holder(workspace, await resolveLinks(path)) !== undefined,
    concern: async (path, access) => concern(await resolveLinks(path), access) ?? concern(path, access),
  };
}
