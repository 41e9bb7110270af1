import { randomUUID } from 'node:crypto';
import { errorText } from '../../system/errors.ts';
import type { GitLocation, Part } from '../git/parts.ts';
import { type GitPlanner, keepingStashes, removesRepository } from '../git/planner.ts';
import { GitRestore } from '../git/restore.ts';
import type { SharedParts } from '../shared-parts.ts';
import { whileWriting } from '../store/lock.ts';
import type { Step } from './differences.ts';
import type { GitChange, Operation } from './entries.ts';
import { changedAnything } from './history.ts';
import type { Journal } from './journal.ts';
import type { PathReader } from './path-reader.ts';
import { Restore } from './restore.ts';

/** A restore or an Apply that the user has agreed to. */
export interface Work {
  /** The operation that it will be in the history. */
  as: Pick<Operation, 'action' | 'title' | 'messageId' | 'undoes' | 'batch'> & { id?: string };
  steps: Step[];
  git?: (GitLocation & { parts: Part[] })[];
  /** Some files stay with their conflicts, so work that went from them into the stash stays there. */
  keepsStashes?: boolean;
  onProgress?(done: number, total: number): void;
}

export interface Outcome {
  /** Whether anything was changed. */
  restored: boolean;
  /** A sentence for each path that was left as it is. */
  failures: string[];
}

/** Makes a plan one more operation of a history: written ahead, carried out, and then recorded as it went. */
export class Restorer {
  readonly #journal: Journal;
  readonly #reader: PathReader;
  readonly #git: GitPlanner;
  readonly #parts: SharedParts;

  constructor(journal: Journal, reader: PathReader, git: GitPlanner, parts: SharedParts) {
    this.#journal = journal;
    this.#reader = reader;
    this.#git = git;
    this.#parts = parts;
  }

  /** `roots` are the folders in which other processes should know that something happens. */
  run(work: Work, roots: string[]): Promise<Outcome> {
    const { sessions, writes, observer, activity, announce } = this.#parts;
    const paths = [...work.steps.map(({ path }) => path), ...(work.git ?? []).map(({ folder }) => folder)];
    return writes.run(async () => {
      const release = await observer.setAside(paths);
      try {
        activity.publish(roots);
        return await whileWriting(sessions, () => this.#carryOut(work));
      } finally {
        activity.publish(roots);
        await release();
        announce();
      }
    });
  }

  async #carryOut({ as, steps, git = [], keepsStashes, onProgress }: Work): Promise<Outcome> {
    const { blobs } = this.#journal;
    let done = 0;
    const onStep = (): void => onProgress?.(Math.min(++done, steps.length), steps.length);
    const files = new Restore(steps, { blobs, reader: this.#reader, buffers: this.#parts.buffers, onStep });
    const [gitChanges, gitFailures]: [GitChange[], string[]] = [[], []];
    const restoreGit = async ({ parts, ...location }: (typeof git)[number]): Promise<void> => {
      const keeps = keepsStashes || files.failures.length > 0;
      const restore = new GitRestore(this.#git.readerOf(location), blobs, this.#parts.sessions);
      await restore
        .carryOut(parts.flatMap((part) => (keeps && part.name === 'stash' ? keepingStashes(part) : part)))
        .catch((error: unknown) => gitFailures.push(errorText(error)));
      if (restore.change) gitChanges.push(restore.change);
    };

    onProgress?.(0, steps.length);
    await files.prepare();
    const operation = { type: 'operation', ...as, id: as.id ?? randomUUID(), at: Date.now() } as const;
    const changes = steps.map(({ path, from, to }) => ({ path, before: from, after: to }));
    this.#journal.append([{ ...operation, planned: true, changes, git }]);
    // A repository that goes must be out of its folder first, and one that comes needs its folder.
    for (const each of git.filter(removesRepository).toReversed()) await restoreGit(each);
    await files.carryOut();
    for (const each of git.filter((other) => !removesRepository(other))) await restoreGit(each);

    const result = { ...operation, changes: files.changes, git: gitChanges };
    const failures = [...files.failures, ...gitFailures];
    // An undo that failed altogether can be tried again.
    const isVain = !changedAnything(result) && failures.length > 0;
    this.#journal.append([{ ...result, undoes: isVain ? undefined : as.undoes }]);
    return { restored: changedAnything(result), failures };
  }
}
