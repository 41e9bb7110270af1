import { t } from '@vscode/l10n';
import { chmod, lstat, mkdir, rmdir, stat, symlink, unlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute } from 'node:path';
import { whenFree } from '../../system/busy-files.ts';
import { errorCode, errorText } from '../../system/errors.ts';
import { sweepStaged } from '../files/staging.ts';
import { writeBytes } from '../files/write-bytes.ts';
import type { Buffers } from '../ports.ts';
import { OpenFiles } from '../../system/process/open-files.ts';
import { databaseOf, filesOfDatabase, isPartOfDatabase } from './databases.ts';
import type { Step } from './entries.ts';
import type { Lineage } from './lineage.ts';
import { findObstacles, neededFolders } from './obstacles.ts';
import { type PathState, sameState } from './path-state.ts';
import type { Recorder } from './recorder.ts';
import { Staying } from './staying.ts';

/** Windows has no bit for entering a folder, so a plan that set it would never match the disk. */
const OWNER_ALL = process.platform === 'win32' ? 0o600 : 0o700;

/** Carries out the plan of one restore. It can be run again after a kill: what is done already is passed over. */
export class Restore {
  readonly #id: string;
  readonly #recorder: Recorder;
  readonly #buffers: Buffers;
  readonly #lineage: () => Lineage;
  /** By path, why it was left as it is. */
  readonly #failures = new Map<string, string>();
  #plan: Step[] = [];
  /** Made at the first failure. */
  #staying: Staying | undefined;

  constructor(id: string, recorder: Recorder, buffers: Buffers, lineage: () => Lineage) {
    this.#id = id;
    this.#recorder = recorder;
    this.#buffers = buffers;
    this.#lineage = lineage;
  }

  /** Puts back all that it can, and returns a sentence for each path that it could not. */
  async carryOut(wholePlan: Step[]): Promise<string[]> {
    this.#plan = withRoomMade(wholePlan);
    this.#fail(await findObstacles(this.#plan, this.#recorder.reader));
    const plan = this.#plan.filter(({ path }) => !this.#failures.has(path));
    const outermostFirst = plan.toSorted((a, b) => a.path.length - b.path.length);
    const deepestFirst = outermostFirst.toReversed();
    for (const folder of new Set(plan.map(({ path }) => dirname(path)))) sweepStaged(folder);

    // A folder stays open to its owner until all inside it is done.
    for (const step of outermostFirst.filter(({ from, to }) => from?.kind === 'folder' && to?.kind === 'folder'))
      await this.#advance(step, opened(step.to));
    // A file's old place is filled before its new one is emptied, so a move never leaves it in neither.
    const inTheWay = await this.#inTheWay(plan);
    for (const step of deepestFirst.filter(inTheWay)) await this.#advance(step, null);
    // Free places come first: if one cannot be filled, the file that was moved from there is not yet written over.
    const overwrites = (step: Step): boolean => step.from?.kind === 'file' && !inTheWay(step);
    const coming = outermostFirst.filter(({ to }) => to !== null);
    for (const step of [...coming.filter((each) => !overwrites(each)), ...coming.filter(overwrites)])
      await this.#advance(step, opened(step.to));
    for (const step of deepestFirst.filter((each) => each.to === null && !inTheWay(each)))
      await this.#advance(step, null);
    for (const step of deepestFirst.filter(({ to }) => !sameState(to, opened(to)))) await this.#advance(step, step.to);
    return [...this.#failures.values()];
  }

  #fail(reasons: Map<string, string>): void {
    if (reasons.size === 0) return;
    for (const [path, reason] of reasons) this.#failures.set(path, reason);
    this.#staying ??= new Staying(this.#plan, this.#lineage());
    this.#staying.add(reasons.keys());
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
      const bytes = to?.kind === 'file' ? await this.#recorder.journal.blobs.read(to.hash, path) : undefined;
      if (isPartOfDatabase(path) && new OpenFiles().anyOpen(filesOfDatabase(databaseOf(path))))
        return void this.#failures.set(
          path,
          t('{0} was left alone, because another program has it open.', basename(path)),
        );
      const found = await this.#recorder.reader.read(path);
      if (sameState(found.state, to) || sameState(found.state, next)) return;
      const staysFolder = found.state?.kind === 'folder' && to?.kind === 'folder';
      if (staysFolder && next === null) return;
      if (this.#staying?.onlyCopies.has(path) && sameState(found.state, from))
        throw new Error(
          t('{0} was left, because it may be the only copy of a file that could not be put back.', basename(path)),
        );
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
      if (inUse && to === null) return;
      const reason =
        inUse && from?.kind === 'folder'
          ? t('{0} stays a folder, because something in it had to stay.', basename(path))
          : errorText(error);
      this.#fail(new Map([[path, reason]]));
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

/** A new file or link gives way to a folder, where something goes back into that. */
function withRoomMade(plan: Step[]): Step[] {
  const needed = neededFolders(plan);
  const makesRoom = ({ path, from, to }: Step): boolean => needed.has(path) && to === null && from?.kind !== 'folder';
  return plan.map((step) => (makesRoom(step) ? { ...step, to: { kind: 'folder' } } : step));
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

function opened(state: PathState): PathState {
  return state?.kind === 'folder' && state.mode !== undefined ? { ...state, mode: state.mode | OWNER_ALL } : state;
}
