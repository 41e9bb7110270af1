import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { foldersAbove, isInside } from '../../system/paths.ts';
import { OpenFiles } from '../../system/process/open-files.ts';
import { type Gap, unkept } from '../checkpoints/path-state.ts';
import { Blobs } from '../store/blobs.ts';
import { requestSweep } from '../store/sweep.ts';
import { awaitedOwners } from '../watch/activity.ts';
import { Contents } from './contents.ts';
import { IgnoreRules } from './ignore-rules.ts';
import { Pass } from './pass.ts';
import { Repositories } from './repositories.ts';
import type { GitPosition } from './repository.ts';
import { StampChecker } from './stamp-checker.ts';
import { Survey } from './survey.ts';
import { TreeStore } from './tree-store.ts';
import type { Nodes, Scan, ScanRequest, SeenChange, TreeOptions } from './types.ts';

const SWEEP_AFTER_BYTES = 256 * 1024 * 1024;
const NAMED_GAPS = 100;

/** One workspace folder as it was last seen, such that each covered file's bytes can be had again. */
export class Tree {
  readonly #options: TreeOptions;
  readonly #repositories: Repositories;
  readonly #contents: Contents;
  readonly #store: TreeStore;
  readonly #checker = new StampChecker();
  #nodes: Nodes = new Map();
  #positions: Record<string, GitPosition> = {};
  /** The folders whose insides are never looked at. */
  readonly #leftOut = new Map<string, Gap>();
  /** The files that could not be saved for a reason that may pass. */
  readonly #retried = new Set<string>();
  #lookedAt = 0;
  #unsaved = true;
  #tidied = false;

  constructor(options: TreeOptions) {
    this.#options = options;
    this.#repositories = new Repositories(options);
    this.#contents = new Contents(options, this.#repositories);
    this.#store = new TreeStore(options);
  }

