import { relative } from 'node:path';
import { t } from '@vscode/l10n';
import type { ConflictKind } from '../../workspace/checkpoints/differences.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { Applied, Losses, ProposedApply } from '../../workspace/worktrees/worktree.ts';

const LISTED = 10;

/** Whether to remove it may lose work. */
export function holdsWork({ files, uncovered, problem }: Losses): boolean {
  return files.length + uncovered.length > 0 || problem !== undefined;
}

export function describeLosses(
  { files, uncovered, ignored, commits, problem }: Losses,
  { folder, branch }: WorktreeRecord,
): string {
  const names = files.map(({ path, added, removed }) => `${relative(folder, path)}  +${added} −${removed}`);
  const lost = [...names, ...uncovered];
  return paragraphs([
    problem
      ? t('Its changes cannot be listed, and any that are not applied would be lost. {0}', problem)
      : (section(t('Not applied, and lost for good:'), lost) ?? t('It has no changes that are not applied.')),
    ignored.length > 0 && t('Ignored files, deleted with it: {0}', cut(ignored).join(', ')),
    commits > 0 && t('The branch {0} stays, with its commits ({1}).', branch, commits),
  ]);
}

export function nameConflicts({ conflicts }: ProposedApply): string[] {
  const reasons: Record<ConflictKind, (name: string) => string> = {
    lines: (name) => t('{0}: both changed the same lines', name),
    whole: (name) => t('{0}: both changed it, and it cannot be merged', name),
    deleted_here: (name) => t('{0}: deleted in your checkout, changed in the worktree', name),
    deleted_there: (name) => t('{0}: changed in your checkout, deleted in the worktree', name),
  };
  return conflicts.map(({ name, kind }) => reasons[kind](name));
}

export function describeConflicts(proposed: ProposedApply): string {
  const { clean, conflicts } = proposed;
  return paragraphs([
    cut(nameConflicts(proposed)).join('\n'),
    conflicts.some(({ kind }) => kind === 'lines') &&
      t('Marking puts both versions of those lines into your file, for you to choose.'),
    clean > 0 && t('Files that apply without a conflict: {0}.', clean),
    t('What is skipped stays in the worktree. You can undo Apply.'),
  ]);
}

/** Empty where all went in. */
export function describeApplied({ marked, left, failures }: Applied, { checkout }: WorktreeRecord): string {
  return paragraphs([
    section(
      t('Applied with conflict markers. Choose a side in:'),
      marked.map((path) => relative(checkout, path)),
    ),
    section(t('Not applied, and still in the worktree:'), left),
    cut(failures).join('\n'),
  ]);
}

/** What a new worktree lacks. Empty where it lacks nothing. */
export function describeLeftOut(names: string[]): string {
  return names.length === 0 ? '' : t('The worktree does not have: {0}', cut(names).join(', '));
}

function section(heading: string, lines: string[]): string | undefined {
  return lines.length > 0 ? [heading, ...cut(lines)].join('\n') : undefined;
}

function cut(lines: string[]): string[] {
  return lines.length > LISTED ? [...lines.slice(0, LISTED), t('…and {0} more', lines.length - LISTED)] : lines;
}

function paragraphs(texts: (string | false | undefined)[]): string {
  return texts.filter(Boolean).join('\n\n');
}
