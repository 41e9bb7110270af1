import { t } from '@vscode/l10n';
import { randomUUID } from 'node:crypto';
import type { ChangedFile, RestoreReport } from '../../protocol/changes.ts';
import type { RewindScope } from '../../protocol/panel-state.ts';
import { foldersAbove } from '../../system/paths.ts';
import type { ChatFolders } from '../chat-folders.ts';
import type { SharedParts } from '../shared-parts.ts';
import { ChangeList, type Comparison } from './change-list.ts';
import {
  type Difference,
  type Differences,
  findDifferences,
  withCompanions,
  withoutConflicts,
  worthListing,
} from './differences.ts';
import { type Entry, ofType, type Step } from './entries.ts';
import { Lineage } from './lineage.ts';
import { planPartRevert } from './part-revert.ts';
import { type Preview, previewOf } from './preview.ts';
import { KEPT_DAYS } from '../store/sweep.ts';
import type { Recorder } from './recorder.ts';
import { Restore } from './restore.ts';
import { lastRestore, restoredPaths, sinceMessage, undoableScope } from './stretches.ts';

export type RestoreRequest =
  /** One file or all, as they were before the chat. */
  | { action: 'revert'; path?: string }
  | { action: 'rewind'; messageId: string }
  /** Takes the last restore back. */
  | { action: 'undo' };

/** A restore that has changed nothing yet. */
export interface Proposed {
  preview: Preview;
  compare(): Promise<Comparison[]>;
  carryOut(conflicts: 'keep' | 'overwrite'): Promise<Outcome>;
}

export interface Outcome {
  /** Whether any path was changed. */
  restored: boolean;
  /** A sentence for each path that was left as it is. */
  failures: string[];
}

export interface UndoStatus {
  files: ChangedFile[];
  undoable: RewindScope | null;
  /** The last restore was cut short. */
  unfinished: boolean;
}

/** What one chat has changed, and the ways back. All of it is derived from the chat's journal and the disk. */
export class Undo {
  readonly #recorder: Recorder;
  readonly #parts: SharedParts;
  readonly #folders: () => Promise<ChatFolders>;
  readonly #entries: () => Promise<Entry[]>;
  readonly #list: ChangeList;

  constructor(
    recorder: Recorder,
    parts: SharedParts,
    folders: () => Promise<ChatFolders>,
    entries: () => Promise<Entry[]>,
  ) {
    this.#recorder = recorder;
    this.#parts = parts;
    this.#folders = folders;
    this.#entries = entries;
    this.#list = new ChangeList(recorder.journal.blobs, recorder.reader, parts.buffers);
  }

  async status(): Promise<UndoStatus> {
    const entries = await this.#entries();
    const { differences } = await this.#differences(entries);
    return {
      files: await this.#list.list(differences, await this.#folders()),
      undoable: undoableScope(entries),
      unfinished: lastRestore(entries)?.finished === false,
    };
  }

  /** What has changed from this message on. */
  async changedSince(messageId: string): Promise<ChangedFile[]> {
    const entries = await this.#entries();
    const { differences } = await this.#differences(entries, sinceMessage(entries, messageId) ?? []);
    return this.#list.list(differences, await this.#folders());
  }

