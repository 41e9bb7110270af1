import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { severityOf } from '../../protocol/goal.ts';
import { type ReplyMeta, type ThoughtMeta, withMeta } from '../../protocol/meta.ts';
import { type CallOutcome, callOutcomes } from '../log/ledger.ts';
import { type Call, type ChatRecord, ofType, type RecordOf, unwrapped } from '../log/records.ts';
import { type SubagentLog, subagentLogs } from '../log/subagents.ts';
import { compactionNotice, compactionUpdate, foldNotice } from '../run/compaction-view.ts';
import type { Updates } from '../run/scope.ts';
import { interruptedResult } from '../run/subagents/report.ts';
import { inCard, outputContent, textContent, withImages } from '../tools/cards.ts';

/** What the replay of a call needs beside the call. */
interface Surroundings {
  outcomes: Map<string, CallOutcome>;
  subagents: Map<string, SubagentLog>;
  fenced: boolean;
}

/** The updates that show a saved conversation again, compacted parts included. */
export function* replay(
  records: readonly ChatRecord[],
  client: Pick<Updates, 'offer' | 'showsNotices' | 'showsCompactions'>,
): Generator<acp.SessionUpdate> {
  const around = {
    outcomes: callOutcomes(records),
    subagents: subagentLogs(records),
    fenced: !client.offer.plainOutput,
  };
  for (const [index, record] of records.entries()) {
    const own = unwrapped(record);
    if (record.type === 'user') {
      for (const content of record.blocks) yield { sessionUpdate: 'user_message_chunk', messageId: record.id, content };
    } else if (record.type === 'assistant') {
      yield* replayReply(record);
      for (const call of record.calls) yield* replayCall(call, undefined, around);
    } else if (record.type === 'compaction' && client.showsCompactions) {
      yield compactionUpdate(`compaction-${index}`, record);
    } else if (record.type === 'compaction' && client.showsNotices) {
      yield { sessionUpdate: 'notice', ...compactionNotice(record) };
    } else if (own.type === 'fold' && client.showsNotices) {
      const subagent = record.type === 'sub' ? around.subagents.get(record.callId)?.opening.agent : undefined;
      yield { sessionUpdate: 'notice', severity: 'info', title: foldNotice(own, subagent) };
    } else if (record.type === 'round' && record.end && client.showsNotices) {
      yield { sessionUpdate: 'notice', severity: severityOf(record.end), title: record.end.text };
    }
  }
  const plan = records.findLast(ofType('plan'));
  if (plan) yield { sessionUpdate: 'plan', entries: plan.entries };
}

function* replayCall(call: Call, parentId: string | undefined, around: Surroundings): Generator<acp.SessionUpdate> {
  const place = (update: acp.SessionUpdate): acp.SessionUpdate => (parentId ? inCard(parentId, update) : update);
  const outcome = around.outcomes.get(call.id);
  const subagent = around.subagents.get(call.id);
  if (!subagent) {
    for (const card of cardsOf(call, outcome, around.fenced)) yield place({ sessionUpdate: 'tool_call', ...card });
    return;
  }
  const { opening, records } = subagent;
  yield place({ sessionUpdate: 'subagent_update', sessionId: call.id, title: opening.title, state: { state: 'idle' } });
  yield place({
    sessionUpdate: 'tool_call',
    ...(outcome?.type === 'result' ? outcome : interruptedResult(call, subagent)).card,
  });
  const inside = { ...around, outcomes: callOutcomes(records) };
  for (const reply of records.filter(ofType('assistant'))) {
    for (const update of replayReply(reply)) yield inCard(call.id, update);
    for (const inner of reply.calls) yield* replayCall(inner, call.id, inside);
  }
}

function* replayReply({
  id: messageId,
  thought,
  thoughtMs,
  text,
  report,
}: RecordOf<'assistant'>): Generator<acp.SessionUpdate> {
  if (thought) {
    const meta = withMeta<ThoughtMeta>({ durationMs: thoughtMs });
    yield { sessionUpdate: 'agent_thought_chunk', messageId, content: { type: 'text', text: thought }, ...meta };
  }
  const figures = report && withMeta<ReplyMeta>({ report });
  if (text) yield { sessionUpdate: 'agent_message_chunk', messageId, content: { type: 'text', text }, ...figures };
}

function cardsOf(call: Call, outcome: CallOutcome | undefined, fenced: boolean): acp.ToolCall[] {
  if (outcome?.type === 'result') {
    return [
      {
        ...outcome.card,
        content: withImages(outcome.card.content ?? [outputContent(outcome.text, fenced)], outcome.images),
      },
      ...(outcome.children ?? []),
    ];
  }
  const why = outcome ? t('Interrupted while it ran. It may have taken effect.') : t('Interrupted before it ran.');
  return [
    {
      toolCallId: call.id,
      name: call.name,
      title: call.name,
      ...outcome?.card,
      status: 'failed',
      content: [textContent(why)],
    },
  ];
}
