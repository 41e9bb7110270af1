import { type Gap, isLoss, MAX_REPORTED_CHANGES, type Observed, type PathChange } from '../../protocol/changes.ts';
import { isInside } from '../../system/paths.ts';
import type { ChatFolders } from '../chat-folders.ts';
import { namesOfChanged, type Part } from '../git/parts.ts';
import type { GitPreview } from '../git/review.ts';
import { describeChange, type Differences, netDifferences, worthListing } from './differences.ts';
import { type Caveat, type Change, type Entry, type GitChange, ofType } from './entries.ts';

/** What a restore would take back, and what it would not. Paths are as the user knows them. */
export interface Preview {
  /**
   * Each is what the chat did. With `conflict`, taking it back may also lose what someone else did. With `forGood`,
   * there is no copy of what goes.
   */
  changes: (PathChange & { conflict: boolean; forGood?: boolean })[];
  gaps: Gap[];
  /** With `isInner`, the repository is not the project's own. */
  git: (GitPreview & { isInner: boolean })[];
  caveats: Caveat[];
}

export function previewOf(
  { differences, gaps }: Differences,
  git: GitPreview[],
  stretch: Entry[],
  folders: ChatFolders,
): Preview {
  return {
    changes: worthListing(differences).map((each) => ({
      ...folders.respell(describeChange(each)),
      conflict: each.conflict !== undefined,
      ...(each.from?.kind === 'unkept' && { forGood: true }),
    })),
    gaps: gaps.map((gap) => folders.respell(gap)),
    git: git.map((each) => ({
      ...each,
      repository: folders.shown(each.repository),
      isInner: !folders.real.some((root) => isInside(each.repository, root)),
    })),
    caveats: [...new Set(stretch.filter(ofType('caveat')).map(({ about }) => about))],
  };
}

export function hasConflicts({ changes, git }: Preview): boolean {
  return [...changes, ...git].some(({ conflict }) => conflict);
}

export function changesGit({ git }: Preview): boolean {
  return git.some(({ sentences }) => sentences.length > 0);
}

/** Whether something will not be back, whatever the user chooses. */
export function fallsShort({ gaps, git, caveats }: Preview): boolean {
  return gaps.some(isLoss) || git.some(({ stays }) => stays) || caveats.some((about) => about !== 'unreported');
}

/** What some recorded changes come to, as a card or the timeline shows it. */
export function sumUp(changes: Change[], git: GitChange[], folders: ChatFolders): Observed {
  const { differences, gaps } = netDifferences(changes);
  const listed = worthListing(differences);
  const names = gitNames(git);
  return {
    changes: listed.slice(0, MAX_REPORTED_CHANGES).map((each) => folders.respell(describeChange(each))),
    total: listed.length,
    ...(gaps.length > 0 && {
      gaps: lossesFirst(gaps)
        .slice(0, MAX_REPORTED_CHANGES)
        .map((gap) => folders.respell(gap)),
    }),
    ...(names.length > 0 && { git: names }),
  };
}

function lossesFirst(gaps: Gap[]): Gap[] {
  return [...gaps.filter(isLoss), ...gaps.filter((gap) => !isLoss(gap))];
}

function gitNames(changes: GitChange[]): string[] {
  const byFolder = new Map<string, { prefix: string; parts: Map<string, Part> }>();
  for (const { folder, prefix, parts } of changes) {
    const net = byFolder.get(folder) ?? { prefix, parts: new Map<string, Part>() };
    byFolder.set(folder, net);
    for (const part of parts) net.parts.set(part.name, { ...(net.parts.get(part.name) ?? part), after: part.after });
  }
  return [
    ...new Set([...byFolder.values()].flatMap(({ prefix, parts }) => namesOfChanged([...parts.values()], prefix))),
  ];
}
