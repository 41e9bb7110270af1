import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Effect } from '../permissions/effect.ts';
import type { RepairedCall } from '../repair/calls.ts';
import { textContent } from '../tools/cards.ts';
import type { Change } from '../tools/editing/proposal.ts';
import type { Action, ToolResult } from '../tools/tool.ts';
import { approveTogether, type Clearance } from './approval.ts';
import type { Run } from './run.ts';

/** More calls than this go into a further review. */
const MAX_CALLS = 50;

export interface Outcome extends ToolResult {
  rejected?: boolean;
}

/** With neither field, the call asks for itself. With `outcome`, a later call to the same file has done its work. */
interface Turn {
  clearance?: Clearance;
  outcome?: Outcome;
}

/** One call's place in a review of several. */
export interface Seat {
  unwritten: ReadonlyMap<string, Change>;
  /** Puts the call up for review. It settles when the user has decided and the calls ahead of it are done. */
  join(card: acp.ToolCall, action: Action, effects: Effect[]): Promise<Turn>;
  /** For the call that is carried out last, the files that the others changed. Undefined for those. */
  changedBefore(): string[] | undefined;
}

interface Member {
  card: acp.ToolCall;
  effects: Effect[];
  /** Unset for an action that is no change to one file. */
  change: Change | undefined;
  /** The earlier calls to the same file, whose changes are part of this one's. */
  carried: Member[];
  go(turn: Turn): Promise<Outcome>;
}

export function isEdit({ tools }: Run, { name }: Pick<RepairedCall, 'name'>): boolean {
  return tools.some((tool) => tool.name === name && tool.kind === 'edit');
}

/** Whether this call shares a review with those just before it. */
export function joinsEdits(run: Run, earlier: readonly RepairedCall[], call: RepairedCall): boolean {
  const reviewsEach = run.scope.updates.offer.batchReview && run.scope.config.mode === 'default';
  return reviewsEach && earlier.length < MAX_CALLS && [...earlier, call].every((each) => isEdit(run, each));
}

/** Describes the calls in order, asks about all of them at once, and then carries them out in order. */
export async function reviewTogether(
  run: Run,
  calls: readonly RepairedCall[],
  complete: (call: RepairedCall, seat: Seat) => Promise<Outcome>,
): Promise<void> {
  const unwritten = new Map<string, Change>();
  let members: Member[] = [];
  const changed: string[] = [];
  for (const call of calls) {
    const changedBefore = (): string[] | undefined =>
      members.at(-1)?.card.toolCallId === call.id ? changed : undefined;
    const member = await takeSeat((join) => complete(call, { unwritten, join, changedBefore }));
    if (member) members = withMember(members, member);
    if (member?.change) unwritten.set(member.change.location.path, member.change);
  }
  unwritten.clear();

  const reviewed = members.filter(({ change }) => change);
  // After Stop or a failure, each call asks for itself, and so gets its own result.
  const clearances = await approveTogether(run, reviewed).catch((): Clearance[] => []);
  for (const member of members) {
    const outcome = await member.go({ clearance: clearances[reviewed.indexOf(member)] });
    changed.push(...(outcome.changed ?? []));
    for (const earlier of member.carried) await earlier.go({ outcome: sharedOutcome(member, outcome) });
  }
}

/** Starts a call. Undefined for one that has ended before the review, such as an edit whose text was not found. */
function takeSeat(complete: (join: Seat['join']) => Promise<Outcome>): Promise<Member | undefined> {
  return new Promise((seated, fail) => {
    const join: Seat['join'] = (card, { change }, effects) =>
      new Promise((resume) => {
        const go = (turn: Turn): Promise<Outcome> => {
          resume(turn);
          return ending;
        };
        seated({ card, effects, change, carried: [], go });
      });
    // In a later tick, so that `ending` is set before the call can join.
    const ending: Promise<Outcome> = Promise.resolve().then(() => complete(join));
    ending.then(() => seated(undefined), fail);
  });
}

/** A file is reviewed and written once, by the last call that changes it. */
function withMember(members: Member[], added: Member): Member[] {
  const earlier = members.find(({ change }) => change && change.location.path === added.change?.location.path);
  if (!earlier) return [...members, added];
  const effects = [...earlier.effects, ...added.effects];
  return members.with(members.indexOf(earlier), { ...added, effects, carried: [...earlier.carried, earlier] });
}

function sharedOutcome({ change }: Member, { failed, rejected }: Outcome): Outcome {
  const ending = rejected ? 'The user rejected them' : failed ? 'That call failed' : 'That call was carried out';
  return {
    failed,
    rejected,
    text: `This was joined to your last call on ${change?.location.name} in this reply, as one change. ${ending}: its result holds for both.`,
    content: [textContent(t('Reviewed as part of the last edit of this file, below.'))],
  };
}
