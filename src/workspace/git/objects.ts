import fs from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { renameWhenFreeSync } from '../../system/busy-files.ts';
import { statsOf } from '../../system/control-files.ts';
import { namesIn } from '../../system/paths.ts';
import { folderName, pinsFolder } from '../checkpoints/layout.ts';
import { matchesStamp, settledStamp, type Stamp } from '../checkpoints/stamp.ts';
import { writePrivately } from '../files/private-file.ts';
import { stagingPath } from '../files/staging.ts';
import { hasRoom } from '../store/room.ts';

const VERSION = 1;
const TOPS = ['objects', 'lfs/objects'];
/** Git never changes one of these once it is written. */
const OBJECT = /^([\da-f]{38,64}|pack-[\da-f]+\.(pack|idx|promisor|mtimes))$/;
const SHARD = /^([\da-f]{2}|pack)$/;

/** `departed` has, for each file that has left the repository, when a sweep first saw that. */
const recordSchema = z.object({
  version: z.literal(VERSION),
  folder: z.string(),
  departed: z.record(z.string(), z.number()),
});

interface Listing {
  stamps: [source: Stamp | null, pin: Stamp | null];
  /** By name, the inode. */
  files: Map<string, number>;
  folders: string[];
}

export interface ObjectChanges {
  /** Some left, and no new pack came that would explain it. */
  removed: boolean;
  /** Some now have other bytes. */
  replaced: boolean;
}

/**
 * Keeps a repository's objects alive through `gc` and the removal of `.git`, as hard links in our store. Where the
 * store is on another disk they are copies.
 */
export class ObjectPins {
  /** A bare repository, so that Git can read it when the real one is gone. */
  readonly folder: string;
  readonly #sessions: string;
  readonly #source: string;
  readonly #listings = new Map<string, Listing>();
  /** The folders with a file that could not be pinned. */
  readonly #incomplete = new Set<string>();
  #copiesLeft: number;

  constructor(sessions: string, source: string, copiedBytes: number) {
    this.folder = join(pinsFolder(sessions), folderName(source));
    this.#sessions = sessions;
    this.#source = source;
    this.#copiesLeft = copiedBytes;
  }

  get isComplete(): boolean {
    return this.#incomplete.size === 0;
  }

  /** Pins what is new. It lists only the folders that have changed, here or there. */
  update(): ObjectChanges {
    const seen = { removed: false, replaced: false, packed: false };
    this.#prepare();
    for (const top of TOPS) this.#update(top, seen);
    return { removed: seen.removed && !seen.packed, replaced: seen.replaced };
  }

