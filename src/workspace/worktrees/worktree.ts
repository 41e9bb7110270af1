import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import type { ChangedFile } from '../../protocol/changes.ts';
import { errorText } from '../../system/errors.ts';
import { isInside, namesIn } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { ChatFolders } from '../chat-folders.ts';
import { ChangeList, type Comparison } from '../checkpoints/change-list.ts';
import {
  type Conflict,
  type ConflictKind,
  type Difference,
  netDifferences,
  stepsOf,
} from '../checkpoints/differences.ts';
import { type Change, ofType } from '../checkpoints/entries.ts';
import { Journal } from '../checkpoints/journal.ts';
import { chatIdOf, chatsFolder, folderName } from '../checkpoints/layout.ts';
import { PathReader } from '../checkpoints/path-reader.ts';
import { type PathState, sameState } from '../checkpoints/path-state.ts';
import { hasConflicts } from '../checkpoints/preview.ts';
import type { Work } from '../checkpoints/restorer.ts';
import { type Proposed, type RestoreRequest, stretchFor, Undo } from '../checkpoints/undo.ts';
import { Git } from '../git/git.ts';
import type { SharedParts } from '../shared-parts.ts';
import { holdsDependencies } from '../tree/kinds.ts';
import { asOperation, inCheckout, nameBelow } from './apply.ts';
import { Base, IGNORED, type Layer } from './base.ts';
import { readRecord, saveRecord, type WorktreeRecord } from './records.ts';
import { countCommits, deleteDiscarded, removeWorktree } from './remove.ts';
import { submodulesIn } from './submodules.ts';
import { supplyWorktree } from './supplies.ts';

const [BRANCH_WORDS, BRANCH_CHARS] = [5, 30];

export interface WorktreeStatus {
  /** Not applied yet. Paths are in the worktree. */
  files: ChangedFile[];
  uncovered: string[];
  canUndoApply: boolean;
}

/** `mark` writes both sides of conflicting lines. `overwrite` takes the worktree's side of the other conflicts. `both` does both. */
export type ApplyChoice = 'skip' | 'mark' | 'overwrite' | 'both';

/** An Apply that has changed nothing yet. Names are from the top of the repository. */
export interface ProposedApply {
  /** How many changes go in without a conflict. */
  clean: number;
  conflicts: { name: string; kind: ConflictKind }[];
  /** The conflicts, from the checkout's side to the worktree's. */
  compare(): Promise<Comparison[]>;
  carryOut(choice: ApplyChoice, onProgress?: Work['onProgress']): Promise<Applied>;
}

export interface Applied {
  /** Of its operation, and of the message in the history of Applies. Unset where nothing went in. */
  id?: string;
  /** Paths in the checkout that now have conflict markers. */
  marked: string[];
  /** Names that are still not applied. */
  left: string[];
  failures: string[];
}

/** What goes with the folder. */
export interface Losses {
  files: ChangedFile[];
  /** Very large files, and repositories inside the worktree. */
  uncovered: string[];
  ignored: string[];
  /** With any, the branch stays. */
  commits: number;
  /** Why the lists could not be made. */
  problem?: string;
}

/** One worktree: the work in it, and its ways out. */
export class Worktree {
  /** Of the Applies, and their restores. */
  readonly undo: Undo;
  readonly #env: Env;
  #record: WorktreeRecord;
  readonly #parts: SharedParts;
  readonly #base: Base;
  readonly #reader: PathReader;
  readonly #list: ChangeList;
  /** It is not the chat's, whose Revert and Rewind stay inside the worktree. */
  readonly #applies: Journal;
  readonly #ended = new AbortController();
  #supplied: Promise<string[]> | undefined;

  constructor(env: Env, record: WorktreeRecord, parts: SharedParts) {
    const { sessions, buffers, writes } = parts;
    this.#env = env;
    this.#record = record;
    this.#parts = parts;
    this.#base = new Base(env, record);
    this.#reader = new PathReader(buffers);
    this.#list = new ChangeList(this.#base.blobs, this.#reader, buffers);
    this.#applies = new Journal(sessions, join(chatsFolder(sessions), folderName(chatIdOf('\0worktree', record.id))));
    const folders = (): Promise<ChatFolders> => ChatFolders.resolve([record.project]);
    this.undo = new Undo(this.#applies, this.#reader, parts, folders, () => writes.run(() => this.#applies.read()));
  }

  /** Settles once it has its dependencies, with sentences on what the user cannot count on. */
  supply(): Promise<string[]> {
    this.#supplied ??= supplyWorktree(this.#env, this.#record, this.#parts.commands, this.#ended.signal).catch(
      (error: unknown) => [errorText(error)],
    );
    return this.#supplied;
  }

