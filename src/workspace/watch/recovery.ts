import { randomUUID } from 'node:crypto';
import type { Operation } from '../checkpoints/entries.ts';
import type { Journal } from '../checkpoints/journal.ts';
import { titleOf } from '../checkpoints/timeline.ts';
import type { SharedParts } from '../shared-parts.ts';
import { LAST_BREATH_MS } from './activity.ts';
import type { Found } from './observer.ts';

export function operationOf({ changes, git }: Found, title: string | undefined): Operation {
  return {
    type: 'operation',
    id: randomUUID(),
    action: 'command',
    at: Date.now(),
    title: title && titleOf(title),
    changes: changes.map(({ path, before, after, unsure }) => ({ path, before, after, unsure: unsure || undefined })),
    git: git.length > 0 ? git.map(({ at: _at, outside: _outside, ...change }) => change) : undefined,
  };
}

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
      const isInTime = ({ at }: { at: number }): boolean => at < lastSign + LAST_BREATH_MS;
      const changes = scan?.changes.filter((each) => each.after === null || isInTime(each)) ?? [];
      const git = scan?.git.filter((each) => each.parts.some(({ after }) => after === null) || isInTime(each)) ?? [];
      const found = {
        changes: changes.map((each) => ({ ...each, unsure: true })),
        git: git.map((each) => ({ ...each, unsure: true })),
      };
      for (const journal of journals) {
        if (!scan) journal.append([{ type: 'caveat', about: 'unwatched' }]);
        else if (changes.length + git.length > 0) journal.append([operationOf(found, undefined)]);
      }
    }
  });
}
