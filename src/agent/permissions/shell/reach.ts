import { accessSync, constants, existsSync, statSync } from 'node:fs';
import type { PathJudge } from '../path-judge.ts';
import type { CommandLine } from './analyse.ts';
import { expandWord } from './expand.ts';
import { type Analysis, type Argument, movesFolder, type Part } from './parts.ts';
import { folderAfter } from './posix.ts';
import { native, portable, resolveArgument } from './resolve-argument.ts';

export const HARMLESS_DEVICE = /^\/dev\/(null|stdin|stdout|stderr|zero|u?random)$/;
const MAX_FOLDERS = 16;
const MAX_PATH_CHECKS = 5000;
const MAX_PATH_CHARS = 1000;
/** `cd x && …`, with no `&` that would leave the `cd` behind in a shell of its own. */
const LEADING_CD = /^\s*cd +[^;&|\n]+(&&|;|\n)/;
const BACKGROUND = /(?<![&>])&(?![&>])/;

/** Finds the places on disk that the words of one line can mean. */
export class Reach {
  readonly shell: CommandLine['shell'];
  readonly paths: PathJudge;
  /** Every folder that a command of the line may run in, since a `cd` can fail or be skipped. Undefined if one is unknown. */
  readonly folders: string[] | undefined;
  readonly #home: string;
  #checks = 0;

  constructor({ line, cwd, shell }: CommandLine, { parts }: Analysis, paths: PathJudge, home: string) {
    this.shell = shell;
    this.paths = paths;
    this.#home = home;
    const [first] = parts;
    const leads = first && movesFolder(first) && LEADING_CD.test(line) && !BACKGROUND.test(line);
    const entered = leads && !first.words.some(({ dynamic }) => dynamic) ? folderAfter(first, home) : undefined;
    const isCertain = entered !== undefined && !isNetworkPath(first!.words.at(-1)!.value) && canEnter(native(entered));
    this.folders = this.#foldersFrom(isCertain ? entered : portable(cwd), parts.slice(isCertain ? 1 : 0));
  }

  /** The words that a program gets for these, from any of the folders. Undefined where that cannot be told. */
  async expand(words: Argument[]): Promise<string[] | undefined> {
    const all: string[] = [];
    for (const word of words) {
      const place = { home: this.#home, loose: this.shell !== 'posix' };
      const lists = await Promise.all((this.folders ?? []).map((cwd) => expandWord(word, { ...place, cwd })));
      if (word.dynamic && (!this.folders || lists.includes(undefined))) return undefined;
      all.push(...(word.dynamic ? new Set(lists.flatMap((list) => list ?? [])) : [word.value]));
    }
    return all;
  }

  /** Each path that a word may name. Undefined where that cannot be told. */
  locate(word: string): string[] | undefined {
    if (HARMLESS_DEVICE.test(word)) return [];
    // Another user's home, another machine, and on Windows a provider such as `env:` or a file's stream.
    const isForeign =
      /^~[^/\\]/.test(word) ||
      isNetworkPath(word) ||
      (this.shell !== 'posix' && /:/.test(word.replace(/^[a-z]:[\\/]/i, '')));
    this.#checks++;
    if (isForeign || !this.folders || word.length > MAX_PATH_CHARS || this.#checks > MAX_PATH_CHECKS) return undefined;
    return this.folders.flatMap((folder) => {
      const tidy = native(resolveArgument(word, folder, this.#home)!);
      // The system follows a link before it goes up, and takes a backslash for part of a name.
      const asWritten =
        process.platform !== 'win32' && this.shell === 'posix' && /\.\.|\\/.test(word) && !word.startsWith('~');
      return asWritten ? [tidy, word.startsWith('/') ? word : `${folder}/${word}`] : [tidy];
    });
  }

  /** Whether the check passes for each path that any of the words may name. */
  async all(words: string[], passes: (path: string) => Promise<boolean>): Promise<boolean> {
    for (const word of new Set(words)) {
      const places = this.locate(word);
      if (!places) return false;
      for (const path of places) if (!(await passes(path))) return false;
    }
    return true;
  }

  /** Whether every folder that the line may run in is in the workspace. */
  async staysInside(): Promise<boolean> {
    return this.all(
      ['.'],
      async (path) => (await this.paths.isInside(path)) && !(await this.paths.concern(path, 'read')),
    );
  }

  exists(word: string): boolean {
    return this.locate(word)?.some((path) => existsSync(path)) ?? false;
  }

  #foldersFrom(start: string, parts: Part[]): string[] | undefined {
    const folders = new Set([start]);
    for (const part of parts.filter(movesFolder)) {
      if (part.words.some(({ value, dynamic }) => dynamic || isNetworkPath(value))) return undefined;
      const reached = [...folders].map((cwd) => folderAfter({ ...part, cwd }, this.#home));
      for (const folder of reached) if (folder !== undefined) folders.add(folder);
      if (reached.includes(undefined) || folders.size > MAX_FOLDERS) return undefined;
    }
    return [...folders];
  }
}

function isNetworkPath(word: string): boolean {
  return /^[\\/]{2}/.test(word);
}

function canEnter(folder: string): boolean {
  try {
    accessSync(folder, constants.X_OK);
    return statSync(folder).isDirectory();
  } catch {
    return false;
  }
}
