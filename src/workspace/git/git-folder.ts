import { readFileSync, readlinkSync, realpathSync, type Stats } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { namesIn } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { hashOf, MAX_FILE_BYTES, modeOf } from '../checkpoints/path-state.ts';
import { matchesStamp, settledStamp, type Stamp } from '../checkpoints/stamp.ts';
import { type Blobs, IN_MEMORY_BYTES } from '../store/blobs.ts';
import { Git } from './git.ts';
import { blobOf, type GitLocation, type GitState, isIndex, isText } from './parts.ts';

/** Objects are pinned apart, and a submodule is a repository of its own. The rest comes and goes by itself. */
const NOT_STATE =
  /^(objects|lfs|annex|(worktrees\/[^/]+\/)?modules|fsmonitor--daemon.*|gc\.(pid|log)|info\/refs)$|\.lock$|(^|\/)\.glm-agent\./;
const PACKED_REF = /^([\da-f]{40,64}) (refs\/\S+)$/;
const PACKED_EXTRA = /^(# pack-refs with: .*|\^[\da-f]{40,64}|)$/;
/** Git alone, on what is here: it fetches nothing. */
const OFFLINE = { GIT_NO_LAZY_FETCH: '1', GIT_ALLOW_PROTOCOL: '', GIT_NO_REPLACE_OBJECTS: '1' };

/** Where the repository of the files in `top` is, found without Git, which may be missing or find it broken. */
export function locateGit(top: string): GitLocation | undefined {
  try {
    const marker = join(top, '.git');
    const own = realpathSync.native(pointedAt(marker, /^gitdir: (.+)/) ?? marker);
    const folder = realpathSync.native(pointedAt(join(own, 'commondir'), /(.+)/) ?? own);
    const prefix = folder === own ? '' : `${relative(folder, own).replaceAll(sep, '/')}/`;
    return statsOf(join(own, 'HEAD')) && /^(worktrees\/[^/]+\/)?$/.test(prefix) ? { folder, prefix, top } : undefined;
  } catch {
    return undefined;
  }
}

function pointedAt(file: string, pattern: RegExp): string | undefined {
  const target = statsOf(file)?.isFile() ? pattern.exec(readFileSync(file, 'utf8'))?.[1] : undefined;
  return target && resolve(dirname(file), target.trim());
}

export function isPackedLine(line: string): boolean {
  return PACKED_REF.test(line) || PACKED_EXTRA.test(line);
}

/** Reads one repository's state from its files, and keeps in the store all that is needed to bring it back. */
export class GitFolder {
  readonly location: GitLocation;
  /** When a file that the last reading found to be new was written. */
  changedAt = 0;
  readonly #env: Env;
  readonly #blobs: Blobs;
  /** By file, the parts that it holds. */
  #known = new Map<string, { stamp: Stamp | null; parts: [string, string][] }>();

  constructor(location: GitLocation, env: Env, blobs: Blobs) {
    this.location = location;
    this.#env = env;
    this.#blobs = blobs;
  }

  /** With `index`, that file stands in for the index. `objects` has more objects to read. */
  git({ index, objects }: { index?: string; objects?: string } = {}): Git {
    const own = join(this.location.folder, this.location.prefix);
    // Quoted, since a colon would part it into two.
    const alternates = objects && JSON.stringify(objects);
    return new Git(this.#env, own, {
      ...OFFLINE,
      GIT_DIR: own,
      GIT_INDEX_FILE: index,
      GIT_ALTERNATE_OBJECT_DIRECTORIES: alternates,
    });
  }

  /** Empty where the repository has gone. */
  async read(): Promise<GitState> {
    const known = this.#known;
    this.#known = new Map();
    this.changedAt = 0;
    const state: GitState = new Map();
    // A loose ref comes later, and so covers the packed one.
    for (const [name, stats] of this.#files().sort(
      ([a], [b]) => Number(b === 'packed-refs') - Number(a === 'packed-refs'),
    )) {
      let file = known.get(name);
      if (!file || !matchesStamp(file.stamp, stats) || !this.#isSaved(name, file.parts)) {
        const stamp = settledStamp(stats, Date.now());
        const isRefreshed = file && this.#isSaved(name, file.parts) && (await this.#isSameIndex(name, file.parts));
        const parts = isRefreshed ? file?.parts : await this.#partsOf(name, stats).catch(() => undefined);
        // What cannot be read or saved just now is not known to have changed.
        file = parts ? { stamp, parts } : { stamp: null, parts: file?.parts ?? [] };
        this.changedAt = Math.max(this.changedAt, stats.ctimeMs);
      }
      this.#known.set(name, file);
      for (const [part, value] of file.parts) state.set(part, value);
    }
    // Without its ref, Git does not see the entries of the stash's log.
    state.delete(state.has('stash') && state.has('refs/stash') ? 'refs/stash' : 'stash');
    return state;
  }

  /** Each as `ls-files --stage` gives it. */
  entriesOf(indexBlob: string): Promise<string[]> {
    return this.git({ index: this.#blobs.path(indexBlob) }).names('ls-files', '--stage', '-z');
  }

  /** The value of the part for an index that is in the store. */
  async indexValue(hash: string, modifiedAt: number): Promise<string> {
    return `${(await this.#digestOf(this.#blobs.path(hash))) ?? hash} ${hash} ${modifiedAt}`;
  }

  /** Git rewrites its index whenever it has looked at the files. A copy of each would only fill the store. */
  async #isSameIndex(name: string, [[, value] = ['', '']]: [string, string][]): Promise<boolean> {
    if (!isIndex(name, this.location.prefix)) return false;
    return (await this.#digestOf(join(this.location.folder, name))) === value.slice(0, 64);
  }

  #digestOf(index: string): Promise<string | undefined> {
    return this.git({ index })
      .bytes(['ls-files', '--stage', '-v', '-z'])
      .then(hashOf, () => undefined);
  }

  #files(): [string, Stats][] {
    const { folder } = this.location;
    const files: [string, Stats][] = [];
    const visit = (name: string): void => {
      const stats = statsOf(join(folder, name));
      if (stats?.isFile() || stats?.isSymbolicLink()) files.push([name, stats]);
      if (!stats?.isDirectory()) return;
      for (const inner of namesIn(join(folder, name)).map((each) => (name ? `${name}/${each}` : each)))
        if (!NOT_STATE.test(inner)) visit(inner);
    };
    if (statsOf(folder)?.isDirectory()) for (const name of ['', 'objects/info/alternates']) visit(name);
    return files;
  }

  #isSaved(name: string, parts: [string, string][]): boolean {
    const hash = parts[0]?.[0] === name ? blobOf(...parts[0]) : undefined;
    return hash === undefined || this.#blobs.has(hash);
  }

  async #partsOf(name: string, stats: Stats): Promise<[string, string][]> {
    const path = join(this.location.folder, name);
    if (stats.isSymbolicLink()) return [[name, `link ${readlinkSync(path)}`]];
    if (isText(name)) return [[name, readFileSync(path, 'utf8').trim()]];
    if (name === 'packed-refs') return packedParts(readFileSync(path, 'utf8').split('\n'));
    if (name === 'logs/refs/stash') {
      const entries = readFileSync(path, 'utf8').match(/(?<=^\S+ ).+$/gm);
      return entries ? [['stash', entries.join('\n')]] : [];
    }
    const isOwnIndex = isIndex(name, this.location.prefix);
    // Nothing of Git's is so large. It is some other tool's cache.
    if (stats.size > MAX_FILE_BYTES && !isOwnIndex && !name.startsWith('logs/')) return [];
    const hash =
      stats.size > IN_MEMORY_BYTES ? await this.#blobs.keepLarge(path) : this.#blobs.keep(readFileSync(path));
    return [
      [name, isOwnIndex ? await this.indexValue(hash, stats.mtimeMs) : `file ${hash} ${modeOf(stats)} ${stats.size}`],
    ];
  }
}

/** Lines that Git would choke on are a part of their own. */
function packedParts(lines: string[]): [string, string][] {
  const refs = lines.flatMap((line): [string, string][] => {
    const [, id, name] = PACKED_REF.exec(line) ?? [];
    return id && name && !name.includes('..') ? [[name, id]] : [];
  });
  const damaged = lines.filter((line) => !isPackedLine(line));
  return damaged.length > 0 ? [...refs, ['packed-refs', hashOf(damaged.join('\n'))]] : refs;
}
