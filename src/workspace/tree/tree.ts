import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Gap } from '../../protocol/changes.ts';
import { statsOf } from '../../system/control-files.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import { databaseOf, filesOfDatabase } from '../checkpoints/databases.ts';
import { type Unkept, unkept } from '../checkpoints/path-state.ts';
import { GitTracker } from '../git/tracker.ts';
import { Blobs } from '../store/blobs.ts';
import { requestSweep } from '../store/sweep.ts';
import { awaitedOwners } from '../watch/activity.ts';
import { Contents, inCaptureOrder } from './contents.ts';
import { IgnoreRules } from './ignore-rules.ts';
import { kindOf } from './kinds.ts';
import { CLOCK_SLACK_MS, Pass } from './pass.ts';
import { Repositories } from './repositories.ts';
import { StampChecker } from './stamp-checker.ts';
import { Survey } from './survey.ts';
import { TreeStore } from './tree-store.ts';
import type { Circumstances, Nodes, Scan, ScanRequest, SeenChange, SeenGitChange, TreeOptions } from './types.ts';
import { changedInside, type Period } from './unsaved-folders.ts';

const SWEEP_AFTER_BYTES = 256 * 1024 * 1024;
/** Of a folder that is not saved, after each command. The rest is searched when the turn ends. */
const SEARCHED_AT_ONCE = 1500;
/** With more locked files than this, their folder is locked in their place. */
const LOCKED_IN_A_FOLDER = 20;

/** One workspace folder as it was last seen, such that each saved file's bytes, and Git's state, can be had again. */
export class Tree {
  readonly #options: TreeOptions;
  readonly #repositories: Repositories;
  readonly #contents: Contents;
  readonly #git: GitTracker;
  readonly #store: TreeStore;
  readonly #checker = new StampChecker();
  #nodes: Nodes = new Map();
  /** The nodes that are not saved, and those that are databases. */
  readonly #unkept = new Map<string, Unkept>();
  readonly #databases = new Set<string>();
  #lookedAt = 0;
  #unsaved = true;
  #tidied = false;

  constructor(options: TreeOptions) {
    this.#options = options;
    this.#repositories = new Repositories(options);
    this.#contents = new Contents(options, this.#repositories);
    this.#git = new GitTracker(options, this.#contents.blobs);
    this.#store = new TreeStore(options);
  }

