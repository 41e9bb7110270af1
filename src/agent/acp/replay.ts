import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { type ThoughtMeta, withMeta } from '../../protocol/meta.ts';
import { type CallOutcome, callOutcomes } from '../log/ledger.ts';
import { type Call, type ChatRecord, ofType, type RecordOf } from '../log/records.ts';
import { compactionNotice } from '../run/prepare.ts';
import { outputContent, textContent } from '../tools/cards.ts';

/** The updates that show a saved conversation again, compacted parts included. */
export function* replay(
  records: readonly ChatRecord[],
  client: { plainOutput: boolean; showsNotices: boolean },
): Generator<acp.SessionUpdate> {
  const outcomes = callOutcomes(records);
  for (const record of records) {
    if (record.type === 'user') {
      for (const content of record.blocks) yield { sessionUpdate: 'user_message_chunk', messageId: record.id, content };
    } else if (record.type === 'assistant') {
      yield* replayReply(record);
      for (const call of record.calls) {
        for (const card of cardsOf(call, outcomes.get(call.id), !client.plainOutput))
          yield { sessionUpdate: 'tool_call', ...card };
      }
    } else if (record.type === 'compaction' && client.showsNotices) {
      yield { sessionUpdate: 'notice', ...compactionNotice(record) };
    }
  }
  const plan = records.findLast(ofType('plan'));
  if (plan) yield { sessionUpdate: 'plan', entries: plan.entries };
}

function* replayReply({
  id: messageId,
  thought,
  thoughtMs,
  text,
}: RecordOf<'assistant'>): Generator<acp.SessionUpdate> {
  if (thought) {
    const meta = withMeta<ThoughtMeta>({ durationMs: thoughtMs });
    yield { sessionUpdate: 'agent_thought_chunk', messageId, content: { type: 'text', text: thought }, ...meta };
  }
  if (text) yield { sessionUpdate: 'agent_message_chunk', messageId, content: { type: 'text', text } };
}

function cardsOf(call: Call, outcome: CallOutcome | undefined, fenced: boolean): acp.ToolCall[] {
  if (outcome?.type === 'result') {
    return [
      { ...outcome.card, content: outcome.card.content ?? [outputContent(outcome.text, fenced)] },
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
