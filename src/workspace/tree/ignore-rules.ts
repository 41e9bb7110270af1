import ignore, { type Ignore } from 'ignore';
import { basename, dirname, join, relative, sep } from 'node:path';
import type { Repositories } from './repositories.ts';
import { readText } from './repository.ts';

/** Left out even where no ignore file says so, unless Git tracks something in them. */
const GENERATED = new Set(['node_modules', '__pycache__', '.venv', '.hg', '.svn', '.jj']);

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

  constructor(root: string, repositories: Repositories) {
    this.#root = root;
    this.#repositories = repositories;
  }

  ignores(path: string, isFolder: boolean): boolean {
    if (path === this.#root || this.#repositories.around(dirname(path))?.tracks(path)) return false;
    if (isFolder && GENERATED.has(basename(path))) return true;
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
