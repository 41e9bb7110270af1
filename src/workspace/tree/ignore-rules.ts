import ignore, { type Ignore } from 'ignore';
import { dirname, join, relative, sep } from 'node:path';
import type { Repositories } from './repositories.ts';
import { readText } from './repository.ts';

interface Rules {
  folder: string;
  patterns: Ignore;
}

/** What Git would ignore, with or without a repository. It reads each ignore file once, so make one for each look. */
export class IgnoreRules {
  readonly #root: string;
  readonly #repositories: Repositories;
  /** For each folder, the rules that apply in it, nearest first. */
  readonly #chains = new Map<string, Rules[]>();
  readonly #ignoredFolders = new Map<string, boolean>();

  constructor(root: string, repositories: Repositories) {
    this.#root = root;
    this.#repositories = repositories;
  }

  isTracked(path: string): boolean {
    return this.#repositories.around(dirname(path))?.tracks(path) === true;
  }

  /** Whether a folder above the path is ignored, even by another repository than its own. */
  isInIgnored(path: string): boolean {
    const folder = dirname(path);
    if (folder.length <= this.#root.length) return false;
    const isIgnored = this.#ignoredFolders.get(folder) ?? (this.isInIgnored(folder) || this.ignores(folder, true));
    this.#ignoredFolders.set(folder, isIgnored);
    return isIgnored;
  }

  ignores(path: string, isFolder: boolean): boolean {
    if (path === this.#root || this.isTracked(path)) return false;
    for (const { folder, patterns } of this.#chain(dirname(path))) {
      const { ignored, unignored } = patterns.test(relative(folder, path).replaceAll(sep, '/') + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
    }
    return false;
  }

  #chain(folder: string): Rules[] {
    const known = this.#chains.get(folder);
    if (known) return known;
    const repository = this.#repositories.around(folder);
    const isTop = folder === (repository?.top ?? this.#root);
    const files = [...(isTop && repository ? repository.excludeFiles : []), join(folder, '.gitignore')];
    const text = files.map((file) => readText(file).replace(/^\uFEFF/, '')).join('\n');
    const own = text.trim()
      ? [{ folder, patterns: ignore({ ignorecase: false, allowRelativePaths: true }).add(text) }]
      : [];
    const chain = isTop || dirname(folder) === folder ? own : [...own, ...this.#chain(dirname(folder))];
    this.#chains.set(folder, chain);
    return chain;
  }
}