  /** Ends the copying. It goes on when the worktree is next opened. */
  async close(): Promise<void> {
    this.#ended.abort();
    await this.#supplied;
  }

  /** Names its branch for the task, and gives the record as it then is. A branch that cannot be renamed keeps its name. */
  async nameFor(task: string): Promise<WorktreeRecord> {
    const record = readRecord(this.#env, this.#record.id) ?? this.#record;
    const words = task.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
    const name = [...words.slice(0, BRANCH_WORDS).join('-')].slice(0, BRANCH_CHARS).join('');
    if (!name || !/^glm-[\da-f]{8}$/.test(record.branch)) return record;
    const branch = `glm-${name.replace(/-$/, '')}-${record.id.slice(-4)}`;
    if ((await new Git(this.#env, record.checkout).run(['branch', '-m', record.branch, branch])).code !== 0)
      return record;
    this.#record = { ...(readRecord(this.#env, record.id) ?? record), branch };
    saveRecord(this.#env, this.#record);
    return this.#record;
  }

  async status(): Promise<WorktreeStatus> {
    const { changes, uncovered } = await this.#base.changes(this.#reader);
    return {
      files: await this.#list.list(netDifferences(changes).differences, await ChatFolders.resolve([])),
      uncovered,
      canUndoApply: this.#base.readLayers().at(-1)?.applyId !== undefined,
    };
  }

  async compare(): Promise<Comparison[]> {
    const { changes } = await this.#base.changes(this.#reader);
    return this.#list.compare(netDifferences(changes).differences, await ChatFolders.resolve([]));
  }

  async proposeApply(): Promise<ProposedApply> {
    const { checkout, folder } = this.#record;
    const { changes, uncovered } = await this.#base.changes(this.#reader);
    await this.#keepBothSides(changes);
    const plan = await this.undo.planner.plan([await asOperation(changes, this.#record, this.#reader)], {
      checksUse: true,
    });
    const conflicts = plan.differences.flatMap(({ conflict, ...each }) =>
      conflict && !sameState(each.from, each.to) ? { ...each, ...conflict } : [],
    );
    const turnedRound = conflicts.map(({ path, from, to }) => ({
      path: join(folder, nameBelow(checkout, path)),
      from: to,
      to: from,
    }));
    return {
      clean: changes.length - conflicts.length,
      conflicts: conflicts.map(({ path, kind }) => ({ name: nameBelow(checkout, path), kind })),
      compare: async () => this.#list.compare(turnedRound, await ChatFolders.resolve([])),
      carryOut: async (choice, onProgress) => {
        const steps = stepsOf(plan.differences, (conflict, difference) => resolve(conflict, difference, choice));
        const targets = new Map(steps.map(({ path, to }) => [path, to]));
        const skipped = new Set(
          [...conflicts, ...plan.gaps].map(({ path }) => path).filter((path) => !targets.has(path)),
        );
        const chosen = changes.filter(({ path }) => !skipped.has(inCheckout(this.#record, path)));
        const { id, done, failures } = await this.#apply(chosen, { steps, onProgress }, targets);
        const arrived = new Set([...done].map(({ path }) => inCheckout(this.#record, path)));
        return {
          id,
          marked: conflicts.filter(({ path, kind }) => kind === 'lines' && arrived.has(path)).map(({ path }) => path),
          left: [...changes.filter((each) => !done.has(each)).map(({ path }) => nameBelow(folder, path)), ...uncovered],
          failures,
        };
      },
    };
  }

  /** Takes the last Apply out of the checkout. Its work is then unapplied again. */
  proposeUndo(): Promise<Proposed> {
    const layers = this.#base.readLayers();
    const applyId = layers.at(-1)?.applyId;
    if (!applyId) throw new Error(t('Nothing of this worktree has been applied.'));
    return this.#propose({ action: 'rewind', messageId: applyId }, layers.slice(0, -1));
  }

  /** Puts the checkout back to just after an Apply, or a restore of one, and with it what counts as applied. */
  proposeJump(operationId: string | undefined): Promise<Proposed> {
    return this.#propose({ action: 'jump', operationId }, this.#base.layersAfter(operationId));
  }

  /** Any restore of its Applies. What counts as applied goes back with the files. */
  async propose(request: RestoreRequest): Promise<Proposed> {
    const entries = await this.undo.entries();
    const operations = entries.filter(ofType('operation'));
    const first = stretchFor(request, entries).find(ofType('operation'));
    const before = operations[operations.findIndex(({ id }) => id === first?.id) - 1];
    return this.#propose(request, first ? this.#base.layersAfter(before?.id) : this.#base.readLayers());
  }

  async losses(): Promise<Losses> {
    const { folder } = this.#record;
    const nothing = {
      files: [],
      uncovered: [],
      ignored: [],
      commits: (await countCommits(this.#env, this.#record)) ?? 0,
    };
    if (!existsSync(folder)) return nothing;
    try {
      const { files, uncovered } = await this.status();
      const submodules = this.#base.readSubmodules();
      for (const name of await submodulesIn(this.#base.git)) {
        const began = submodules.find((each) => each.name === name)?.commit;
        // Commits in a submodule are in its clone alone.
        const head = await readFile(join(folder, name, '.git', 'HEAD'), 'utf8').catch(() => '');
        if (namesIn(join(folder, name)).length > 0 && head.trim() !== began) uncovered.push(name);
      }
      const ignored = await this.#base.git.names('ls-files', '-z', '--others', '--ignored', '--directory', ...IGNORED);
      return {
        ...nothing,
        files,
        uncovered,
        ignored: ignored.filter((name) => !holdsDependencies(join(folder, name))),
      };
    } catch (error) {
      return { ...nothing, problem: errorText(error) };
    }
  }

  async remove(): Promise<void> {
    await this.close();
    await this.#parts.trees.release((root) => isInside(this.#record.folder, root));
    await removeWorktree(this.#env, this.#record);
    await this.#applies.remove();
    await deleteDiscarded(this.#record);
  }

  async #propose(request: RestoreRequest, layers: Layer[]): Promise<Proposed> {
    const proposed = await this.undo.propose(request);
    return {
      ...proposed,
      carryOut: async (conflicts, options) => {
        // No kill or conflict may leave work that counts as applied and is not.
        const [id, standing] = [randomUUID(), new Set(this.#base.readLayers().map(({ applyId }) => applyId))];
        this.#base.saveLayers(
          layers.filter(({ applyId }) => standing.has(applyId)),
          id,
        );
        const outcome = await proposed.carryOut(conflicts, { ...options, id });
        const isWhole = outcome.failures.length === 0 && (conflicts === 'overwrite' || !hasConflicts(proposed.preview));
        if (isWhole) this.#base.saveLayers(layers, id);
        return outcome;
      },
    };
  }

  /** The planner reads from the store, and a later Apply from the base. */
  async #keepBothSides(changes: Change[]): Promise<void> {
    for (const { path, before, after } of changes) {
      if (after?.kind === 'file' && !this.#base.blobs.has(after.hash)) await this.#reader.save(path, this.#base.blobs);
      for (const state of [before, after])
        if (state?.kind === 'file') this.#applies.blobs.keepFrom(this.#base.blobs, state.hash);
    }
  }

  async #apply(
    chosen: Change[],
    work: Omit<Work, 'as'>,
    targets: Map<string, PathState>,
  ): Promise<{ id?: string; done: Set<Change>; failures: string[] }> {
    const done = new Set<Change>();
    if (chosen.length === 0) return { done, failures: [] };
    const [applyId, layers] = [randomUUID(), this.#base.readLayers()];
    this.#applies.append([{ type: 'turn', messageId: applyId }]);
    // So that an Apply which a kill cuts short can be undone too.
    this.#base.saveLayers([...layers, { applyId, states: [] }], applyId);
    const { failures, restored } = await this.undo.change({ ...work, as: { id: applyId, action: 'apply' } });

    for (const change of chosen) {
      const path = inCheckout(this.#record, change.path);
      const target = targets.get(path);
      if (target === undefined || holds(await this.#reader.state(path), target)) done.add(change);
    }
    const states = [...done].map(({ path, after }): [string, PathState] => [
      nameBelow(this.#record.folder, path),
      after,
    ]);
    this.#base.saveLayers(restored || done.size > 0 ? [...layers, { applyId, states }] : layers, applyId);
    return { id: restored ? applyId : undefined, done, failures };
  }
}

/** Some disks keep no modes. */
function holds(found: PathState, wanted: PathState): boolean {
  return sameState(found, wanted?.kind === 'file' ? { ...wanted, mode: undefined } : wanted);
}

/** Undefined skips it. What undo could not bring back is never replaced. */
function resolve({ kind, marked }: Conflict, { from, to }: Difference, choice: ApplyChoice): PathState | undefined {
  if (kind === 'lines') return choice === 'mark' || choice === 'both' ? marked : undefined;
  return (choice === 'overwrite' || choice === 'both') && from?.kind !== 'unkept' ? to : undefined;
}
