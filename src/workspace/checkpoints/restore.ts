import { t } from '@vscode/l10n';
import { chmod, lstat, mkdir, rmdir, stat, symlink, unlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute } from 'node:path';
import { whenFree } from '../../system/busy-files.ts';
import { errorCode, errorText } from '../../system/errors.ts';
import { foldersAbove } from '../../system/paths.ts';
import { sweepStaged } from '../files/staging.ts';
import { writeBytes } from '../files/write-bytes.ts';
import type { Buffers } from '../ports.ts';
import { boundFor } from './differences.ts';
import type { Move, Step } from './entries.ts';
import { type PathState, sameState } from './path-state.ts';
import type { Recorder } from './recorder.ts';

/** Windows has no bit for entering a folder, so a plan that set it would never match the disk. */
const OWNER_ALL = process.platform === 'win32' ? 0o600 : 0o700;

/** Carries out the plan of one restore. It can be run again after a kill: what is done already is passed over. */
export class Restore {
  readonly #id: string;
  readonly #recorder: Recorder;
  readonly #buffers: Buffers;
  /** By path, why it was left as it is. */
  readonly #failures = new Map<string, string>();

  constructor(id: string, recorder: Recorder, buffers: Buffers) {
    this.#id = id;
    this.#recorder = recorder;
    this.#buffers = buffers;
  }

