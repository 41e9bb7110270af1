import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import type { ChangedFile } from '../../protocol/changes.ts';
import { errorText } from '../../system/errors.ts';
import { sessionsFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { ChatFolders } from '../chat-folders.ts';
import { ChangeList, type Comparison } from '../checkpoints/change-list.ts';
import type { Difference } from '../checkpoints/differences.ts';
import { Journal } from '../checkpoints/journal.ts';
import { chatIdOf, chatsFolder, folderName } from '../checkpoints/layout.ts';
import { PathReader } from '../checkpoints/path-reader.ts';
import { type PathState, sameState } from '../checkpoints/path-state.ts';
import { Recorder } from '../checkpoints/recorder.ts';
import { type Proposed, Undo } from '../checkpoints/undo.ts';
import type { SharedParts } from '../shared-parts.ts';
import { ApplyPlanner, type ConflictKind, type Planned } from './apply-plan.ts';
import { Base, IGNORED } from './base.ts';
import type { WorktreeRecord } from './records.ts';
import { countCommits, deleteDiscarded, removeWorktree, submodulesOf } from './remove.ts';
import { findWork, type Work } from './work.ts';

export interface WorktreeStatus {
  /** Not applied yet. Paths are in the worktree. */
  files: ChangedFile[];
  uncovered: string[];
  canUndoApply: boolean;
}

/** `mark` writes both sides of conflicting lines. `overwrite` takes the worktree's side of the other conflicts. */
export type ApplyChoice = 'skip' | 'mark' | 'overwrite';

/** An Apply that has changed nothing yet. Names are from the top of the repository. */
export interface ProposedApply {
  /** How many changes go in without a conflict. */
  clean: number;
  conflicts: { name: string; kind: ConflictKind }[];
  /** The conflicts, from the checkout's side to the worktree's. */
  compare(): Promise<Comparison[]>;
  carryOut(choice: ApplyChoice): Promise<Applied>;
}

export interface Applied {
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
  readonly #env: Env;
  readonly #record: WorktreeRecord;
  readonly #parts: SharedParts;
  readonly #base: Base;
  readonly #reader: PathReader;
  readonly #list: ChangeList;
  readonly #planner: ApplyPlanner;
  /** Each Apply is a turn in it. It is not the chat's, whose Revert and Rewind stay inside the worktree. */
  readonly #applies: Journal;
  readonly #undo: Undo;

  constructor(env: Env, record: WorktreeRecord, parts: SharedParts) {
    const { buffers, writes } = parts;
    this.#env = env;
    this.#record = record;
    this.#parts = parts;
    this.#base = new Base(env, record);
    this.#reader = new PathReader(buffers);
    const store = this.#base.blobs;
    this.#list = new ChangeList(store, this.#reader, buffers);
    this.#planner = new ApplyPlanner({ env, record, reader: this.#reader, buffers, store });
    this.#applies = new Journal(
      parts.sessions,
      join(chatsFolder(sessionsFolder(env)), folderName(chatIdOf('\0worktree', record.id))),
    );
    this.#undo = new Undo(
      new Recorder(this.#applies, this.#reader),
      parts,
      () => ChatFolders.resolve([record.project]),
      () => writes.run(() => this.#applies.read()),
    );
  }

  async status(): Promise<WorktreeStatus> {
    const work = await this.#work();
    return {
      files: await this.#list.list(this.#differences(work), await ChatFolders.resolve([])),
      uncovered: work.uncovered,
      canUndoApply: this.#base.readLayers().at(-1)?.applyId !== undefined,
    };
  }

  async compare(): Promise<Comparison[]> {
    return this.#list.compare(this.#differences(await this.#work()), await ChatFolders.resolve([]));
  }

  async proposeApply(): Promise<ProposedApply> {
    const { changes, uncovered } = await this.#work();
    const planned = await this.#planner.plan(changes);
    const conflicting = planned.filter(({ conflict }) => conflict);
    const differences = conflicting.map(({ change, step }) => ({
      path: join(this.#record.folder, change.name),
      from: change.now,
      to: step.from,
      conflict: true,
    }));
    return {
      clean: planned.length - conflicting.length,
      conflicts: planned.flatMap(({ change: { name }, conflict: kind }) => (kind ? { name, kind } : [])),
      compare: async () => this.#list.compare(differences, await ChatFolders.resolve([])),
      carryOut: async (choice) => {
        const { done, failures } = await this.#apply(planned.filter((each) => isChosen(each, choice)));
        return {
          marked: [...done].filter(({ conflict }) => conflict === 'lines').map(({ step }) => step.path),
          left: [...planned.filter((each) => !done.has(each)).map(({ change }) => change.name), ...uncovered],
          failures,
        };
      },
    };
  }

  /** Takes the last Apply out of the checkout. Its work is then unapplied again. */
  async proposeUndo(): Promise<Proposed> {
    const applyId = this.#base.readLayers().at(-1)?.applyId;
    if (!applyId) throw new Error(t('Nothing of this worktree has been applied.'));
    const proposed = await this.#undo.propose({ action: 'rewind', messageId: applyId });
    return {
      ...proposed,
      carryOut: (conflicts) => {
        // First, so that no kill can leave work that counts as applied and is not.
        this.#base.saveLayers(this.#base.readLayers().filter((layer) => layer.applyId !== applyId));
        return proposed.carryOut(conflicts);
      },
    };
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
      for (const name of await submodulesOf(this.#base))
        if ((await readdir(join(folder, name)).catch(() => [])).length > 0) uncovered.push(name);
      const ignored = await this.#base.git.names('ls-files', '-z', '--others', '--ignored', '--directory', ...IGNORED);
      return { ...nothing, files, uncovered, ignored };
    } catch (error) {
      return { ...nothing, problem: errorText(error) };
    }
  }

  async remove(): Promise<void> {
    await this.#parts.trees.forget(this.#record.folder);
    await removeWorktree(this.#env, this.#record);
    await this.#applies.remove();
    await deleteDiscarded(this.#record);
  }

  #work(): Promise<Work> {
    return findWork(this.#record.folder, this.#base, this.#reader);
  }

  #differences({ changes }: Work): Difference[] {
    const pathOf = (name: string): string => join(this.#record.folder, name);
    return changes.map(({ name, base, now, movedFrom }) => ({
      path: pathOf(name),
      from: now,
      to: base,
      conflict: false,
      movedFrom: movedFrom && pathOf(movedFrom),
    }));
  }

  async #apply(chosen: Planned[]): Promise<{ done: Set<Planned>; failures: string[] }> {
    const done = new Set<Planned>();
    if (chosen.length === 0) return { done, failures: [] };
    const steps = await this.#planner.withFolders(
      chosen.map(({ step }) => step).filter(({ from, to }) => !sameState(from, to)),
    );
    for (const { to } of steps) if (to?.kind === 'file') this.#applies.blobs.keepFrom(this.#base.blobs, to.hash);
    const applyId = randomUUID();
    const layers = this.#base.readLayers();
    this.#applies.append([{ type: 'turn', messageId: applyId }]);
    // So that an Apply which a kill cuts short can be undone too.
    this.#base.saveLayers([...layers, { applyId, states: [] }]);
    const { failures, restored } = await this.#undo.change(steps);

    const targets = new Map(steps.map(({ path, to }) => [path, to]));
    for (const each of chosen) {
      const target = targets.get(each.step.path);
      if (target === undefined || holds(await this.#reader.state(each.step.path), target)) done.add(each);
    }
    const states = [...done].map(({ change }): [string, PathState] => [change.name, change.now]);
    this.#base.saveLayers(restored || done.size > 0 ? [...layers, { applyId, states }] : layers);
    return { done, failures };
  }
}

/** Some disks keep no modes. */
function holds(found: PathState, wanted: PathState): boolean {
  return sameState(found, wanted?.kind === 'file' ? { ...wanted, mode: undefined } : wanted);
}

function isChosen({ conflict, step }: Planned, choice: ApplyChoice): boolean {
  if (!conflict) return true;
  if (conflict === 'lines') return choice === 'mark';
  // What undo could not bring back is never replaced.
  return choice === 'overwrite' && step.from?.kind !== 'unkept';
}
