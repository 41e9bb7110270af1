import type { PathChange } from '../../protocol/changes.ts';
import type { ChatFolders } from '../chat-folders.ts';
import { describeChange, type Differences, worthListing } from './differences.ts';
import { type Caveat, type Entry, type EntryOf, ofType } from './entries.ts';
import type { Gap } from './path-state.ts';

/** What a restore would take back, and what it would not. Paths are as the user knows them. */
export interface Preview {
  /** Each is what the chat did. With `conflict`, taking it back may also lose what someone else did. */
  changes: (PathChange & { conflict: boolean })[];
  gaps: Gap[];
  git: Omit<EntryOf<'git'>, 'type'>[];
  caveats: Caveat[];
}

export function previewOf({ differences, gaps }: Differences, stretch: Entry[], folders: ChatFolders): Preview {
  const conflicts = new Set(differences.filter(({ conflict }) => conflict).map(({ path }) => path));
  const allGaps = [...gaps, ...stretch.filter(ofType('gaps')).flatMap((entry) => entry.gaps)];
  return {
    changes: worthListing(differences).map((each) => ({
      ...folders.respell(describeChange(each)),
      conflict: each.conflict || conflicts.has(each.movedFrom ?? ''),
    })),
    gaps: [...new Map(allGaps.map((gap) => [gap.path, folders.respell(gap)])).values()],
    git: gitMoves(stretch).map((move) => ({ ...move, repository: folders.shown(move.repository) })),
    caveats: [...new Set(stretch.filter(ofType('caveat')).map(({ about }) => about))],
  };
}

/** For each repository, from where HEAD first was to where it was last put. */
function gitMoves(stretch: Entry[]): Preview['git'] {
  const moves = new Map<string, Preview['git'][number]>();
  for (const { repository, head, staged } of stretch.filter(ofType('git'))) {
    const earlier = moves.get(repository);
    const whole = head && earlier?.head ? { from: earlier.head.from, to: head.to } : (head ?? earlier?.head);
    moves.set(repository, { repository, head: whole?.from === whole?.to ? undefined : whole, staged });
  }
  return [...moves.values()].filter(({ head, staged }) => head ?? staged);
}
