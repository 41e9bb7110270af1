import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { repositoryTop } from '../../system/git.ts';
import { Repository } from './repository.ts';
import type { TreeOptions } from './types.ts';

/** The repositories in a tree, and the one that it lies in. */
export class Repositories {
  readonly #options: TreeOptions;
  /** By the topmost folder of each that is in the tree. */
  readonly #byFolder = new Map<string, Repository>();

  constructor(options: TreeOptions) {
    this.#options = options;
    const { root } = options;
    const top = repositoryTop(root);
    const around = top === undefined ? undefined : new Repository(top, root, options);
    // A repository further up that tracks nothing here, as one of dot files does, has no say in what is ignored.
    if (around && (top === root || around.tracks(root))) this.#byFolder.set(root, around);
  }

  get all(): Repository[] {
    return [...this.#byFolder.values()];
  }

  get tops(): string[] {
    return this.all.map(({ top }) => top);
  }

  /** The innermost one that holds this folder, which is in the tree or above it. */
  around(folder: string): Repository | undefined {
    const { root } = this.#options;
    if (folder.length <= root.length) return this.#byFolder.get(root);
    return this.#byFolder.get(folder) ?? this.around(dirname(folder));
  }

  /** For a folder that has a `.git`. */
  notice(folder: string): void {
    if (this.#byFolder.get(folder)?.top === folder) return;
    this.#byFolder.set(folder, new Repository(folder, folder, this.#options));
  }

  /** Returns whether what they track has changed. */
  refresh(): boolean {
    let changed = false;
    for (const [folder, repository] of this.#byFolder) {
      const isGone = !existsSync(join(repository.top, '.git')) && this.#byFolder.delete(folder);
      changed = isGone || repository.refresh() || changed;
    }
    return changed;
  }
}