  async build(circumstances: Circumstances): Promise<boolean> {
    const { root, limits } = this.#options;
    this.#lookedAt = Date.now();
    this.#contents.beginLook(circumstances);
    const survey = this.#newSurvey();
    const first = survey.look(root);
    const all = first ? survey.walk(first, limits.entries) : [];
    if (!all || !this.#contents.admit(all)) return false;
    const earlier = this.#store.takeBase();
    for (const sighting of inCaptureOrder(all))
      this.#nodes.set(sighting.path, this.#contents.capture(sighting, earlier.get(sighting.path)));
    const paths = new Set([...earlier.keys(), ...this.#nodes.keys()]);
    const isSame = (path: string): boolean =>
      earlier.get(path) === this.#nodes.get(path) || isDeepStrictEqual(earlier.get(path), this.#nodes.get(path));
    this.#store.markNewer([...paths].filter((path) => !isSame(path)));
    this.#index(paths);
    await this.#git.look(this.#repositories.tops, undefined);
    return true;
  }

  adopt(owner: string): boolean {
    const saved = this.#store.read(owner);
    if (!saved) return false;
    this.#nodes = saved.nodes;
    this.#lookedAt = saved.lookedAt;
    this.#git.adopt(saved.git);
    const { blobs } = this.#contents;
    const ofVersion1 = new Blobs(blobs.folder, [join(this.#options.store, 'copies')]);
    for (const [path, node] of this.#nodes) {
      if (node.names && statsOf(join(path, '.git'))) this.#repositories.notice(path);
      if (node.state.kind === 'file' && !node.loan) blobs.keepFrom(ofVersion1, node.state.hash);
      const lender = node.loan && this.#repositories.around(dirname(path));
      if (lender) lender.lends = true;
    }
    this.#index(this.#nodes.keys());
    return true;
  }

  async scan(request: ScanRequest): Promise<Scan> {
    const { scope, watched, known } = request;
    const since = this.#lookedAt;
    const pass = await this.#lookAtFiles(request);
    const knownPaths = new Set(known);
    const looksAtGit = !scope || this.#git.folders.some((folder) => scope.includes(folder));
    const git = looksAtGit ? await this.#git.look(this.#repositories.tops, watched ? since : undefined) : [];
    this.#unsaved ||= this.#git.isUnsaved;
    const scan: Scan = {
      changes: [],
      git: [],
      unsearched: [],
      period: [since - CLOCK_SLACK_MS, Date.now()],
      unsaved: this.#unsaved,
    };
    if (!watched) return scan;

    const isNews = ({ path }: { path: string }): boolean =>
      ![path, ...foldersAbove(path)].some((each) => knownPaths.has(each));
    scan.git = git.filter(({ folder }) => !knownPaths.has(folder));
    scan.changes = this.#withBytes(this.#withWholeDatabases(pass.results(since).filter(isNews), pass), pass);
    const named = new Set(scan.changes.map(({ path }) => path));
    for (const [path, state] of scope ? [] : this.#unkept) {
      const changed = state.folder && !named.has(path) && changedInside(path, [scan.period], SEARCHED_AT_ONCE);
      if (changed) scan.changes.push(changeInside(path, state));
      else if (state.folder && changed === undefined) scan.unsearched.push(path);
    }
    scan.changes.push(...scan.git.flatMap((change) => changesOutside(change, scan.period)));
    return scan;
  }

  search({ folders, periods }: { folders: string[]; periods: Period[] }): SeenChange[] {
    return folders.flatMap((path) => {
      const state = this.#unkept.get(path);
      return state && changedInside(path, periods, this.#options.limits.entries) ? changeInside(path, state) : [];
    });
  }

  async save(): Promise<void> {
    const { ownFolder } = this.#options;
    try {
      if (this.#unsaved) this.#store.save(this.#nodes, this.#git.save(), this.#lookedAt);
      this.#unsaved = false;
      if (!this.#tidied) this.#store.tidy(awaitedOwners(ownFolder));
      this.#tidied = true;
    } catch {
      // Only a process that is killed needs its index, and the next look tries again.
    }
    if (this.#contents.copiedBytes < SWEEP_AFTER_BYTES) return;
    this.#contents.copiedBytes = 0;
    await requestSweep(ownFolder);
  }

  /** Whether nothing would be lost if a command destroyed this path now. */
  covers(path: string): boolean {
    if (isInside(this.#options.ownFolder, path) || ![path, ...foldersAbove(path)].some((each) => this.#nodes.has(each)))
      return false;
    return !this.locked().some((each) => isInside(each.path, path) || isInside(path, each.path));
  }

  unsaved(): string[] {
    return [...this.#unkept.keys()];
  }

  locked(): Gap[] {
    const locked = new Map<string, Gap['why']>();
    for (const [path, { why }] of this.#unkept) if (kindOf(why) === 'locked') locked.set(path, why);
    for (const database of new Set([...this.#databases].map(databaseOf))) {
      const files = filesOfDatabase(database).filter((path) => this.#nodes.has(path));
      const why =
        files.map((path) => locked.get(path)).find(Boolean) ??
        (this.#contents.isInUse(database) ? 'in_use' : undefined);
      for (const path of why ? files : []) locked.set(path, why!);
    }
    for (const folder of this.#git.unpinned) locked.set(join(folder, 'objects', 'pack'), 'large');
    const counts = new Map<string, number>();
    for (const path of locked.keys()) counts.set(dirname(path), (counts.get(dirname(path)) ?? 0) + 1);
    const isCrowded = (folder: string): boolean =>
      folder !== this.#options.root && counts.get(folder)! > LOCKED_IN_A_FOLDER;
    const merged = new Map([...locked].map(([path, why]) => [isCrowded(dirname(path)) ? dirname(path) : path, why]));
    return [...merged].map(([path, why]) => ({ path, why }));
  }

  async #lookAtFiles(request: ScanRequest): Promise<Pass> {
    const { root, limits } = this.#options;
    const { scope } = request;
    this.#contents.beginLook(request);
    if (!scope) this.#lookedAt = Date.now();
    const trackedChanged = !scope && this.#repositories.refresh();
    const suspects = scope
      ? this.#checker.checkSome(this.#nodes, this.#within(scope))
      : await this.#checker.checkAll(this.#nodes);
    const pass = new Pass(this.#nodes, this.#newSurvey(), this.#contents, limits.entries);
    if (!this.#nodes.has(root)) pass.visit(root);
    this.#revisit(pass, suspects.sort());

    // A sweep, or the user, may have emptied the store since the last look.
    const missing = this.#contents.pins.takeMissing();
    const all = missing.size > 0 || trackedChanged ? [...this.#nodes] : [];
    // Git may drop what its index no longer names.
    const isUnpinned = ([path, node]: (typeof all)[number]): boolean =>
      node.loan ? !this.#contents.isSecured(path, node) : node.state.kind === 'file' && missing.has(node.state.hash);
    this.#revisit(
      pass,
      all.filter(isUnpinned).map(([path]) => path),
    );

    const rulesChanged = trackedChanged || [...pass.former.keys()].some((path) => basename(path) === '.gitignore');
    const mayBeSavedNow = ([path, { why }]: [string, Unkept]): boolean =>
      why === 'budget'
        ? this.#contents.fitsBudget(this.#nodes.get(path)?.stamp?.[1] ?? 0)
        : why === 'no_room' || why === 'in_use' || (why === 'disposable' && rulesChanged);
    this.#revisit(
      pass,
      [...this.#unkept].filter(mayBeSavedNow).map(([path]) => path),
    );
    this.#noteChanged(
      [...pass.former].filter(([path, node]) => !isDeepStrictEqual(node, this.#nodes.get(path))).map(([path]) => path),
    );
    return pass;
  }

  #newSurvey(): Survey {
    return new Survey(this.#options, this.#repositories, new IgnoreRules(this.#options.root, this.#repositories));
  }

  #within(scope: string[]): string[] {
    const paths = scope.flatMap((path) => [...foldersAbove(path), ...this.#below(path)]);
    return [...new Set(paths)].filter((path) => this.#nodes.has(path));
  }

  /** With the path itself. */
  #below(path: string): string[] {
    const node = this.#nodes.get(path);
    return node ? [path, ...(node.names ?? []).flatMap((name) => this.#below(join(path, name)))] : [];
  }

  #revisit(pass: Pass, paths: string[]): void {
    for (const path of paths) if (this.#nodes.has(path)) pass.visit(path);
  }

  #noteChanged(paths: string[]): void {
    if (paths.length === 0) return;
    this.#checker.forget();
    this.#store.markNewer(paths);
    this.#unsaved = true;
    this.#index(paths);
  }

  #index(paths: Iterable<string>): void {
    for (const path of paths) {
      const { state, database } = this.#nodes.get(path) ?? {};
      if (state?.kind === 'unkept') this.#unkept.set(path, state);
      else this.#unkept.delete(path);
      if (database) this.#databases.add(path);
      else this.#databases.delete(path);
    }
  }

  /** With each of a database's other files, also those that stayed or never were, so that all go back together. */
  #withWholeDatabases(changes: SeenChange[], pass: Pass): SeenChange[] {
    const all = new Map(changes.map((change) => [change.path, change]));
    for (const { path, at } of changes.filter(
      (each) => this.#databases.has(each.path) || pass.former.get(each.path)?.database,
    )) {
      for (const other of filesOfDatabase(databaseOf(path)).filter((each) => !all.has(each))) {
        const state = (pass.former.get(other) ?? this.#nodes.get(other))?.state ?? null;
        all.set(other, { path: other, before: state, after: state, at });
      }
    }
    return [...all.values()];
  }

  /** Both sides go into the store: the old one to come back, and the new one to merge later edits with. */
  #withBytes(changes: SeenChange[], pass: Pass): SeenChange[] {
    const files = changes.flatMap(({ path }) => [pass.former.get(path) ?? [], this.#nodes.get(path) ?? []].flat());
    this.#contents.secure(files, this.#nodes, this.#git.pinFolders);
    return changes.map((change) =>
      change.before?.kind !== 'file' || this.#contents.blobs.has(change.before.hash)
        ? change
        : { ...change, before: unkept('lost') },
    );
  }
}

function changeInside(path: string, state: Unkept): SeenChange {
  return { path, before: state, after: { ...state, version: `${state.version} changed` }, at: Date.now() };
}

/** A checkout rewrites the whole repository, of which only the open folder is saved. */
function changesOutside({ outside, top, at }: SeenGitChange, [since]: Period): SeenChange[] {
  const rewritten = outside.filter((path) => {
    const nearest = [path, ...foldersAbove(path)].map(statsOf).find(Boolean);
    return isInside(top, path) && (nearest?.ctimeMs ?? 0) >= since;
  });
  return rewritten.map((path) => ({ ...changeInside(path, { ...unkept('outside'), folder: true }), at }));
}
