import { MAX_REPORTED_CHANGES, type Observed } from '../../protocol/changes.ts';
import { describeChange, judgeWays, worthListing } from '../checkpoints/differences.ts';
import type { Entry } from '../checkpoints/entries.ts';
import { waysBack } from '../checkpoints/ways-back.ts';
import type { SeenChange } from '../tree/types.ts';

/** Every `before` comes ahead of every `after`, which is how a journal shows that changes were seen at once. */
export function changeEntries(changes: SeenChange[], isUnsure: (change: SeenChange) => boolean): Entry[] {
  return [
    ...changes.map(({ path, before }): Entry => ({ type: 'before', path, state: before })),
    ...changes.map((each): Entry => ({
      type: 'after',
      path: each.path,
      state: each.after,
      unsure: isUnsure(each) || undefined,
    })),
  ];
}

/** What the changes of some looks come to, as a card shows it. */
export function sumUp(looks: SeenChange[][]): Observed {
  const ways = waysBack(looks.flatMap((changes) => changeEntries(changes, () => false)));
  const listed = worthListing(
    judgeWays(
      ways,
      ways.map(({ left }) => left.state),
    ).differences,
  );
  return { changes: listed.slice(0, MAX_REPORTED_CHANGES).map(describeChange), total: listed.length };
}
