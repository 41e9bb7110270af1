import { t } from '@vscode/l10n';
import { chmod, mkdir, readFile, rm, rmdir, symlink, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { renameWhenFree, whenFree } from '../../system/busy-files.ts';
import { statsOf } from '../../system/control-files.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { GitChange } from '../checkpoints/entries.ts';
import { realPath } from '../files/real-path.ts';
import { type Blobs, missingCopy } from '../store/blobs.ts';
import { tipsOf } from './commits.ts';
import { type GitFolder, isPackedLine } from './git-folder.ts';
import { ObjectPins } from './objects.ts';
import { blobOf, isIndex, type Part, roleOf, sameValue, shrinks, stashesOf, stashId, withParts } from './parts.ts';
import { removesRepository } from './planner.ts';
import { gitChangeOf, lacksObjects } from './tracker.ts';

const LOCK_WAIT_MS = 3000;
const COPIED_BYTES = 2 ** 30;

/**
 * Writes parts into Git's own files, under Git's own locks. It needs no Git, so it also mends a repository that Git
 * cannot read. It can be run again after a kill.
 */
export class GitRestore {
  /** What was done, also where `carryOut` then failed. */
  change: GitChange | undefined;
  readonly #reader: GitFolder;
  readonly #folder: string;
  readonly #blobs: Blobs;
  readonly #pins: ObjectPins;

  constructor(reader: GitFolder, blobs: Blobs, sessions: string) {
    this.#reader = reader;
    this.#folder = reader.location.folder;
    this.#blobs = blobs;
    this.#pins = new ObjectPins(sessions, this.#folder, COPIED_BYTES);
  }

  async carryOut(planned: Part[]): Promise<void> {
    const now = await this.#reader.read();
    const parts = await this.#check(planned, now);
    const before = withParts(
      now,
      parts.map((part) => ({ ...part, after: part.before })),
    );
    const done: Part[] = [];
    // Whatever is taken off must be able to come back.
    if (now.size > 0) this.#pins.update();
    try {
      if (removesRepository({ parts })) await this.#remove(parts, done);
      else await this.#write(parts, done);
    } finally {
      if (done.length > 0) this.change = await gitChangeOf(this.#reader, before, withParts(before, done), done);
    }
    if (!removesRepository({ parts })) await this.#mendObjects(parts, !now.has('HEAD'));
  }

  /** All of them or none, so all that can be known ahead is checked ahead. */
  async #check(planned: Part[], now: Map<string, string>): Promise<Part[]> {
    const { prefix, top } = this.#reader.location;
    const isExpected = ({ name, before, after }: Part): boolean =>
      name === 'objects' || [before, after].some((value) => sameValue(name, now.get(name) ?? null, value));
    const matters = ({ name }: Part): boolean => ['position', 'stash', 'setting'].includes(roleOf(name, prefix));
    if (planned.some((part) => matters(part) && !isExpected(part)) || (await realPath(this.#folder)) !== this.#folder)
      throw new Error(t("Git's state in {0} changed after the preview, so it was left alone.", top));
    const parts: Part[] = [];
    for (const part of planned.filter((each) => isExpected(each) && !sameValue(each.name, each.before, each.after))) {
      const hash = blobOf(part.name, part.after);
      if (!hash || (await this.#blobs.find(hash))) parts.push(part);
      else if (matters(part)) throw missingCopy(part.name);
    }
    const locks = [`${prefix}index`, 'packed-refs', ...parts.map(({ name }) => name)].map((name) =>
      join(this.#folder, `${name}.lock`),
    );
    for (const deadline = Date.now() + LOCK_WAIT_MS; locks.some(statsOf); await sleep(50)) {
      if (Date.now() < deadline) continue;
      throw new Error(
        t(
          "Git's state was left alone, because {0} exists. If no Git is running, delete that file. Then restore again.",
          locks.find(statsOf)!,
        ),
      );
    }
    return parts;
  }

  async #remove(parts: Part[], done: Part[]): Promise<void> {
    if (!this.#pins.isComplete)
      throw new Error(
        t('{0} was left, because no copy of its history could be kept. Delete it yourself.', this.#folder),
      );
    await whenFree(this.#folder, () => rm(this.#folder, { recursive: true, force: true }));
    for (const part of parts) done.push(part);
  }

  async #write(parts: Part[], done: Part[]): Promise<void> {
    // First what goes, since a branch `a` is in the way of `a/b`. HEAD comes last, so that it never names nothing.
    const rank = ({ name, after }: Part): number =>
      name.endsWith('HEAD') && after !== null ? 2 : Number(after !== null);
    const gone = parts
      .filter(({ after }) => after === null)
      .map(({ name }) => (name === 'stash' ? 'refs/stash' : name));
    await this.#unpack(new Set(gone));
    for (const part of parts.toSorted((a, b) => rank(a) - rank(b))) {
      await this.#writePart(part);
      done.push(part);
    }
    for (const name of ['objects/info', 'objects/pack', 'refs/heads', 'refs/tags'])
      await mkdir(join(this.#folder, name), { recursive: true });
  }

  async #writePart({ name, after }: Part): Promise<void> {
    if (name === 'objects' || name === 'packed-refs') return;
    if (name === 'stash') return this.#writeStash(stashesOf(after));
    if (after === null) return this.#delete(name);
    const hash = blobOf(name, after);
    if (after.startsWith('link ')) return this.#put(name, (lock) => symlink(after.slice('link '.length), lock));
    if (!hash) return this.#putText(name, `${after}\n`);
    const [bytes, detail] = [await readFile((await this.#blobs.find(hash))!), Number(after.split(' ')[2])];
    await this.#put(name, async (lock) => {
      await writeFile(lock, bytes, { flag: 'wx' });
      // Git trusts an index about files that are older than it is, so it must keep its age.
      await (isIndex(name, this.#reader.location.prefix)
        ? utimes(lock, detail / 1000, detail / 1000)
        : chmod(lock, detail));
    });
  }

  async #writeStash(entries: string[]): Promise<void> {
    const ids = entries.map(stashId);
    if (ids.length === 0) return this.#delete('refs/stash').then(() => this.#delete('logs/refs/stash'));
    const lines = entries.map((entry, index) => `${ids[index - 1] ?? '0'.repeat(ids[0]!.length)} ${entry}\n`);
    await this.#putText('logs/refs/stash', lines.join(''));
    await this.#putText('refs/stash', `${ids.at(-1)}\n`);
  }

  /** Takes these refs, and any line that Git would choke on, out of `packed-refs`. */
  async #unpack(names: Set<string>): Promise<void> {
    const text = await readFile(join(this.#folder, 'packed-refs'), 'utf8').catch(() => '');
    // A tag's next line has the commit that it points at.
    const records = text.split(/(?<=\n)(?!\^)/);
    const isKept = (record: string): boolean =>
      record.split('\n').every(isPackedLine) && !names.has(/^\S+ (\S+)/.exec(record)?.[1] ?? '');
    if (!records.every(isKept)) await this.#putText('packed-refs', records.filter(isKept).join(''));
  }

  #putText(name: string, text: string): Promise<void> {
    return this.#put(name, (lock) => writeFile(lock, text, { flag: 'wx' }));
  }

  async #put(name: string, fill: (lock: string) => Promise<void>): Promise<void> {
    const path = await this.#inside(name);
    await mkdir(dirname(path), { recursive: true });
    // Git leaves the empty folders of branches behind.
    if (statsOf(path)?.isDirectory()) await rmdir(path);
    const lock = `${path}.lock`;
    const wasTaken = statsOf(lock) !== undefined;
    try {
      await fill(lock);
      await renameWhenFree(lock, path);
    } catch (error) {
      if (!wasTaken) await rm(lock, { force: true });
      throw error;
    }
  }

  /** With the folders that it leaves empty: Git takes `rebase-merge` itself for a rebase under way. */
  async #delete(name: string): Promise<void> {
    const path = await this.#inside(name);
    await whenFree(path, () => rm(path, { force: true }));
    for (const folder of foldersAbove(path).filter((each) => each.length > this.#folder.length))
      await rmdir(folder).catch(() => {});
  }

  /** A command may have put a link in the place of one of Git's folders. */
  async #inside(name: string): Promise<string> {
    const path = join(this.#folder, name);
    if (isInside(this.#folder, await realPath(dirname(path)))) return path;
    throw new Error(t('{0} cannot be written, because {1} is not a folder.', name, dirname(path)));
  }

  async #mendObjects(parts: Part[], wasGone: boolean): Promise<void> {
    const stashes = stashesOf(parts.find(({ name }) => name === 'stash')?.after).map(stashId);
    const needed = [...tipsOf(parts, 'after'), ...stashes].flatMap((id) => id ?? []);
    const known = wasGone ? [] : tipsOf(parts, 'before').flatMap((id) => (id ? `^${id}` : []));
    // A log that comes back names commits that nothing else reaches.
    const logReturns = parts.some(({ name, before, after }) => shrinks({ name, before: after, after: before }));
    const isDamaged = wasGone || logReturns || parts.some(({ name }) => name === 'objects');
    const revisions = [...needed, ...(isDamaged ? [] : known)];
    if (!isDamaged && !(await lacksObjects(this.#reader, revisions))) return;
    this.#pins.bringBack();
    if (await lacksObjects(this.#reader, revisions))
      throw new Error(
        t(
          'Some of the history in {0} could not be brought back. Run "git fsck" to see what is missing.',
          this.#reader.location.top,
        ),
      );
  }
}
