import { t } from '@vscode/l10n';
import { join } from 'node:path';
import { sameState } from './path-state.ts';
import type { ChangedFile, Gap, RestoreReport, TimelineRow } from '../../protocol/changes.ts';
import type { RewindScope } from '../../protocol/panel-state.ts';
import { foldersAbove } from '../../system/paths.ts';
import type { ChatFolders } from '../chat-folders.ts';
import { changedNames, type GitPlan, GitPlanner, harmlessParts, removesRepository } from '../git/planner.ts';
import { reviewPlan } from '../git/review.ts';
import type { SharedParts } from '../shared-parts.ts';
import { KEPT_DAYS } from '../store/sweep.ts';
import { ChangeList, type Comparison } from './change-list.ts';
import { databaseOf } from './databases.ts';
import {
  type Difference,
  type Differences,
  netDifferences,
  stepsOf,
  withCompanions,
  worthListing,
} from './differences.ts';
import { type Caveat, type Entry, isRestore, ofType, type Operation } from './entries.ts';
import {
  changedAnything,
  sinceMessage,
  standingRestores,
  throughMessage,
  undoableScope,
  unfinishedRestore,
} from './history.ts';
import type { Journal } from './journal.ts';
import { Merger } from './merger.ts';
import { planPartRevert } from './part-revert.ts';
import type { PathReader } from './path-reader.ts';
import { Planner } from './planner.ts';
import { type Preview, previewOf } from './preview.ts';
import { type Outcome, Restorer, type Work } from './restorer.ts';
import { timelineOf } from './timeline.ts';

export type RestoreRequest =
  /** One file or all, as they were before the chat. With `operationId`, that operation alone goes. */
  | { action: 'revert'; path?: string; operationId?: string }
  /** To before a message. With `through`, the work on messages after that one stays. */
  | { action: 'rewind'; messageId: string; through?: string }
  /** To just after an operation, or without one to before the first. */
  | { action: 'jump'; operationId?: string }
  /** Takes back the last restore that still stands. */
  | { action: 'undo' };

export interface RestoreOptions extends Pick<Work, 'onProgress'>, Pick<Work['as'], 'id' | 'batch'> {
  /** Leaves Git's state as it is. */
  filesOnly?: boolean;
}

/** A restore that has changed nothing yet. */
export interface Proposed {
  preview: Preview;
  compare(): Promise<Comparison[]>;
  carryOut(conflicts: 'keep' | 'overwrite', options?: RestoreOptions): Promise<Outcome>;
}

/** What differs from how some work found it. */
export interface Changed {
  files: ChangedFile[];
  /** The parts of Git's state that can go back. */
  git: string[];
  gaps: Gap[];
  caveats: Caveat[];
}

export interface UndoStatus extends Changed {
  undoable: RewindScope | null;
  /** The last restore was cut short. */
  unfinished: boolean;
  /** Changes with each operation, and with each restore. */
  lastOperation: string | null;
  lastRestore: string | null;
}

/** What one chat has changed, and the ways back. All of it is derived from the chat's history and the disk. */
export class Undo {
  readonly planner: Planner;
  readonly entries: () => Promise<Entry[]>;
  readonly #journal: Journal;
  readonly #parts: SharedParts;
  readonly #folders: () => Promise<ChatFolders>;
  readonly #list: ChangeList;
  readonly #git: GitPlanner;
  readonly #restorer: Restorer;

  constructor(
    journal: Journal,
    reader: PathReader,
    parts: SharedParts,
    folders: () => Promise<ChatFolders>,
    entries: () => Promise<Entry[]>,
  ) {
    this.#journal = journal;
    this.#parts = parts;
    this.#folders = folders;
    this.entries = entries;
    this.#list = new ChangeList(journal.blobs, reader, parts.buffers);
    this.planner = new Planner(reader, new Merger(journal.blobs, reader, parts.buffers));
    this.#git = new GitPlanner(parts.env, journal.blobs);
    this.#restorer = new Restorer(journal, reader, this.#git, parts);
  }

