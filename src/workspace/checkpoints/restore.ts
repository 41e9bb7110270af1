import { t } from '@vscode/l10n';
import { chmod, lstat, mkdir, rmdir, unlink } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { whenFree } from '../../system/busy-files.ts';
import { errorCode, errorText } from '../../system/errors.ts';
import { foldersAbove } from '../../system/paths.ts';
import { OpenFiles } from '../../system/process/open-files.ts';
import { copyInto, copyOver, makeLink, missingFolders } from '../files/put-path.ts';
import { sweepStaged } from '../files/staging.ts';
import { InPlaceWriter } from '../files/write-in-place.ts';
import type { Buffers } from '../ports.ts';
import { type Blobs, missingCopy } from '../store/blobs.ts';
import { databaseOf, filesOfDatabase } from './databases.ts';
import type { Step } from './differences.ts';
import type { Change } from './entries.ts';
import type { PathReader } from './path-reader.ts';
import { isFolderOrNothing, type PathState, sameState } from './path-state.ts';

/** Windows has no bit for entering a folder, so a plan that set it would never match the disk. */
const OWNER_ALL = process.platform === 'win32' ? 0o600 : 0o700;

export interface RestoreParts {
  blobs: Blobs;
  reader: PathReader;
  buffers: Buffers;
  /** Called for each path that is dealt with. */
  onStep(): void;
}

/** Carries out the steps of one plan. It can be run again after a kill: what is done already is passed over. */
export class Restore {
  readonly #steps: Step[];
  readonly #parts: RestoreParts;
  readonly #writer = new InPlaceWriter();
  /** By path, what this restore has made of it so far. */
  readonly #changes = new Map<string, Change>();
  /** By path, why it was left as it is. */
  readonly #failures = new Map<string, string>();
  readonly #failedGroups = new Set<string | undefined>();
  /** By hash, a sound copy. */
  readonly #sources = new Map<string, string | undefined>();

  constructor(steps: Step[], parts: RestoreParts) {
    this.#steps = steps;
    this.#parts = parts;
  }

