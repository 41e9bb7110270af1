import type { Journal } from '../checkpoints/journal.ts';
import type { SharedParts } from '../shared-parts.ts';
import { LAST_BREATH_MS } from './activity.ts';
import { changeEntries } from './scan-entries.ts';

/**
 * Records what the commands of killed processes did in these folders. The user may have been at work since, so all of
 * it is unsure, and what was written long after the kill is left out. A deletion has no time of its own.
 */
export function finishWatches(
  roots: string[],
  { activity, trees }: Pick<SharedParts, 'activity' | 'trees'>,
  journalOf: (chatId: string) => Journal,
): Promise<void> {
  return activity.takeOver(roots, async ({ owner, watching }, lastSign) => {
    for (const root of new Set(watching.flatMap((each) => each.roots))) {
      const journals = watching.filter((each) => each.roots.includes(root)).map(({ chatId }) => journalOf(chatId));
      const scan = await trees.scanFor(owner, root).catch(() => undefined);
      const changes = scan?.changes.filter(({ after, at }) => after === null || at < lastSign + LAST_BREATH_MS) ?? [];
      for (const journal of journals) {
        if (!scan) journal.append([{ type: 'caveat', about: 'unwatched' }]);
        else journal.append([...changeEntries(changes, () => true), { type: 'gaps', gaps: scan.gaps }, ...scan.git]);
      }
    }
  });
}