  /** Puts back all that it can, and returns a sentence for each path that it could not. */
  async carryOut(wholePlan: Step[], moves: Move[]): Promise<string[]> {
    const plan = this.#withNeededFolders(wholePlan);
    const outermostFirst = plan.toSorted((a, b) => a.path.length - b.path.length);
    const deepestFirst = outermostFirst.toReversed();
    for (const folder of new Set(plan.map(({ path }) => dirname(path)))) sweepStaged(folder);

    // A folder stays open to its owner until all inside it is done.
    for (const step of outermostFirst.filter(({ from, to }) => from?.kind === 'folder' && to?.kind === 'folder'))
      await this.#advance(step, opened(step.to));
    // A file's old place is filled before its new one is emptied, so a move never leaves it in neither.
    const inTheWay = await this.#inTheWay(plan);
    for (const step of deepestFirst.filter(inTheWay)) await this.#advance(step, null);
    for (const step of outermostFirst.filter(({ to }) => to !== null)) await this.#advance(step, opened(step.to));
    const notBack = new Set(wholePlan.flatMap(({ path, to }) => (this.#failures.has(path) ? hashIn(to) : [])));
    const onlyCopies = boundFor(moves, new Set(this.#failures.keys()));
    for (const step of deepestFirst.filter((each) => each.to === null && !inTheWay(each))) {
      if (onlyCopies.has(step.path) || hashIn(step.from).some((hash) => notBack.has(hash)))
        this.#failures.set(
          step.path,
          t('{0} was left, because it may be the only copy of a file that could not be put back.', basename(step.path)),
        );
      else await this.#advance(step, null);
    }
    for (const step of deepestFirst.filter(({ to }) => !sameState(to, opened(to)))) await this.#advance(step, step.to);
    return [...this.#failures.values()];
  }

  /** Where something goes back into a folder, that cannot go back to being a file or a link, or to being nothing. */
  #withNeededFolders(plan: Step[]): Step[] {
    const needed = new Set(plan.flatMap(({ path, to }) => (to === null ? [] : foldersAbove(path))));
    for (const step of plan) {
      if (step.from?.kind !== 'folder' || !mustGoFirst(step) || !needed.has(step.path)) continue;
      this.#failures.set(
        step.path,
        t(
          '{0} stays a folder, because it holds files that the chat did not make. Move them, and restore again.',
          basename(step.path),
        ),
      );
    }
    const makesRoom = ({ path, from, to }: Step): boolean => needed.has(path) && to === null && from?.kind !== 'folder';
    return plan
      .filter(({ path }) => !this.#failures.has(path))
      .map((step) => (makesRoom(step) ? { ...step, to: { kind: 'folder' } } : step));
  }

  /** Finds what has to go before anything can come. */
  async #inTheWay(plan: Step[]): Promise<(step: Step) => boolean> {
    const wanted = new Set(plan.filter(({ to }) => to !== null).map(({ path }) => path.toLowerCase()));
    const blocking = new Set<string>();
    for (const step of plan.toSorted((a, b) => a.path.length - b.path.length)) {
      const { path, to } = step;
      // The same name in another letter case, or a hard link that would change with its twin.
      const blocks = to === null ? wanted.has(path.toLowerCase()) || (await hasTwin(path)) : mustGoFirst(step);
      if (blocks || blocking.has(dirname(path))) blocking.add(path);
    }
    return ({ path }) => blocking.has(path);
  }

  async #advance(step: Step, next: PathState): Promise<void> {
    const { path, from, to } = step;
    if (this.#failures.has(path)) return;
    try {
      // Read first: a damaged copy must stop the step before anything is removed.
      const bytes = to?.kind === 'file' ? await this.#recorder.journal.bytes(to.hash, path) : undefined;
      const found = await this.#recorder.reader.read(path);
      if (sameState(found.state, to) || sameState(found.state, next)) return;
      const staysFolder = found.state?.kind === 'folder' && to?.kind === 'folder';
      if (staysFolder && next === null) return;
      const expected = mustGoFirst(step) ? [from, null] : [from];
      if (!staysFolder && !expected.some((state) => sameState(found.state, state)))
        throw new Error(t('{0} changed after the preview, so it was left alone.', basename(path)));
      const deed = { path, found, planned: next, restore: this.#id };
      if (next === null) return await this.#recorder.record({ ...deed, act: () => this.#remove(path) });
      await this.#recorder.inFolders(path, this.#id, () =>
        this.#recorder.record({ ...deed, act: () => this.#put(path, found.state, next, bytes) }),
      );
    } catch (error) {
      const inUse = errorCode(error) === 'ENOTEMPTY' || errorCode(error) === 'EEXIST';
      // A new folder that holds someone else's files, or ignored ones, is theirs now.
      if (!(inUse && to === null)) this.#failures.set(path, errorText(error));
    }
  }

  async #remove(path: string): Promise<void> {
    const stats = await lstat(path).catch(() => undefined);
    if (stats?.isDirectory()) {
      sweepStaged(path);
      return whenFree(path, () => rmdir(path));
    }
    if (stats) await whenFree(path, () => unlink(path));
    await this.#buffers.discard(path, true);
  }

  async #put(path: string, found: PathState, state: NonNullable<PathState>, bytes: Buffer | undefined): Promise<void> {
    if (found === null && (await lstat(path).catch(() => undefined)))
      throw new Error(t('{0} was left alone, because its name is taken in another letter case.', basename(path)));
    if (state.kind === 'link') return makeLink(state.target, path);
    if (state.kind === 'folder') {
      if (found === null) await mkdir(path, state.mode);
      if (state.mode !== undefined) await chmod(path, state.mode);
    } else if (state.kind === 'file' && bytes) {
      await writeBytes(path, bytes, state.mode);
      await this.#buffers.discard(path, false);
    }
  }
}

/** Only a file can be written over a file, and only a folder can stay a folder. */
function mustGoFirst({ from, to }: Step): boolean {
  return from !== null && to !== null && (from.kind !== to.kind || to.kind === 'link');
}

/** On Windows only an administrator may make a link, but anyone a junction, which is what npm and pnpm make. */
async function makeLink(target: string, path: string): Promise<void> {
  try {
    await symlink(target, path);
  } catch (error) {
    const toFolder = isAbsolute(target) && !(await stat(target).catch(() => undefined))?.isFile();
    if (process.platform !== 'win32' || errorCode(error) !== 'EPERM' || !toFolder) throw error;
    await symlink(target, path, 'junction');
  }
}

async function hasTwin(path: string): Promise<boolean> {
  const stats = await lstat(path).catch(() => undefined);
  return stats !== undefined && stats.isFile() && stats.nlink > 1;
}

function hashIn(state: PathState): string[] {
  return state?.kind === 'file' ? [state.hash] : [];
}

function opened(state: PathState): PathState {
  return state?.kind === 'folder' && state.mode !== undefined ? { ...state, mode: state.mode | OWNER_ALL } : state;
}
