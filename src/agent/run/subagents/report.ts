import { t } from '@vscode/l10n';
import { type ToolCallMeta, withMeta } from '../../../protocol/meta.ts';
import { clip } from '../../context/clip.ts';
import { pathsChangedBy } from '../../log/file-changes.ts';
import { callOutcomes } from '../../log/ledger.ts';
import { type Call, type ChatRecord, ofType, type RecordOf } from '../../log/records.ts';
import type { Conversation } from '../../log/saved-chat.ts';
import { type SubagentLog, subagentLogs } from '../../log/subagents.ts';
import { textContent } from '../../tools/cards.ts';
import type { ToolResult } from '../../tools/tool.ts';

const TOLD_STEPS = 20;

/** Why a subagent did not finish, for the model and for the user. */
export interface Problem {
  told: string;
  shown: string;
}

/** What a subagent's records come to, for the agent that called it. */
export function report(callId: string, records: readonly ChatRecord[], problem: Problem | undefined): ToolResult {
  const changed = [...new Set(pathsChangedBy(records))];
  const answer = records.filter(ofType('assistant')).findLast((reply) => reply.text)?.text;
  const steps = [...callOutcomes(records).values()]
    .slice(-TOLD_STEPS)
    .map(({ type, card }) => `- ${clip(card.title, 200)} (${type === 'result' ? card.status : 'effect unknown'})`);
  const lines = [
    problem && `${problem.told} To let it go on with all that it knows, call task with resume "${callId}".`,
    answer,
    problem && steps.length > 0 && `Its last steps:\n${steps.join('\n')}`,
    changed.length > 0 && `Files changed: ${changed.join(', ')}`,
  ];
  return {
    text: lines.filter(Boolean).join('\n\n'),
    content: [answer, problem?.shown].flatMap((text) => (text ? textContent(text) : [])),
    failed: problem !== undefined,
    changed,
    tokens: tokensOf(records),
  };
}

export function tokensOf(records: readonly ChatRecord[]): number {
  return records
    .filter(ofType('assistant'))
    .reduce((sum, { usage }) => sum + (usage ? usage.input + usage.output : 0), 0);
}

/** Gives a result to each subagent that a crash or a reload cut short, so that the model learns what it had done. */
export function settleInterrupted(chat: Conversation): void {
  const { records } = chat.ledger;
  const lastReply = records.findLastIndex((record) => record.type === 'assistant' && !record.local);
  const reply = records[lastReply];
  if (reply?.type !== 'assistant') return;
  const since = records.slice(lastReply);
  const [logs, outcomes] = [subagentLogs(since), callOutcomes(since)];
  for (const call of reply.calls) {
    const log = logs.get(call.id);
    if (log && outcomes.get(call.id)?.type !== 'result') chat.append(interruptedResult(call, log));
  }
}

/** It names no changed paths: those are in the subagent's own records, in their place before any restore. */
export function interruptedResult({ id, name }: Call, { opening, records }: SubagentLog): RecordOf<'result'> {
  const problem = { told: 'It was interrupted.', shown: t('Interrupted. Its work so far is kept.') };
  const { text, content, tokens } = report(id, records, problem);
  const meta = withMeta<ToolCallMeta>({ stopped: true, tokens });
  const card = { toolCallId: id, name, title: opening.title, status: 'failed' as const, content, ...meta };
  return { type: 'result', card, text };
}
