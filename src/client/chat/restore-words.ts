import { t } from '@vscode/l10n';
import { type Gap, type GapReason, isLoss } from '../../protocol/changes.ts';
import type { Caveat } from '../../workspace/checkpoints/entries.ts';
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
  if (request.action === 'jump')
    return request.operationId
      ? t('Put the project back as it was after this step?')
      : t('Put the project back as it was before the first step?');
  if (request.operationId) return t('Take back this step alone?');
  return request.path
    ? t('Put {0} back as it was before this chat?', name(request.path))
    : t('Put all files back as they were before this chat?');
}

/** What a restore would do and what it would leave, in paragraphs. */
export function describePreview({ changes, gaps, git, caveats }: Preview, name: Name): string {
  const safe = changes.filter(({ conflict }) => !conflict);
  const conflicts = changes.filter(({ conflict }) => conflict);
  const lost = gaps.filter(isLoss);
  const conflictHead = t('Conflict: these may also lose changes that this chat did not make.');
  return [
    changes.length === 0 ? t('No file needs restoring.') : listChanges(safe, name),
    conflicts.length > 0 && `${conflictHead}\n${listChanges(conflicts, name)}`,
    ...git.map((each) => describeGit(each, git.length > 1 || each.isInner ? name : undefined)),
    lost.length > 0 && [t('Changed, and cannot come back:'), ...describeGaps(lost, name)].join('\n'),
    describeGaps(
      gaps.filter((gap) => !isLoss(gap)),
      name,
    ).join('\n'),
    ...caveats.map(describeCaveat),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function listChanges(changes: Preview['changes'], name: Name): string {
  const lines = changes.slice(0, LISTED_CHANGES).map(({ path, kind, from = '', folder, forGood }) => {
    const shown = name(path) + (folder ? '/' : '');
    if (kind === 'moved') return t('Move {0} back to {1}', shown, name(from));
    const deed = {
      created: t('Delete {0}', shown),
      deleted: t('Bring back {0}', shown),
      changed: t('Revert {0}', shown),
    }[kind];
    return forGood ? t('{0} (no copy of it could be kept)', deed) : deed;
  });
  if (changes.length > LISTED_CHANGES) lines.push(t('…and {0} more', changes.length - LISTED_CHANGES));
  return lines.join('\n');
}

/** A line for each reason, and for each command that makes something again. */
export function describeGaps(gaps: Gap[], name: Name): string[] {
  const lineOf: Record<GapReason, (names: string) => string> = {
    lost: (names) => t('The saved copy went missing: {0}', names),
    budget: (names) => t('Past the budget for ignored and large files: {0}', names),
    large: (names) => t('Too large: {0}', names),
    no_room: (names) => t('No room on the disk for a copy: {0}', names),
    in_use: (names) => t('A database that another program has or had open: {0}', names),
    unreadable: (names) => t('Unreadable: {0}', names),
    special: (names) => t('Not ordinary files: {0}', names),
    repository: (names) => t("A repository's own data: {0}", names),
    server_data: (names) => t("A database server's folder, which is never saved: {0}", names),
    outside: (names) => t('Outside the open folder: {0}', names),
    disposable: (names) => t('Generated files changed, and stay as they are: {0}', names),
    ignored: (names) => t('Ignored, and not watched at the time: {0}', names),
  };
  const listOf = (some: Gap[]): string =>
    some
      .slice(0, LISTED_GAPS)
      .map(({ path }) => name(path))
      .join(', ') + (some.length > LISTED_GAPS ? ` ${t('…and {0} more', some.length - LISTED_GAPS)}` : '');
  const remedies = [...new Set(gaps.flatMap(({ remedy }) => remedy ?? []))];
  return [
    ...remedies.map((remedy) =>
      t(
        'Changed, and not restored: {0}. To make that again, run "{1}".',
        listOf(gaps.filter((gap) => gap.remedy === remedy)),
        remedy,
      ),
    ),
    ...Object.entries(lineOf).flatMap(([reason, line]) => {
      const some = gaps.filter(({ why, remedy }) => why === reason && !remedy);
      return some.length > 0 ? line(listOf(some)) : [];
    }),
  ];
}

/** With `name`, it says which repository it means. */
function describeGit(
  { repository, sentences, stays, conflict }: Preview['git'][number],
  name: Name | undefined,
): string {
  const doubt =
    conflict && t("Conflict: this chat may not be who changed Git's state. It goes back only if you overwrite.");
  const text = [doubt, stays, ...sentences].filter(Boolean).join(' ');
  return name ? `${name(repository)}: ${text}` : text;
}

export function describeCaveat(caveat: Caveat): string {
  if (caveat === 'git')
    return t('A command changed Git\'s state before undo covered that. Check "git status" afterwards.');
  if (caveat === 'unwatched')
    return t('This chat also ran commands that were not watched. What they changed is not covered.');
  if (caveat === 'pruned')
    return t("This chat's oldest checkpoints were removed, after {0} days or to free space.", KEPT_DAYS);
  return t('The agent did not say what it did, so this list has all that changed during its turn outside the editor.');
}
