import { readdir } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { t } from '@vscode/l10n';
import { isInside, resolveLinks } from '../../system/paths.ts';
import { ALWAYS_GENERATED } from '../tree/kinds.ts';
import type { PathAccess, PathRule } from './path-rules.ts';
import { isFolderAt, type Restrictions } from './restrictions.ts';

const MAX_FOLDERS = 100_000;
const FOLDERS_AT_ONCE = 64;
/** A project that takes this long is not searched again for each command. */
const SLOW_SEARCH_MS = 300;
const KEPT_MS = 30_000;

/** People forbid these to save tokens, or to keep edits by hand out of them. No build or install works without them. */
const NEVER_ENTERED = new Set([...ALWAYS_GENERATED, '.git', 'venv']);
const BUILD_FOLDER =
  /^(dist|build|out|target|obj|coverage|vendor|Pods|_build|bower_components|\.(next|nuxt|output|svelte-kit|astro|angular|turbo|cache|parcel-cache|vite|tox|gradle|dart_tool|nyc_output|yarn|pnpm-store))$/;
const BUILD_FILE = /\.(lockb?|tsbuildinfo|pyc|class|o)$|^(package-lock\.json|pnpm-lock\.yaml|go\.sum|\.eslintcache)$/;
/** In an ignore file these stand for "of no use to a model". */
const ASSET =
  /\.(png|jpe?g|gif|webp|avif|ico|svg|woff2?|[ot]tf|eot|mp[34]|webm|wav|map|snap|min\.(js|css)|jar|wasm|so|dll|exe)$/i;

export interface RestrictedFile {
  /** With its links resolved. */
  path: string;
  isFolder: boolean;
  rule: PathRule;
}

/** The rule that holds on a path for every program too, and not only for what shows a file to the model. */
export function ruleForPrograms(
  restrictions: Restrictions,
  path: string,
  access: PathAccess,
  isFolder?: boolean,
): PathRule | undefined {
  const rules = restrictions.allOnPath(path, access, isFolder);
  if (rules.length === 0) return undefined;
  const root = restrictions.roots.find((each) => isInside(each, path));
  const names = root === undefined ? [] : relative(root, path).split(/[\\/]/);
  const last = names.at(-1) ?? '';
  if (names.some((name) => NEVER_ENTERED.has(name)) || BUILD_FILE.test(last)) return undefined;
  // A rule about one file in a build folder is meant. One about the whole folder is not.
  const built = names.findIndex((name) => BUILD_FOLDER.test(name));
  const onBuild = built < 0 ? [] : restrictions.allOnPath(join(root!, ...names.slice(0, built + 1)), access, true);
  const above = built < 0 ? [] : restrictions.allOnPath(join(root!, ...names.slice(0, built)), access, true);
  const holding = rules.filter(
    (rule) =>
      (!onBuild.includes(rule) || above.includes(rule)) &&
      !(rule.isIgnore && ASSET.test(last) && restrictions.onPath(join(path, '..'), access, true) !== rule),
  );
  return holding.find((rule) => rule.effect === 'deny' && rule.access === 'read') ?? holding[0];
}

let lastSearch: { key: string; until: number; found: Promise<RestrictedFile[]> } | undefined;

/** The outermost of the paths that exist and that such a rule covers, in the workspace and where a rule points outside it. */
export async function findRestricted(restrictions: Restrictions): Promise<RestrictedFile[]> {
  const { roots, written } = restrictions;
  if (written.paths.length === 0) return [];
  const [key, start] = [JSON.stringify([roots, written.paths]), performance.now()];
  if (lastSearch?.key === key && start < lastSearch.until) return lastSearch.found;
  const found = search(restrictions);
  const took = await found.then(() => performance.now() - start);
  lastSearch = took > SLOW_SEARCH_MS ? { key, until: performance.now() + KEPT_MS, found } : undefined;
  return found;
}

async function search(restrictions: Restrictions): Promise<RestrictedFile[]> {
  const { roots } = restrictions;
  const found: RestrictedFile[] = [];
  const note = async (path: string, outer?: PathRule, isFolder?: boolean): Promise<PathRule | undefined> => {
    const rule = ruleForPrograms(restrictions, path, 'write', isFolder);
    if (rule && (!outer || strength(rule) > strength(outer)))
      found.push({ path: await resolveLinks(path), isFolder: isFolder ?? isFolderAt(path), rule });
    return rule ?? outer;
  };
  const queue: { folder: string; outer?: PathRule }[] = roots.map((folder) => ({ folder }));
  for (const folder of outsideStarts(restrictions)) queue.push({ folder, outer: await note(folder) });
  for (let seen = 0; queue.length > 0; seen += FOLDERS_AT_ONCE) {
    if (seen > MAX_FOLDERS)
      throw new Error(
        t('More than {0} folders would have to be searched for the files that your rules forbid.', MAX_FOLDERS),
      );
    const visits = queue.splice(0, FOLDERS_AT_ONCE).map(async ({ folder, outer }) => {
      if (outer && strength(outer) === CLOSED) return;
      for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
        if (NEVER_ENTERED.has(entry.name)) continue;
        const path = join(folder, entry.name);
        const rule = await note(path, outer, entry.isSymbolicLink() ? undefined : entry.isDirectory());
        if (entry.isDirectory()) queue.push({ folder: path, outer: rule });
      }
    });
    await Promise.all(visits);
  }
  return found;
}

const CLOSED = 2;

function strength({ effect, access }: PathRule): number {
  if (effect === 'ask') return 0;
  return access === 'read' ? CLOSED : 1;
}

/** Up to its first wildcard, each pattern that points outside. One that fits anywhere on the disk is sought only in the workspace. */
function outsideStarts({ roots, written }: Restrictions): string[] {
  const starts = written.paths.flatMap(({ base, pattern }) => {
    const names = pattern.startsWith('/') ? pattern.split('/').filter(Boolean) : [];
    const wild = names.findIndex((name) => /[*?[\\]/.test(name));
    const fixed = wild < 0 ? names : names.slice(0, wild);
    return fixed.length > 0 ? join(base, ...fixed) : [];
  });
  return [...new Set(starts)].filter((start) => !roots.some((root) => isInside(root, start) || isInside(start, root)));
}
