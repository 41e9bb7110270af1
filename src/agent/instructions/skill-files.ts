import { stat } from 'node:fs/promises';
import { basename, dirname, relative, sep } from 'node:path';
import { t } from '@vscode/l10n';
import { homeFolder } from '../../system/folders.ts';
import { atHome, sourcesOf } from '../../system/setup-sources.ts';
import { type Place, projectPlaces, type SetupScope, type Skipped } from '../../workspace/setup/places.ts';
import { enabledPlugins, pluginPaths } from '../../workspace/setup/plugins.ts';
import { Finder, skipOtherFile } from './places.ts';
import type { SkillFile } from './skill-file.ts';

const MAX_SKILL_DEPTH = 4;
const MARKDOWN = /\.md$/i;
const ENDING = /(\.(prompt|agent|chatmode))?\.md$/i;

type Kind = SkillFile['kind'];
type Located = Pick<SkillFile, 'path' | 'name' | 'folder'>;

export interface FoundFile {
  file: SkillFile;
  place: Place;
  /** The agent whose folder it is in. */
  tool: string;
}

/** The files of skills, commands or agents, nearest first. Those written for us or Claude Code come before any other's. */
export async function findSkillFiles(scope: SetupScope, kinds: Kind[], skipped: Skipped[]): Promise<FoundFile[]> {
  const search = new SkillSearch(skipped);
  const found: FoundFile[] = [];
  for (const place of placesOf(scope)) {
    for (const { kind, format, path } of kinds.flatMap((each) => sourcesOf(each, place.project ? 'project' : 'home'))) {
      const [folder, name] = place.project ? [place.folder, path] : atHome(scope.env, path);
      const tool = /^(?:\.config\/|Documents\/)?\.?(\w+)/.exec(path)![1]!.toLowerCase();
      const project = place.project && place.folder;
      for (const top of await search.finder.find(folder, name))
        for (const file of await search.below(top, kind, format === 'other'))
          found.push({ file: { ...file, kind, format, project }, place, tool });
    }
  }
  for (const plugin of (await enabledPlugins(scope)).plugins) {
    const origin = { format: 'claude', project: scope.roots[0], plugin } as const;
    for (const kind of kinds) {
      const files = (await Promise.all(pluginPaths(plugin, kind).map((top) => search.inPlugin(top, kind)))).flat();
      for (const file of new Map(files.map((each) => [each.path, each])).values())
        found.push({ file: { ...file, kind, ...origin }, place: { folder: plugin.folder }, tool: plugin.name });
    }
  }
  const isOther = ({ file }: FoundFile): number => Number(file.format === 'other');
  return found.toSorted((a, b) => isOther(a) - isOther(b));
}

function placesOf(scope: SetupScope): Place[] {
  const inProject = projectPlaces(scope);
  const isRoot = ({ folder }: Place): boolean => scope.roots.includes(folder);
  const home = homeFolder(scope.env);
  const above = inProject.filter((place) => !isRoot(place)).reverse();
  return [...inProject.filter(isRoot), ...above, ...(scope.roots.includes(home) ? [] : [{ folder: home }])];
}

class SkillSearch {
  readonly finder = new Finder();
  readonly #skipped: Skipped[];

  constructor(skipped: Skipped[]) {
    this.#skipped = skipped;
  }

  /** A manifest may also name one file, or the folder of one skill. */
  async inPlugin(path: string, kind: Kind): Promise<Located[]> {
    if (kind !== 'skills')
      return MARKDOWN.test(path) ? [{ path, name: basename(path, '.md') }] : this.below(path, kind);
    return (await this.#skillIn(path)) ?? this.below(path, kind);
  }

  async below(top: string, kind: Kind, isOther = false): Promise<Located[]> {
    if (kind === 'skills') return this.#skillsBelow(top, 1);
    const paths = await this.finder.below(dirname(top), basename(top), MARKDOWN, this.#skipped);
    const isManual = (path: string): boolean => (isOther || kind === 'agents') && /readme\.md$/i.test(path);
    return paths
      .filter((path) => !isManual(path))
      .map((path) => {
        const name = kind === 'agents' ? basename(path) : relative(top, path).replaceAll(sep, ':');
        return { path, name: isOther ? name.replace(ENDING, '').replaceAll(' ', '-') : name.replace(MARKDOWN, '') };
      });
  }

  /** Teams sort their skills into folders. A tool keeps its own skills in a hidden one. */
  async #skillsBelow(parent: string, depth: number): Promise<Located[]> {
    const children = await this.finder.children(dirname(parent), basename(parent));
    const lists = children.map(async (path): Promise<Located[]> => {
      const own = await this.#skillIn(path);
      if (own || /^(\.|node_modules$)/.test(basename(path))) return own ?? [];
      const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
      const deeper = isFolder && depth < MAX_SKILL_DEPTH ? await this.#skillsBelow(path, depth + 1) : [];
      if (depth === 1 && !isFolder) skipOtherFile(path, this.#skipped);
      else if (depth === 1 && deeper.length === 0)
        this.#skipped.push({ path, why: t('it has no SKILL.md'), quiet: true });
      return deeper;
    });
    return (await Promise.all(lists)).flat();
  }

  async #skillIn(folder: string): Promise<Located[] | undefined> {
    const [path] = await this.finder.find(folder, 'SKILL.md');
    return path ? [{ path, name: basename(folder), folder }] : undefined;
  }
}
