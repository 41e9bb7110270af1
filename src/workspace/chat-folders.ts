import { join, relative } from 'node:path';
import { isInside } from '../system/paths.ts';
import { realPath } from './files/real-path.ts';

/** A chat's workspace folders at one moment. Checkpoints know real paths, and people the folder as they opened it. */
export class ChatFolders {
  readonly #pairs: { given: string; real: string }[];

  static async resolve(roots: string[]): Promise<ChatFolders> {
    return new ChatFolders(await Promise.all(roots.map(async (given) => ({ given, real: await realPath(given) }))));
  }

  private constructor(pairs: { given: string; real: string }[]) {
    this.#pairs = pairs;
  }

  get real(): string[] {
    return [...new Set(this.#pairs.map(({ real }) => real))];
  }

  /** A real path, as the user knows it. */
  shown(path: string): string {
    const pair = this.#pairs.find(({ real }) => isInside(real, path));
    return pair ? join(pair.given, relative(pair.real, path)) : path;
  }

  /** Gives `path`, and `from` if there is one, as the user knows them. */
  respell<Item extends { path: string; from?: string }>(item: Item): Item {
    return {
      ...item,
      path: this.shown(item.path),
      ...(item.from === undefined ? {} : { from: this.shown(item.from) }),
    };
  }
}