  /** A database that changed is recorded with all of its files. */
  get changes(): Change[] {
    const changed = [...this.#changes.values()].filter(({ before, after }) => !sameState(before, after));
    const paths = new Set(changed.map(({ path }) => path));
    const groups = new Set(this.#steps.flatMap(({ path, group }) => (group && paths.has(path) ? group : [])));
    const unchanged = this.#steps.filter(({ group, from, to }) => group && groups.has(group) && sameState(from, to));
    return [...changed, ...unchanged.map(({ path, from }) => ({ path, before: from, after: from }))];
  }

  /** A sentence for each path that was left as it is. */
  get failures(): string[] {
    return [...this.#failures.values()];
  }

  /** Makes sure that the store has both sides of each step. Only new files of which no copy can be kept are removed. */
  async prepare(): Promise<void> {
    const { blobs, reader } = this.#parts;
    this.#refuseOpenDatabases();
    // They may be what filled the disk, which must now take the journal's entry.
    for (const step of this.#steps.filter(({ from, to, group }) => from?.kind === 'unkept' && to === null && !group))
      await this.#advance(step, null);
    for (const { to } of this.#steps)
      if (to?.kind === 'file' && !this.#sources.has(to.hash)) this.#sources.set(to.hash, await blobs.find(to.hash));
    for (const step of this.#steps) {
      const { path, from } = step;
      if (from?.kind === 'file' && !blobs.has(from.hash))
        await reader.save(path, blobs).catch((error) => this.#fail(step, errorText(error)));
    }
    // A copy that was damaged may have been saved again just now, from the other end of a move.
    for (const step of this.#steps)
      await this.#sourceOf(step.path, step.to).catch((error) => this.#fail(step, errorText(error)));
  }

  /** Puts back all that it can. */
  async carryOut(): Promise<void> {
    const outermostFirst = this.#withRoomForFolders().sort((a, b) => a.path.length - b.path.length);
    const deepestFirst = outermostFirst.toReversed();
    for (const folder of new Set(outermostFirst.map(({ path }) => dirname(path)))) sweepStaged(folder);
    try {
      // A folder stays open to its owner until all inside it is done.
      for (const step of outermostFirst.filter(({ from, to }) => from?.kind === 'folder' && to?.kind === 'folder'))
        await this.#advance(step, opened(step.to));
      // What goes makes room, in its place and on the disk, for what comes.
      for (const step of deepestFirst.filter(mustGo)) await this.#advance(step, null);
      for (const step of outermostFirst.filter(({ to }) => to !== null)) await this.#advance(step, opened(step.to));
      for (const step of outermostFirst) await this.#takeBackIfGroupFailed(step);
      for (const step of deepestFirst.filter(({ to }) => !sameState(to, opened(to))))
        await this.#advance(step, step.to);
    } finally {
      this.#writer.close();
    }
  }

  /** One may have been opened since the preview. */
  #refuseOpenDatabases(): void {
    const openFiles = new OpenFiles();
    for (const step of this.#steps.filter(({ path, group }) => group !== path && group === databaseOf(path))) {
      if (this.#failedGroups.has(step.group) || !openFiles.anyOpen(filesOfDatabase(step.group!))) continue;
      this.#fail(step, t('{0} was left alone, because another program has it open.', basename(step.group!)));
    }
  }

  /** Where a path is wanted both as a file and as the folder of another, the folder wins. */
  #withRoomForFolders(): Step[] {
    const needed = new Set(this.#steps.flatMap(({ path, to }) => (to === null ? [] : foldersAbove(path))));
    return this.#steps.map((step) => {
      if (!needed.has(step.path) || step.to?.kind === 'folder') return step;
      if (step.to !== null) this.#failures.set(`${step.path}/`, staysFolder(step.path));
      return { ...step, to: { kind: 'folder' } };
    });
  }

  #fail({ path, group }: Step, reason: string): void {
    if (!this.#failures.has(path)) this.#failures.set(path, reason);
    if (group !== undefined) this.#failedGroups.add(group);
  }

  async #advance(step: Step, next: PathState): Promise<void> {
    const { path, from, to, group } = step;
    if (this.#failures.has(path) || this.#failedGroups.has(group)) return;
    const isFirstVisit = !this.#changes.has(path);
    try {
      const found = await this.#parts.reader.state(path, from);
      const stays = found?.kind === 'folder' && to?.kind === 'folder';
      if (sameState(found, to) || sameState(found, next)) return this.#note(path, from, found);
      if (stays && next === null) return;
      if (!stays && !sameState(found, from) && !(found === null && mustGo(step)))
        throw new Error(t('{0} changed after the preview, so it was left alone.', basename(path)));
      await this.#change(path, found, next, from);
    } catch (error) {
      const isInUse = from?.kind === 'folder' && ['ENOTEMPTY', 'EEXIST'].includes(errorCode(error) ?? '');
      // A new folder that holds someone else's files, or disposable ones, is theirs now.
      if (!isInUse || to !== null) this.#fail(step, isInUse ? staysFolder(path) : errorText(error));
    } finally {
      if (isFirstVisit) this.#parts.onStep();
    }
  }

  async #takeBackIfGroupFailed({ path, from, group }: Step): Promise<void> {
    const done = this.#changes.get(path);
    if (!this.#failedGroups.has(group) || !done || sameState(done.after, from)) return;
    await this.#change(path, done.after, from, from).catch((error) => this.#failures.set(path, errorText(error)));
  }

  async #change(path: string, found: PathState, next: PathState, original: PathState): Promise<void> {
    if (next === null) await this.#remove(path);
    else await this.#put(path, found, next);
    this.#note(path, original, next);
    if (next === null ? !isFolderOrNothing(found) : next.kind === 'file')
      await this.#parts.buffers.discard(path, next === null);
  }

  #note(path: string, before: PathState, after: PathState): void {
    this.#changes.set(path, { ...(this.#changes.get(path) ?? { path, before }), after });
  }

  async #remove(path: string): Promise<void> {
    const stats = await lstat(path).catch(() => undefined);
    if (stats?.isDirectory()) sweepStaged(path);
    if (stats) await whenFree(path, () => (stats.isDirectory() ? rmdir(path) : unlink(path)));
  }

  async #put(path: string, found: PathState, state: NonNullable<PathState>): Promise<void> {
    const source = await this.#sourceOf(path, state);
    const exists = (await lstat(path).catch(() => undefined)) !== undefined;
    if (found === null && exists)
      throw new Error(t('{0} was left alone, because its name is taken in another letter case.', basename(path)));
    for (const folder of exists ? [] : await missingFolders(path, this.#parts.reader)) {
      const former = this.#changes.get(folder)?.before;
      await this.#change(folder, null, former?.kind === 'folder' ? former : { kind: 'folder' }, null);
    }
    if (state.kind === 'link') return makeLink(path, state.target);
    if (state.kind === 'folder') {
      if (!exists) await mkdir(path, state.mode);
      if (state.mode !== undefined) await chmod(path, state.mode);
    } else if (state.kind === 'file' && source) {
      await (exists ? copyOver(path, source, state.mode, this.#writer) : copyInto(path, source, state.mode));
    }
  }

  /** Undefined for what has no bytes. A damaged copy is never restored. */
  async #sourceOf(path: string, state: PathState): Promise<string | undefined> {
    if (state?.kind === 'unkept') throw missingCopy(path);
    if (state?.kind !== 'file') return undefined;
    const source = this.#sources.get(state.hash) ?? (await this.#parts.blobs.find(state.hash));
    if (source === undefined) throw missingCopy(path);
    this.#sources.set(state.hash, source);
    return source;
  }
}

/** Only a file can be written over a file, and only a folder can stay a folder. */
function mustGo({ from, to }: Step): boolean {
  if (from === null || sameState(from, to)) return false;
  return to === null || to.kind === 'link' || (from.kind === 'unkept' ? 'file' : from.kind) !== to.kind;
}

function staysFolder(path: string): string {
  return t(
    '{0} stays a folder, because it holds files that the chat did not make. Move them, and restore again.',
    basename(path),
  );
}

function opened(state: PathState): PathState {
  return state?.kind === 'folder' && state.mode !== undefined ? { ...state, mode: state.mode | OWNER_ALL } : state;
}