  build(): boolean {
    const { root, limits } = this.#options;
    this.#lookedAt = Date.now();
    const survey = this.#newSurvey();
    const first = survey.look(root);
    const all = first ? survey.walk(first, limits.entries) : [];
    if (!all || !this.#contents.admit(all)) return false;
    const earlier = this.#store.takeBase();
    for (const sighting of all)
      this.#nodes.set(sighting.path, this.#contents.capture(sighting, earlier.get(sighting.path)));
    const paths = new Set([...earlier.keys(), ...this.#nodes.keys()]);
    this.#store.markNewer([...paths].filter((path) => !isDeepStrictEqual(earlier.get(path), this.#nodes.get(path))));
    this.#noteLeftOut(paths);
    this.#positions = this.#repositories.positions;
    return true;
  }

  adopt(owner: string): boolean {
    const saved = this.#store.read(owner);
    if (!saved) return false;
    this.#nodes = saved.nodes;
    this.#positions = saved.positions;
    this.#noteLeftOut(this.#nodes.keys());
    const { blobs } = this.#contents;
    const ofVersion1 = new Blobs(blobs.folder, [join(this.#options.store, 'copies')]);
    for (const [path, node] of this.#nodes) {
      if (node.state.kind === 'file' && !node.loan) blobs.keepFrom(ofVersion1, node.state.hash);
      if (basename(path) === '.git') this.#repositories.notice(dirname(path));
      const lender = node.loan && this.#repositories.around(dirname(path));
      if (lender) lender.lends = true;
    }
    return true;
  }

  async scan({ scope, watched, known, ownGroups }: ScanRequest): Promise<Scan> {
    this.#contents.openFiles = new OpenFiles(ownGroups);
    const { root, limits } = this.#options;
    const since = this.#lookedAt;
    const earlier = this.#positions;
    if (!scope) {
      this.#lookedAt = Date.now();
      this.#repositories.refresh();
    }
    const suspects = scope
      ? this.#checker.checkSome(this.#nodes, this.#within(scope))
      : await this.#checker.checkAll(this.#nodes);
    const pass = new Pass(this.#nodes, this.#newSurvey(), this.#contents, limits.entries);
    if (!this.#nodes.has(root)) pass.visit(root);
    for (const path of suspects.sort()) if (this.#nodes.has(path)) pass.visit(path);
    this.#pinAgain(pass);

    if (!scope) this.#positions = this.#repositories.positions;
    const gitChanged = !isDeepStrictEqual(earlier, this.#positions);
    if (gitChanged) this.#revisit(pass, (path) => this.#loanHasLapsed(path));
    if (gitChanged || [...pass.former.keys()].some((path) => basename(path) === '.gitignore'))
      this.#revisit(pass, (path) => this.#leftOut.has(path));
    this.#noteChanged([...pass.former.keys()]);
    this.#unsaved ||= gitChanged;
    if (!watched) return { changes: [], gaps: [], git: [], unsaved: this.#unsaved };

    const knownPaths = new Set(known);
    const isNews = ({ path }: { path: string }): boolean =>
      ![path, ...foldersAbove(path)].some((each) => knownPaths.has(each));
    const { changes, gaps } = pass.results(since);
    const standing = scope ? [] : [...this.#leftOut.values()].sort((a, b) => a.path.length - b.path.length);
    return {
      changes: this.#keepOldBytes(changes.filter(isNews), pass),
      gaps: [...gaps.filter(isNews), ...standing].slice(0, NAMED_GAPS),
      git: scope ? [] : this.#repositories.movesSince(earlier),
      unsaved: this.#unsaved,
    };
  }

  async save(): Promise<void> {
    const { ownFolder } = this.#options;
    try {
      if (this.#unsaved) this.#store.save(this.#nodes, this.#positions);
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

  /** Whether all that is at this path now could be brought back. */
  covers(path: string): boolean {
    const nearest = [path, ...foldersAbove(path)].find((each) => this.#nodes.has(each));
    if (nearest === undefined || isInside(this.#options.ownFolder, path)) return false;
    if (nearest !== path) return this.#nodes.get(nearest)!.state.kind === 'folder';
    return this.#below(path).every((each) => this.#nodes.get(each)!.state.kind !== 'unkept');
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

  #revisit(pass: Pass, isDue: (path: string) => boolean): void {
    for (const path of [...this.#nodes.keys()].filter(isDue)) if (this.#nodes.has(path)) pass.visit(path);
  }

  /** A sweep, or the user, may have emptied the store since the last look. */
  #pinAgain(pass: Pass): void {
    for (const path of this.#retried) if (this.#nodes.has(path)) pass.visit(path);
    const missing = this.#contents.pins.takeMissing();
    if (missing.size === 0) return;
    this.#revisit(pass, (path) => {
      const { state } = this.#nodes.get(path)!;
      return state.kind === 'file' && missing.has(state.hash);
    });
  }

  /** Git may drop what its index no longer names. */
  #loanHasLapsed(path: string): boolean {
    const node = this.#nodes.get(path)!;
    return node.loan !== undefined && !this.#contents.isSecured(path, node);
  }

  #noteChanged(paths: string[]): void {
    if (paths.length === 0) return;
    this.#checker.forget();
    this.#store.markNewer(paths);
    this.#unsaved = true;
    this.#noteLeftOut(paths);
  }

  #noteLeftOut(paths: Iterable<string>): void {
    for (const path of paths) {
      const state = this.#nodes.get(path)?.state;
      if (state?.kind === 'unkept' && state.why === 'ignored' && !state.version)
        this.#leftOut.set(path, { path, why: state.why });
      else this.#leftOut.delete(path);
      if (state?.kind === 'unkept' && ['no_room', 'in_use'].includes(state.why)) this.#retried.add(path);
      else this.#retried.delete(path);
    }
  }

  #keepOldBytes(changes: SeenChange[], pass: Pass): SeenChange[] {
    const { blobs } = this.#contents;
    const former: Nodes = new Map();
    for (const { path, before } of changes) if (before?.kind === 'file') former.set(path, pass.former.get(path)!);
    this.#contents.secure(former, this.#nodes);
    return changes.map((change) =>
      change.before?.kind !== 'file' || blobs.has(change.before.hash) ? change : { ...change, before: unkept('lost') },
    );
  }
}
