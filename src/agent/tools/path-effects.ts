import { t } from '@vscode/l10n';
import { isInside } from '../../system/paths.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Location } from '../project/locate.ts';
import type { ProjectAccess } from '../project/project-access.ts';
import type { Action, ToolContext } from './tool.ts';

/** A link is judged by its own name and by its target: `.env` is a secret wherever it leads. */
export function pathEffects(type: 'read' | 'write', { path, asked }: Location, warning?: string): Effect[] {
  return [...new Set([path, asked])].map((each) => ({ type, path: each, ...(warning && { warning }) }));
}

/**
 * For a tool that must read a file in order to describe its action. Even an error can quote the file, so one that is
 * not free to read is first put to the policy as a read.
 */
export async function afterReading(
  location: Location,
  context: ToolContext,
  describe: () => Promise<Action>,
): Promise<Action> {
  const isFree = (path: string): boolean =>
    !isLikelySecret(path) && context.project.roots.some((root) => isInside(root, path));
  const rule = await (await context.project.restrictions()).throughLinks(location.asked, 'read');
  const wasRead = context.seen.has(location.path) && rule?.effect !== 'deny';
  if (wasRead || (!rule && isFree(location.path) && isFree(location.asked))) return describe();
  return {
    title: t('Read {0}', location.name),
    effects: pathEffects('read', location),
    locations: [{ path: location.path }],
    run: async () => ({ again: await describe() }),
  };
}

/** A language server's answer without its places in files that may not be read. `agreed` is the file that was asked about. */
export async function withoutRestricted<Answer extends object>(
  answer: Answer,
  project: ProjectAccess,
  agreed?: string,
): Promise<Answer> {
  const restrictions = await project.restrictions();
  const isShown = ({ path }: { path?: string }): boolean =>
    !path || path === agreed || !restrictions.onPath(path, 'read', false);
  const fields = Object.entries(answer).map(([name, value]) => [
    name,
    Array.isArray(value) ? value.filter(isShown) : value,
  ]);
  return Object.fromEntries(fields) as Answer;
}
