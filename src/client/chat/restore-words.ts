import { t } from '@vscode/l10n';
import type { Caveat } from '../../workspace/checkpoints/entries.ts';
import type { Gap, GapReason } from '../../workspace/checkpoints/path-state.ts';
import type { Preview } from '../../workspace/checkpoints/preview.ts';
import { KEPT_DAYS } from '../../workspace/store/sweep.ts';
import type { RestoreSubject } from '../workbench.ts';

const LISTED_CHANGES = 12;
const LISTED_GAPS = 8;

type Name = (path: string) => string;

export function restoreQuestion(request: RestoreSubject, name: Name): string {
  if (request.action === 'unapply') return t('Take the last Apply out of your checkout?');
  if (request.action === 'undo') return t('Undo the restore?');
  if (request.action === 'rewind') return t('Put the files back as they were before this message?');
  return request.path
    ? t('Put {0} back as it was before this chat?', name(request.path))
    : t('Put all files back as they were before this chat?');
}

/** What a restore would do and what it would leave, in paragraphs. */
export function describePreview({ changes, gaps, git, caveats }: Preview, name: Name): string {
  const safe = changes.filter(({ conflict }) => !conflict);
  const conflicts = changes.filter(({ conflict }) => conflict);
  const conflictHead = t('Conflict: these may also lose changes that this chat did not make.');
  return [
    changes.length === 0 ? t('No file needs restoring.') : listChanges(safe, name),
    conflicts.length > 0 && `${conflictHead}\n${listChanges(conflicts, name)}`,
    gaps.length > 0 && `${t('Not covered, so left as they are:')}\n${listGaps(gaps, name)}`,
    ...git.map((move) => describeGit(move, name)),
    ...caveats.map(describeCaveat),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function listChanges(changes: Preview['changes'], name: Name): string {
  const lines = changes.slice(0, LISTED_CHANGES).map(({ path, kind, from = '', folder }) => {
    const shown = name(path) + (folder ? '/' : '');
    if (kind === 'moved') return t('Move {0} back to {1}', shown, name(from));
    if (kind === 'created') return t('Delete {0}', shown);
    return kind === 'deleted' ? t('Bring back {0}', shown) : t('Revert {0}', shown);
  });
  if (changes.length > LISTED_CHANGES) lines.push(t('…and {0} more', changes.length - LISTED_CHANGES));
  return lines.join('\n');
}

function listGaps(gaps: Gap[], name: Name): string {
  const lineOf: Record<GapReason, (names: string) => string> = {
    lost: (names) => t('Deleted with the repository that held them: {0}', names),
    large: (names) => t('Too large: {0}', names),
    no_room: (names) => t('No room on the disk for a copy: {0}', names),
    in_use: (names) => t('A database that another program had open: {0}', names),
    unreadable: (names) => t('Unreadable: {0}', names),
    special: (names) => t('Not ordinary files: {0}', names),
    repository: (names) => t("Git's own data: {0}", names),
    ignored: (names) => t('Ignored: {0}', names),
  };
  return Object.entries(lineOf)
    .flatMap(([reason, line]) => {
      const names = gaps.filter(({ why }) => why === reason).map(({ path }) => name(path));
      const more = names.length > LISTED_GAPS ? ` ${t('…and {0} more', names.length - LISTED_GAPS)}` : '';
      return names.length > 0 ? line(names.slice(0, LISTED_GAPS).join(', ') + more) : [];
    })
    .join('\n');
}

function describeGit({ repository, head }: Preview['git'][number], name: Name): string {
  return head
    ? t(
        'A command moved HEAD in "{0}" from {1} to {2}. Only files are restored, so HEAD stays there.',
        name(repository),
        head.from,
        head.to,
      )
    : t(
        'A command changed what is staged in "{0}". Only files are restored, so check "git status" afterwards.',
        name(repository),
      );
}

function describeCaveat(caveat: Caveat): string {
  if (caveat === 'unwatched')
    return t('This chat also ran commands that were not watched. What they changed is not covered.');
  if (caveat === 'pruned')
    return t("This chat's oldest checkpoints were removed, after {0} days or to free space.", KEPT_DAYS);
  return t('The agent did not say what it did, so this list has all that changed during its turn outside the editor.');
}
