import type { Ledger } from '../log/ledger.ts';
import { type ChatRecord, ofType, type RecordOf } from '../log/records.ts';
import { folded } from '../log/results.ts';
import { compactionThreshold, contextTokens, recordTokens, setupTokens, sumTokens } from './budget.ts';
import { holdsUsersWords, newestRequest, recentStart, skillsInUse, unansweredStart } from './must-stay.ts';

/** However small the setting, there is this much to work in beside what must stay. */
const MIN_WORK_TOKENS = 8000;
/** The newest results stay, within this share of the room to work in. */
const RECENT_SHARE = 0.15;
const MAX_RECENT_TOKENS = 24_000;
/** A shorter result says more than its folded line, for about the same price. */
const MIN_SAVED_TOKENS = 60;

export interface Sizes {
  /** What the model can hold. */
  windowTokens: number;
  /** The setting. With 0, nothing is done until the model is full. */
  compactAt: number;
}

/** What to do before the next request. Where there is a summary, the fold is only for the case that none can be written. */
export interface RoomPlan {
  fold?: RecordOf<'fold'>;
  summarize: boolean;
}

/**
 * Every change to earlier messages loses the cache, so nothing is done below the working size, and what is then done
 * must free half of the room to work in.
 */
export function planRoom(ledger: Ledger, sizes: Sizes): RoomPlan {
  const used = contextTokens(ledger);
  const full = compactionThreshold(sizes.windowTokens);
  if (!sizes.compactAt || used <= Math.min(full, sizes.compactAt)) return { summarize: used > full };
  const { size, room } = workingSize(ledger, sizes);
  if (used <= size) return { summarize: false };

  const window = ledger.window();
  // The host's count against ours, which is only an estimate. Past 2 the host counts something that no fold frees.
  const scale = Math.min(2, used / (setupTokens(ledger) + sumTokens(window)));
  const unanswered = unansweredStart(window);
  const lastStep = sumTokens(window.slice(unanswered).filter(({ type }) => type !== 'user'));
  const goal = Math.min(full, size - room / 2 + lastStep * scale);
  // The excess is the last step, which must stay for now. After the next, it can go with the rest.
  if (used <= goal) return { summarize: false };

  const recent = recentStart(window, Math.min(room * RECENT_SHARE, MAX_RECENT_TOKENS));
  const results = foldable(ledger, window.slice(0, Math.min(recent, unanswered)));
  const after = Math.round(used - scale * results.reduce((sum, result) => sum + savedTokens(result), 0));
  const callIds = results.map(({ card }) => card.toolCallId);
  const isWorthIt = after <= goal || used - after >= room / 5;
  return { fold: isWorthIt ? { type: 'fold', callIds, before: used, after } : undefined, summarize: after > goal };
}

/**
 * The size that a chat is kept under, and the room to work in that it leaves. It rises above the setting where what
 * must stay would crowd out the work, and never above what the model can hold.
 */
export function workingSize(ledger: Ledger, { windowTokens, compactAt }: Sizes): { size: number; room: number } {
  const pinned = new Set([...skillsInUse(ledger).values(), ...newestRequest(ledger)]);
  const staying = setupTokens(ledger) + sumTokens([...pinned]);
  const wanted = compactAt ? Math.max(compactAt, staying + Math.max(MIN_WORK_TOKENS, compactAt / 2)) : Infinity;
  const size = Math.min(wanted, compactionThreshold(windowTokens));
  return { size, room: Math.max(size - staying, size / 4) };
}

/** The result of an edit says what the user or a formatter made of it, so it stays with the call that it corrects. */
function foldable(ledger: Ledger, old: readonly ChatRecord[]): RecordOf<'result'>[] {
  const skills = new Set<ChatRecord>(skillsInUse(ledger).values());
  const staysWhole = (result: RecordOf<'result'>): boolean =>
    skills.has(result) || holdsUsersWords(result) || (result.card.kind === 'edit' && result.card.status !== 'failed');
  return old
    .filter(ofType('result'))
    .filter((result) => savedTokens(result) >= MIN_SAVED_TOKENS && !staysWhole(result));
}

function savedTokens(result: RecordOf<'result'>): number {
  return recordTokens(result) - recordTokens(folded(result));
}
