import type { Sides } from '../../system/text/merge.ts';

/** One change that is to be taken back, of a path or of a part of Git's state. */
export interface Revision<State> {
  before: State;
  after: State;
  /** Someone else may have made it. */
  unsure?: boolean;
  /** A restore made it, so `after` may be a version from earlier on. */
  restores?: boolean;
  /** A kill cut it short, and only the next sight of the path tells whether it happened. */
  planned?: boolean;
}

export interface Rules<State> {
  same(one: State, other: State): boolean;
  /** Undefined for a conflict. */
  merge(sides: Sides<State>): Promise<{ state: State } | undefined>;
}

export interface Rollback<State> {
  /** As it would be without the revisions. With a conflict, also without what others did from then on. */
  target: State;
  /** `kept` is the version that others last left. `base` is the one that they began from, unless it is `unsure`. */
  conflict?: { kept: State; base: State; unsure?: boolean };
}

interface Version<State> extends Rollback<State> {
  state: State;
}

/**
 * The heart of every restore. Wherever a revision does not begin where the last one ended, someone else made a change,
 * and that change is merged into the version from before the first.
 */
export async function rollBack<State>(
  revisions: Revision<State>[],
  now: State,
  { same, merge }: Rules<State>,
): Promise<Rollback<State>> {
  const first = revisions[0] ? revisions[0].before : now;
  const versions: Version<State>[] = [{ state: first, target: first }];
  const current = (): Version<State> => versions.at(-1)!;
  const known = (state: State): Version<State> | undefined => versions.findLast((each) => same(each.state, state));
  const arrive = (version: Version<State>): void => {
    const isResolved = version.conflict && same(version.conflict.kept, version.target);
    versions.push(isResolved ? { ...version, conflict: undefined } : version);
  };

  const apply = ({ before, after: state, unsure, restores }: Revision<State>): void => {
    const { target, conflict } = current();
    // Overwrite ends a conflict, and the Undo of that brings it back.
    const earlier = restores ? known(state) : undefined;
    if (earlier && (conflict || earlier.conflict)) arrive(earlier);
    else if (restores) arrive({ state, target, conflict: conflict && { ...conflict, kept: state } });
    else if (!unsure) arrive({ state, target, conflict });
    else arrive({ state, target, conflict: { base: before, unsure: conflict?.unsure ?? !conflict, kept: state } });
  };

  const see = async (state: State): Promise<void> => {
    const { state: base, target, conflict } = current();
    if (same(state, base)) return;
    if (conflict) {
      // They may have taken their own change back.
      const isBack = same(state, conflict.base) && !conflict.unsure;
      return arrive({ state, target, conflict: isBack ? undefined : { base: conflict.base, kept: state } });
    }
    const merged = same(base, target) ? { state } : await merge({ base, ours: state, theirs: target });
    arrive(merged ? { state, target: merged.state } : { state, target, conflict: { base, kept: state } });
  };

  for (const [index, revision] of revisions.entries()) {
    await see(revision.before);
    const next = revisions[index + 1];
    if (!revision.planned || same(next ? next.before : now, revision.after)) apply(revision);
  }
  await see(now);
  return current();
}