  async status(): Promise<UndoStatus> {
    const entries = await this.entries();
    return {
      ...(await this.#changedIn(entries)),
      undoable: undoableScope(entries),
      unfinished: unfinishedRestore(entries) !== undefined,
      lastOperation: entries.findLast(ofType('operation'))?.id ?? null,
      lastRestore: entries.findLast(isRestore)?.id ?? null,
    };
  }

  /** What has changed from this message on. */
  async changedSince(messageId: string): Promise<Changed> {
    return this.#changedIn(sinceMessage(await this.entries(), messageId) ?? []);
  }

  async undoable(): Promise<RewindScope | null> {
    return undoableScope(await this.entries());
  }

  /** One file, or all, without the chat's work and now. */
  async compare(path?: string): Promise<Comparison[]> {
    const { differences } = await this.planner.plan(operationsIn(await this.entries()));
    return this.#compare(differences, path, false);
  }

  async timeline(count = Infinity): Promise<{ rows: TimelineRow[]; earlier: number }> {
    return timelineOf(await this.entries(), await this.#folders(), count);
  }

  /** One file, or all, before and after one operation. */
  async compareOperation(id: string, path?: string): Promise<Comparison[]> {
    const operation = operationsIn(await this.entries()).find((each) => each.id === id);
    return this.#compare(netDifferences(operation?.changes ?? []).differences, path, true);
  }

  /** Before and after the work on some messages. With `paths`, only those files. */
  async compareWork(messageId: string, through: string, paths?: string[]): Promise<Comparison[]> {
    const stretch = stretchFor({ action: 'rewind', messageId, through }, await this.entries());
    const work = operationsIn(stretch).filter((operation) => !isRestore(operation));
    const { differences } = netDifferences(work.flatMap(({ changes }) => changes));
    const folders = await this.#folders();
    const wanted = differences.filter(({ path }) => paths?.includes(folders.shown(path)) ?? true);
    return this.#compare(wanted, undefined, true);
  }

  async propose(request: RestoreRequest): Promise<Proposed> {
    const entries = await this.entries();
    const path = request.action === 'revert' ? request.path : undefined;
    const stretch = stretchFor(request, entries);
    const { preview, found, git } = await this.#plan(stretch, path);
    const as: Work['as'] = {
      action: request.action === 'jump' ? 'rewind' : request.action,
      messageId: request.action === 'rewind' ? request.messageId : undefined,
      undoes: request.action === 'undo' ? operationsIn(stretch)[0]?.id : undefined,
    };
    return {
      preview,
      compare: () => this.#compare(found.differences, undefined, false),
      carryOut: async (conflicts, { filesOnly, onProgress, ...ids } = {}) => {
        // The preview can stay open beside the chat for as long as the user likes.
        if (operationsIn(await this.entries()).length !== operationsIn(entries).length)
          throw new Error(t('The chat changed files after the preview, so nothing was restored. Try again.'));
        const keeps = conflicts === 'keep';
        const steps = stepsOf(found.differences, ({ kept }, { to }) => (keeps ? kept : to));
        const gitWork = (filesOnly ? [] : git).flatMap((plan) => {
          const parts = plan.obstacle || (plan.unsure && keeps) ? harmlessParts(plan) : plan.parts;
          return parts.length > 0 ? { ...plan.reader.location, parts } : [];
        });
        // An undo that finds nothing to do still ends the offer of it.
        if (steps.length + gitWork.length === 0 && !as.undoes) return { restored: false, failures: [] };
        const keepsStashes = keeps && found.differences.some(({ conflict }) => conflict);
        return this.change({ as: { ...as, ...ids }, steps, git: gitWork, keepsStashes, onProgress });
      },
    };
  }

  /** What it would come to if these entries, which may be of several chats, were taken back. */
  async preview(stretch: Entry[]): Promise<Preview> {
    return (await this.#plan(stretch, undefined)).preview;
  }

  /** Takes some lines of a file back, so that it holds `wanted`. It must still hold `seen`. */
  async revertPart(path: string, seen: string, wanted: string): Promise<Outcome> {
    const folders = await this.#folders();
    const { differences } = await this.planner.plan(operationsIn(await this.entries()));
    const difference = differences.find((each) => folders.shown(each.path) === path);
    const step = await planPartRevert(this.#journal.blobs, this.#parts.buffers, difference, seen, wanted);
    return this.change({ as: { action: 'revert' }, steps: [step] });
  }

  /** The store must have the bytes that the steps lead to. */
  async change(work: Work): Promise<Outcome> {
    return this.#restorer.run(work, (await this.#folders()).real);
  }

  /** Goes on with a restore that was cut short. */
  async finish(onProgress?: Work['onProgress']): Promise<Outcome> {
    const operation = unfinishedRestore(await this.entries());
    if (!operation) return { restored: false, failures: [] };
    const { id, action, messageId, undoes, batch, changes, git } = operation;
    const databases = new Set(
      changes
        .map(({ path }) => path)
        .filter((path) => databaseOf(path) !== path)
        .map(databaseOf),
    );
    const groupOf = (path: string): string | undefined =>
      databases.has(databaseOf(path)) ? databaseOf(path) : undefined;
    const steps = changes.map(({ path, before, after }) => ({ path, from: before, to: after, group: groupOf(path) }));
    return this.change({ as: { id, action, messageId, undoes, batch }, steps, git, onProgress });
  }

  /** The restores that the agent has not been told of, oldest first. */
  async untold(): Promise<RestoreReport[]> {
    const entries = await this.entries();
    const told = new Set(entries.filter(ofType('told')).map(({ id }) => id));
    // One that is finished after a kill is told again.
    const idOf = ({ id, planned }: Operation): string => (planned ? `${id}/begun` : id);
    const restores = entries.filter(isRestore).filter((each) => changedAnything(each) && !told.has(idOf(each)));
    if (restores.length === 0) return [];
    const folders = await this.#folders();
    const pathsOf = (differences: Difference[]): string[] =>
      worthListing(differences).flatMap(({ path, movedFrom }) => (movedFrom ? [movedFrom, path] : [path]));
    const stillChanged = pathsOf((await this.planner.plan(operationsIn(entries))).differences).map((path) =>
      folders.shown(path),
    );
    return restores.map((restore) => {
      const changed = restore.changes.filter(({ before, after }) => !sameState(before, after)).map(({ path }) => path);
      const parents = new Set(changed.flatMap(foldersAbove));
      const paths = [
        ...changed.filter((path) => !parents.has(path)),
        ...(restore.git ?? []).map(({ top }) => join(top, '.git')),
      ];
      return {
        id: idOf(restore),
        action: restore.action,
        paths: paths.map((path) => folders.shown(path)),
        stillChanged,
      };
    });
  }

  markTold({ id }: RestoreReport): void {
    this.#journal.append([{ type: 'told', id }]);
  }

  /** `withFiles` joins it to the restore just before, so that one Undo takes both back. */
  markRewound(withFiles: boolean): void {
    this.#journal.append([{ type: 'rewind', withFiles }]);
  }

  markRewindUndone(): void {
    this.#journal.append([{ type: 'undo_rewind' }]);
  }

  async #changedIn(stretch: Entry[]): Promise<Changed> {
    const [folders, operations] = [await this.#folders(), operationsIn(stretch)];
    const git = (await this.#git.plan(operations)).filter(({ obstacle }) => !obstacle);
    const { differences, gaps } = await this.planner.plan(operations, { going: goingWith(git) });
    return {
      files: await this.#list.list(differences, folders),
      git: [...new Set(git.flatMap(changedNames))],
      gaps: gaps.map((gap) => folders.respell(gap)),
      caveats: [...new Set(stretch.filter(ofType('caveat')).map(({ about }) => about))],
    };
  }

  /** For one `path`, Git's state and the gaps are left out. */
  async #plan(
    stretch: Entry[],
    path: string | undefined,
  ): Promise<{ preview: Preview; found: Differences; git: GitPlan[] }> {
    const [folders, operations] = [await this.#folders(), operationsIn(stretch)];
    const plans = path === undefined ? await this.#git.plan(operations) : [];
    const reviews = await Promise.all(plans.map((plan) => reviewPlan(plan, this.#parts.sessions)));
    const git = reviews.map(({ plan }) => plan);
    const all = await this.planner.plan(operations, { going: goingWith(git), checksUse: true });
    const isAsked = (gap: Gap): boolean => folders.shown(gap.path) === databaseOf(path ?? '');
    const found =
      path === undefined ? all : { differences: only(all.differences, path, folders), gaps: all.gaps.filter(isAsked) };
    const preview = previewOf(
      found,
      reviews.map((review) => review.preview),
      path === undefined ? stretch : [],
      folders,
    );
    return { preview, found, git };
  }

  async #compare(differences: Difference[], path: string | undefined, inPast: boolean): Promise<Comparison[]> {
    const folders = await this.#folders();
    const all = await this.#list.compare(
      path === undefined ? differences : only(differences, path, folders),
      folders,
      inPast,
    );
    const exact = all.filter((each) => each.path === path);
    return exact.length > 0 ? exact : all;
  }
}

/** The entries that a request takes back. */
export function stretchFor(request: RestoreRequest, entries: Entry[]): Entry[] {
  switch (request.action) {
    case 'revert': {
      if (request.operationId === undefined) return entries;
      const alone = operationsIn(entries).filter(({ id }) => id === request.operationId);
      if (alone.length > 0) return alone;
      throw new Error(t('That step is no longer in the history. Open the timeline again.'));
    }
    case 'undo': {
      const last = standingRestores(entries).slice(-1);
      if (last.length > 0) return last;
      throw new Error(t('There is no restore to undo.'));
    }
    case 'jump': {
      const at = entries.findIndex((entry) => entry.type === 'operation' && entry.id === request.operationId);
      if (at >= 0 || request.operationId === undefined) return entries.slice(at + 1);
      throw new Error(t('That step is no longer in the history. Open the timeline again.'));
    }
    case 'rewind': {
      const stretch = sinceMessage(entries, request.messageId);
      if (stretch) return request.through === undefined ? stretch : throughMessage(stretch, request.through);
      throw new Error(
        t(
          'This message has no checkpoint: it was sent in another chat or editor, or the chat was left for over {0} days. You can rewind the conversation alone.',
          KEPT_DAYS,
        ),
      );
    }
  }
}

function operationsIn(entries: Entry[]): Operation[] {
  return entries.filter(ofType('operation'));
}

function goingWith(plans: GitPlan[]): string[] {
  return plans.filter((plan) => !plan.obstacle && removesRepository(plan)).map(({ reader }) => reader.location.folder);
}

function only(differences: Difference[], shown: string, folders: ChatFolders): Difference[] {
  const named = differences.filter(({ path }) => folders.shown(path) === shown);
  return withCompanions(
    differences,
    named.map(({ path }) => path),
  );
}
