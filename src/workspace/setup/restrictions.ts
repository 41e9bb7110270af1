import { statSync } from 'node:fs';
import { isAbsolute, join, normalize, relative } from 'node:path';
import { t } from '@vscode/l10n';
import { isInside, resolveLinks, shortName } from '../../system/paths.ts';
import { fitsStars } from '../../system/text/stars.ts';
import { inProject } from '../worktrees/records.ts';
import { type PathAccess, type PathRule, PathRules, type Restriction } from './path-rules.ts';
import type { SetupScope } from './places.ts';
import { readRestrictionFiles, type ToolRule, type Written } from './restriction-files.ts';

/** What the user has forbidden for some folders, or wants to be asked about. Of two rules that fit, a denial counts. */
export class Restrictions {
  readonly written: Written;
  readonly roots: readonly string[];
  readonly #groups: PathRules[];
  /** By the folder of a worktree or a copy, the project whose rules hold in it too. */
  readonly #origins: [copy: string, project: string][];

  /** Read at each use, so that a new rule holds for the very next call. */
  static async read(
    { env, roots }: SetupScope,
    originOf = (root: string) => inProject(env, root),
  ): Promise<Restrictions> {
    const origins: [string, string][] = [];
    for (const root of roots) {
      const origin = originOf(root);
      if (origin !== root) origins.push([root, origin], [await resolveLinks(root), origin]);
    }
    const written = await readRestrictionFiles({
      env,
      roots: [...new Set([...origins.map(([, each]) => each), ...roots])],
    });
    return new Restrictions(written, roots, await PathRules.group(written.paths), origins);
  }

  private constructor(written: Written, roots: readonly string[], groups: PathRules[], origins: [string, string][]) {
    this.written = written;
    this.roots = roots;
    this.#groups = groups.toSorted((a, b) => a.effect.localeCompare(b.effect)).reverse();
    this.#origins = origins;
  }

  /** What may not be read may not be written either. */
  onPath(path: string, access: PathAccess, isFolder?: boolean): PathRule | undefined {
    return this.allOnPath(path, access, isFolder)[0];
  }

  /** Denials first. */
  allOnPath(path: string, access: PathAccess, isFolder?: boolean): PathRule[] {
    const groups = this.#groups.filter((group) => group.access === 'read' || access === 'write');
    if (groups.length === 0) return [];
    const tidy = normalize(path).replace(/(?<=.)[\\/]$/, '');
    const twins = this.#origins
      .filter(([copy]) => isInside(copy, path))
      .map(([copy, project]) => join(project, relative(copy, path)));
    const asFolder = isFolder ?? isFolderAt(path);
    return groups.flatMap((group) => [tidy, ...twins].flatMap((each) => group.find(each, asFolder) ?? []));
  }

  /** Both the path and where it leads count. */
  async throughLinks(path: string, access: PathAccess): Promise<PathRule | undefined> {
    if (this.#groups.length === 0) return undefined;
    return strictest([path, await resolveLinks(path)].flatMap((each) => this.onPath(each, access) ?? []));
  }

  /** `names` are a tool's, in Claude Code and here. `subject` is the name of the skill or agent that it starts. */
  onTool(names: readonly string[], subject?: string): Restriction | undefined {
    const plain = (name: string): string => name.replace(/[^\w*-]/g, '_');
    const fitting = this.written.tools.filter((rule) => {
      const isNamed = names.some((name) => [rule.tool, `${rule.tool}__*`].some((each) => fitsStars(each, plain(name))));
      if (!isNamed || rule.subject === undefined) return isNamed;
      return (
        subject !== undefined && fitsStars(rule.subject.toLowerCase().replace(/:\*$/, ' *'), subject.toLowerCase())
      );
    });
    return strictest(fitting);
  }

  onHost(host: string): Restriction | undefined {
    const rules = this.#about('WebFetch');
    const name = host.toLowerCase().replace(/\.$/, '');
    return strictest(
      rules.filter(({ subject }) => fitsStars(subject.slice('domain:'.length).trim().toLowerCase(), name)),
    );
  }

  /** Those about command lines, each with its pattern. */
  get onCommands(): Required<Pick<ToolRule, 'effect' | 'text' | 'file' | 'subject'>>[] {
    return [...this.#about('Bash'), ...this.#about('PowerShell')];
  }

  /** A sentence that names the rule and its file. `what` is a path, a host, a tool or a command. */
  explain(rule: Restriction, what: string): string {
    const { effect, text } = rule;
    const [place, name] = [this.placeOf(rule), isAbsolute(what) ? shortName([...this.roots], what) : what];
    return effect === 'deny'
      ? t('The rule "{0}" in {1} forbids {2}.', text, place, name)
      : t('The rule "{0}" in {1} asks about {2}.', text, place, name);
  }

  placeOf({ file, isOwn }: Restriction): string {
    return isOwn ? t('your permission rules') : shortName([...this.roots], file);
  }

  #about(tool: string): (ToolRule & { subject: string })[] {
    return this.written.tools.flatMap((rule) =>
      rule.tool === tool && rule.subject !== undefined ? { ...rule, subject: rule.subject } : [],
    );
  }
}

export function strictest<Rule extends Restriction>(rules: readonly Rule[]): Rule | undefined {
  return rules.find(({ effect }) => effect === 'deny') ?? rules[0];
}

export function isFolderAt(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
