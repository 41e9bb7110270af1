import { readMeta, type ToolCallMeta } from '../../protocol/meta.ts';
import { skillNamedIn } from '../instructions/skill-text.ts';
import { type Ledger, withoutRefused } from '../log/ledger.ts';
import { type ChatRecord, ofType, type RecordOf } from '../log/records.ts';
import { recordTokens } from './budget.ts';
import { isSent } from './messages.ts';

/** What neither a fold nor a summary may take from the model. */

/** Of all the skills in use together. Older ones past it can be read again. */
const MAX_SKILL_TOKENS = 64_000;

export type SkillUse = RecordOf<'user' | 'result'>;

/** Where the messages begin that the model has yet to answer. Results come with the reply that called for them. */
export function unansweredStart(window: readonly ChatRecord[]): number {
  const last = window.findLastIndex((record) => record.type === 'assistant' && isSent(record));
  const reply = window[last];
  if (reply?.type === 'assistant' && (reply.calls.length > 0 || reply.unfinished)) return last;
  const next = window.findIndex((record, index) => index > last && record.type === 'user' && !record.local);
  return next < 0 ? window.length : next;
}

/** The earliest message from which the rest fits the budget. A call is never parted from its results. */
export function recentStart(window: readonly ChatRecord[], budget: number): number {
  let start = window.length;
  let tokens = 0;
  for (let index = window.length - 1; index > 0; index--) {
    const record = window[index]!;
    tokens += recordTokens(record);
    if (tokens > budget) break;
    if (record.type === 'user' || record.type === 'assistant') start = index;
  }
  return start;
}

/** Oldest first, whether or not the model still sees them. */
export function requestsOf(ledger: Ledger): RecordOf<'user'>[] {
  return withoutRefused(ledger.records)
    .filter(ofType('user'))
    .filter(({ local }) => !local);
}

export function newestRequest(ledger: Ledger): RecordOf<'user'>[] {
  return requestsOf(ledger).slice(-1);
}

/** By name, the last use of each skill that works in the chat, newest first. */
export function skillUses(ledger: Ledger): Map<string, SkillUse> {
  const uses = new Map<string, SkillUse>();
  for (const record of withoutRefused(ledger.records).toReversed()) {
    if (record.type !== 'user' && record.type !== 'result') continue;
    const name = skillNamedIn(skillTextOf(record));
    if (name && !uses.has(name)) uses.set(name, record);
  }
  return uses;
}

/** Those of `skillUses` that stay whole. */
export function skillsInUse(ledger: Ledger): Map<string, SkillUse> {
  let left = MAX_SKILL_TOKENS;
  return new Map([...skillUses(ledger)].filter(([, use]) => (left -= recordTokens(use)) >= 0));
}

export function skillTextOf(use: SkillUse): string {
  if (use.type === 'user') return (!use.local && use.expansion) || '';
  return use.card.name === 'use_skill' ? use.text : '';
}

/** What the user said to a call: an answer, the reason for a rejection, or a remark with an approval. */
export function usersWordsIn({ card, text, said }: RecordOf<'result'>): string | undefined {
  if (card.name === 'ask_user' && card.status === 'completed') return text;
  return readMeta<ToolCallMeta>(card).rejected && text.includes('They said: ') ? text : said;
}

/** It goes by the text too, for older logs and the sandbox's questions. A file that has these words only stays longer. */
export function holdsUsersWords(result: RecordOf<'result'>): boolean {
  return (
    usersWordsIn(result) !== undefined ||
    /^\[?The user adds: |^\[.*The user rejected it\. They said: /m.test(result.text)
  );
}