  /** Puts back every object that the repository has lost. They are only ever added, which cannot harm it. */
  bringBack(): void {
    for (const name of filesIn(this.folder)) {
      const [pin, path] = [join(this.folder, name), join(this.#source, name)];
      if (!sameBytes(pin, path)) share(pin, path);
    }
  }

  #prepare(): void {
    const record = join(this.folder, 'pins.json');
    try {
      if (this.#listings.size > 0 && fs.existsSync(record)) return;
      fs.mkdirSync(join(this.folder, 'refs'), { recursive: true, mode: 0o700 });
      writePrivately(join(this.folder, 'HEAD'), 'ref: refs/heads/main\n');
      const isSha256 = /objectformat\s*=\s*sha256/i.test(fs.readFileSync(join(this.#source, 'config'), 'utf8'));
      writePrivately(
        join(this.folder, 'config'),
        isSha256 ? '[core]\nrepositoryformatversion = 1\n[extensions]\nobjectformat = sha256\n' : '',
      );
      if (!fs.existsSync(record))
        writePrivately(record, JSON.stringify({ version: VERSION, folder: this.#source, departed: {} }));
    } catch {
      // If the store cannot take these, the links fail too, and that is noted.
    }
  }

  #update(name: string, seen: ObjectChanges & { packed: boolean }): void {
    const [source, pin] = [join(this.#source, name), join(this.folder, name)];
    const [old, stats, pinStats] = [this.#listings.get(name), statsOf(source), statsOf(pin)];
    let listing = old;
    const isPinned = old?.files.size === 0 || (pinStats && matchesStamp(old?.stamps[1] ?? null, pinStats));
    if (!listing || !stats || !matchesStamp(listing.stamps[0], stats) || !isPinned) {
      const stamp = stats ? settledStamp(stats, Date.now()) : null;
      const names = stats?.isDirectory() ? namesIn(source) : [];
      const files = this.#pinFiles(
        name,
        names.filter((each) => OBJECT.test(each)),
        old,
        seen,
      );
      const folders = names.filter((each) => SHARD.test(each)).map((each) => `${name}/${each}`);
      const pinned = statsOf(pin);
      listing = { stamps: [stamp, pinned ? settledStamp(pinned, Infinity) : null], files, folders };
      seen.removed ||= [...(old?.files.keys() ?? [])].some((each) => !files.has(each));
      this.#listings.set(name, listing);
    }
    for (const folder of new Set([...listing.folders, ...(old?.folders ?? [])])) this.#update(folder, seen);
  }

  #pinFiles(
    folder: string,
    names: string[],
    old: Listing | undefined,
    seen: ObjectChanges & { packed: boolean },
  ): Listing['files'] {
    const files = new Map<string, number>();
    const pinned = new Set(namesIn(join(this.folder, folder)));
    this.#incomplete.delete(folder);
    for (const name of names) {
      const [path, pin] = [join(this.#source, folder, name), join(this.folder, folder, name)];
      const stats = statsOf(path);
      if (!stats?.isFile()) continue;
      files.set(name, stats.ino);
      const former = old?.files.get(name);
      seen.packed ||= former === undefined && name.endsWith('.pack');
      if (pinned.has(name)) seen.replaced ||= former !== undefined && former !== stats.ino && !sameBytes(pin, path);
      else if (!this.#pin(path, pin, stats.size)) this.#incomplete.add(folder);
    }
    return files;
  }

  #pin(path: string, pin: string, size: number): boolean {
    try {
      share(
        path,
        pin,
        () => size <= this.#copiesLeft && hasRoom(this.#sessions, size) && (this.#copiesLeft -= size) >= 0,
      );
      return true;
    } catch {
      // One that went just now needs no pin.
      return !fs.existsSync(path);
    }
  }
}

/**
 * Drops the objects that left a repository before the oldest operation on it, which `neededSince` gives. Without one,
 * pins that were not used since `unusedSince` go whole.
 */
export async function sweepPins(
  sessions: string,
  neededSince: (folder: string) => number,
  unusedSince: number,
): Promise<void> {
  for (const pins of namesIn(pinsFolder(sessions)).map((name) => join(pinsFolder(sessions), name))) {
    const path = join(pins, 'pins.json');
    const record = readRecord(path);
    const since = record ? neededSince(record.folder) : Infinity;
    const isUnused = (statsOf(join(pins, 'HEAD'))?.mtimeMs ?? 0) < unusedSince || (record && !statsOf(record.folder));
    if (since === Infinity && isUnused) await rm(pins, { recursive: true, force: true });
    if (!record || !statsOf(pins)) continue;
    const departed: Record<string, number> = {};
    const present = new Set(filesIn(record.folder));
    for (const name of filesIn(pins).filter((each) => !present.has(each))) {
      // An operation is recorded a moment after its work, and no sweep runs in between.
      const at = record.departed[name] ?? Date.now();
      if (at < since) await rm(join(pins, name), { force: true });
      else departed[name] = at;
    }
    writePrivately(path, JSON.stringify({ ...record, departed }));
  }
}

function readRecord(path: string): z.infer<typeof recordSchema> | undefined {
  try {
    return recordSchema.parse(JSON.parse(fs.readFileSync(path, 'utf8')));
  } catch {
    return undefined;
  }
}

function filesIn(repository: string, folders = TOPS): string[] {
  return folders.flatMap((folder) => {
    const names = namesIn(join(repository, folder));
    const below = (pattern: RegExp): string[] =>
      names.filter((name) => pattern.test(name)).map((name) => `${folder}/${name}`);
    return [...below(OBJECT), ...filesIn(repository, below(SHARD))];
  });
}

/** A hard link, or where there can be none a copy. It replaces what is there. */
function share(from: string, to: string, mayCopy = (): boolean => true): void {
  try {
    return fs.linkSync(from, to);
  } catch {
    fs.mkdirSync(dirname(to), { recursive: true });
  }
  const staged = stagingPath(dirname(to));
  try {
    try {
      fs.linkSync(from, staged);
    } catch (error) {
      if (!mayCopy()) throw error;
      fs.copyFileSync(from, staged, fs.constants.COPYFILE_FICLONE);
    }
    renameWhenFreeSync(staged, to);
  } finally {
    fs.rmSync(staged, { force: true });
  }
}

/** Large packs are taken by their size, since their names are hashes of their content. */
function sameBytes(one: string, other: string): boolean {
  const [first, second] = [statsOf(one), statsOf(other)];
  if (!first || first.size !== second?.size) return false;
  const isSameFile = first.ino === second.ino && first.dev === second.dev;
  return isSameFile || first.size > 2 ** 26 || fs.readFileSync(one).equals(fs.readFileSync(other));
}