  async wentOnAfter(messageId: string): Promise<boolean> {
    return (sinceMessage(await this.#entries(), messageId) ?? []).filter(ofType('turn')).length > 1;
  }

  async undoable(): Promise<RewindScope | null> {
    return undoableScope(await this.#entries());
  }

  /** One file, or all, before the chat and now. */
  async compare(path?: string): Promise<Comparison[]> {
    const folders = await this.#folders();
    const { differences } = await this.#differences(await this.#entries());
    const wanted = path === undefined ? differences : only(differences, path, folders);
    const all = await this.#list.compare(wanted, folders);
    const exact = all.filter((each) => each.path === path);
    return exact.length > 0 ? exact : all;
  }

  async propose(request: RestoreRequest): Promise<Proposed> {
    const folders = await this.#folders();
    const entries = await this.#entries();
    const stretch = stretchFor(request, entries);
    const found = await this.#differences(entries, stretch);
    const path = request.action === 'revert' ? request.path : undefined;
    const differences = path === undefined ? found.differences : only(found.differences, path, folders);
    return {
      preview:
        path === undefined ? previewOf(found, stretch, folders) : previewOf({ differences, gaps: [] }, [], folders),
      compare: () => this.#list.compare(differences, folders),
      carryOut: async (conflicts) => {
        // The preview can stay open beside the chat for as long as the user likes.
        if ((await this.#entries()).slice(entries.length).some(({ type }) => type === 'before'))
          throw new Error(t('The chat changed files after the preview, so nothing was restored. Try again.'));
        const chosen = conflicts === 'keep' ? withoutConflicts(differences) : differences;
        return this.#start(request.action, chosen);
      },
    };
  }

  /** Takes some lines of a file back, so that it holds `wanted`. It must still hold `seen`. */
  async revertPart(path: string, seen: string, wanted: string): Promise<Outcome> {
    const folders = await this.#folders();
    const { differences } = await this.#differences(await this.#entries());
    const difference = differences.find((each) => folders.shown(each.path) === path);
    const plan = [await planPartRevert(this.#recorder, this.#parts.buffers, difference, seen, wanted)];
    const id = randomUUID();
    return this.#carryOut(id, plan, [{ type: 'restore', id, action: 'revert', plan, partial: true }]);
  }

  /** Makes changes that no agent asked for, with the care of a restore. The journal must have their new bytes. */
  change(plan: Step[]): Promise<Outcome> {
    return this.#carryOut(randomUUID(), plan, []);
  }

  /** Goes on with a restore that was cut short. */
  async finish(): Promise<Outcome> {
    const last = lastRestore(await this.#entries());
    if (!last || last.finished) return { restored: false, failures: [] };
    return this.#carryOut(last.restore.id, last.restore.plan, []);
  }

  /** The restores that the agent has not been told of, oldest first. */
  async untold(): Promise<RestoreReport[]> {
    const entries = await this.#entries();
    const told = new Set(entries.filter(ofType('told')).map(({ id }) => id));
    const pathsOf = restoredPaths(entries);
    const reports = entries.filter(ofType('restore')).flatMap(({ id: restoreId, action, plan }) => {
      const paths = [...(pathsOf.get(restoreId) ?? [])];
      // One that is finished after a kill has more to tell. Release 0.1.0 kept no plan, and told the agent by itself.
      const id = `${restoreId}/${paths.length}`;
      return told.has(id) || paths.length === 0 || plan.length === 0 ? [] : [{ id, action, paths }];
    });
    if (reports.length === 0) return [];
    const folders = await this.#folders();
    const { differences } = await this.#differences(entries);
    const stillChanged = worthListing(differences).flatMap(({ path, movedFrom }) =>
      movedFrom ? [movedFrom, path] : [path],
    );
    return reports.map((report) => {
      const parents = new Set(report.paths.flatMap(foldersAbove));
      return {
        ...report,
        paths: report.paths.filter((path) => !parents.has(path)).map((path) => folders.shown(path)),
        stillChanged: stillChanged.map((path) => folders.shown(path)),
      };
    });
  }

  markTold({ id }: RestoreReport): void {
    this.#recorder.journal.append([{ type: 'told', id }]);
  }

  /** `withFiles` joins it to the restore just before, so that one Undo takes both back. */
  markRewound(withFiles: boolean): void {
    this.#recorder.journal.append([{ type: 'rewind', withFiles }]);
  }

  markRewindUndone(): void {
    this.#recorder.journal.append([{ type: 'undo_rewind' }]);
  }

  #differences(entries: Entry[], stretch = entries): Promise<Differences> {
    return findDifferences(stretch, entries, this.#recorder.reader);
  }

  async #start(action: RestoreRequest['action'], differences: Difference[]): Promise<Outcome> {
    const plan = differences.map(({ path, from, to }) => ({ path, from, to }));
    // An undo that finds nothing to do still ends the offer of it.
    if (plan.length === 0 && action !== 'undo') return { restored: false, failures: [] };
    const id = randomUUID();
    return this.#carryOut(id, plan, [{ type: 'restore', id, action, plan }]);
  }

  async #carryOut(id: string, plan: Step[], opening: Entry[]): Promise<Outcome> {
    const { writes, observer, activity, buffers, announce } = this.#parts;
    const { journal } = this.#recorder;
    const { real } = await this.#folders();
    const entries = await this.#entries();
    const paths = plan.map(({ path }) => path);
    return writes.run(async () => {
      const release = await observer.setAside(paths);
      try {
        activity.publish(real);
        journal.append(opening);
        const failures = await new Restore(id, this.#recorder, buffers, () => new Lineage(entries)).carryOut(plan);
        journal.append([{ type: 'restored', id }]);
        return { restored: restoredPaths(await journal.read()).has(id), failures };
      } finally {
        activity.publish(real);
        await release();
        announce();
      }
    });
  }
}

function stretchFor(request: RestoreRequest, entries: Entry[]): Entry[] {
  if (request.action === 'revert') return entries;
  if (request.action === 'undo') {
    const last = lastRestore(entries);
    if (last && last.restore.action !== 'undo') return last.entries;
    throw new Error(t('The chat has gone on since the restore, so it cannot be undone. Rewind to a message instead.'));
  }
  const stretch = sinceMessage(entries, request.messageId);
  if (stretch) return stretch;
  throw new Error(
    t(
      'This message has no checkpoint: it was sent in another chat or editor, or the chat was left for over {0} days. You can rewind the conversation alone.',
      KEPT_DAYS,
    ),
  );
}

function only(differences: Difference[], shown: string, folders: ChatFolders): Difference[] {
  const named = differences.filter(({ path }) => folders.shown(path) === shown);
  return withCompanions(
    differences,
    named.map(({ path }) => path),
  );
}
