import { addTo } from '../../system/lists.ts';
import { foldersAbove } from '../../system/paths.ts';
import type { Step } from './entries.ts';
import { type Content, type Lineage, Vanished } from './lineage.ts';
import type { PathState } from './path-state.ts';

/** The steps of a plan that must be left out, given some that cannot be taken. */
export class Staying {
  readonly paths = new Set<string>();
  /** Those of `paths` that may hold all that is left of a file which cannot return to its old place. */
  readonly onlyCopies = new Set<string>();
  readonly #lineage: Lineage;
  readonly #steps: Map<string, Step>;
  /** By folder, at any depth. */
  readonly #inside = new Map<string, Step[]>();
  readonly #droppedBy = new Map<Content, Step[]>();
  /** How many paths will have a content in the end. */
  readonly #copies = new Map<Content | undefined, number>();
  /** What cannot come back, and what that was made from. */
  readonly #missed = new Set<Content>();
  /** What was made from any of `#missed`. */
  readonly #related = new Set<Content>();

  constructor(plan: Step[], lineage: Lineage) {
    this.#lineage = lineage;
    this.#steps = new Map(plan.map((step) => [step.path, step]));
    for (const step of plan) {
      for (const folder of foldersAbove(step.path)) if (this.#steps.has(folder)) addTo(this.#inside, folder, step);
      for (const content of lineage.dropped(step)) addTo(this.#droppedBy, content, step);
      this.#count(lineage.at(step.path, step.to), 1);
    }
  }

  /** These paths stay as they are, and so does all that depends on them. */
  add(paths: Iterable<string>): void {
    const waiting = new Set(paths);
    // A set's loop also visits what is added to it.
    for (const path of waiting) {
      const step = this.#steps.get(path);
      if (!step || this.paths.has(path)) continue;
      this.paths.add(path);
      for (const blocked of this.#blockedBy(step)) waiting.add(blocked.path);
      const target = this.#lineage.at(path, step.to);
      this.#count(this.#lineage.at(path, step.from), 1);
      this.#count(target, -1);
      for (const holder of this.#holdersOf(target)) {
        if (!waiting.has(holder.path)) this.onlyCopies.add(holder.path);
        waiting.add(holder.path);
      }
    }
  }

  /** This file will not be at its old place, though no step says so. */
  miss(path: string, state: PathState): void {
    const holders = this.#holdersOf(this.#lineage.at(path, state)).map((holder) => holder.path);
    for (const holder of holders) this.onlyCopies.add(holder);
    this.add(holders);
  }

  /** What stays needs the folders above it, and nothing can be put into a file or a link. */
  #blockedBy({ path, from }: Step): Step[] {
    if (from === null) return [];
    const above = foldersAbove(path).flatMap((folder) => this.#steps.get(folder) ?? []);
    const inside = from.kind === 'folder' ? [] : (this.#inside.get(path) ?? []);
    return [...above.filter(({ to }) => to?.kind !== 'folder'), ...inside];
  }

  /** The steps that would drop a version of a file which does not come back. */
  #holdersOf(target: Content | undefined): Step[] {
    if (!target || this.#copies.get(target)) return [];
    const missed = spread([target], ({ sources }) => sources, this.#missed);
    const related = spread(missed, ({ heirs }) => heirs, this.#related);
    const wanted = [target, ...missed, ...related.filter((content) => content instanceof Vanished)];
    const hasNoOtherCopy = (step: Step): boolean => !this.#copies.get(this.#lineage.at(step.path, step.from));
    const holders = wanted.flatMap((content) => this.#droppedBy.get(content) ?? []);
    return holders.filter((step) => !this.paths.has(step.path) && hasNoOtherCopy(step));
  }

  #count(content: Content | undefined, change: number): void {
    this.#copies.set(content, (this.#copies.get(content) ?? 0) + change);
  }
}

/** Adds to `seen` all that can be reached from `starts`, and returns what is new. */
function spread(starts: Content[], next: (content: Content) => Content[], seen: Set<Content>): Content[] {
  const found = new Set(starts.filter((content) => !seen.has(content)));
  for (const content of found) {
    seen.add(content);
    for (const each of next(content)) if (!seen.has(each)) found.add(each);
  }
  return [...found];
}
