import { Ledger } from './ledger.ts';
import type { ChatRecord, RecordOf } from './records.ts';
import type { Conversation } from './saved-chat.ts';

/** What one call to a subagent left in the chat's log. */
export interface SubagentLog {
  opening: RecordOf<'subagent'>;
  records: ChatRecord[];
}

/** By call, at every depth, in the order in which they began. */
export function subagentLogs(records: readonly ChatRecord[]): Map<string, SubagentLog> {
  const logs = new Map<string, SubagentLog>();
  for (const record of records) {
    if (record.type === 'subagent') logs.set(record.callId, { opening: record, records: [] });
    if (record.type === 'sub') logs.get(record.callId)?.records.push(record.record);
  }
  return logs;
}

/** The conversation of a subagent. Each record is in the chat's log before the subagent acts on it. */
export function subConversation(chat: Conversation, callId: string, earlier: readonly ChatRecord[]): Conversation {
  const ledger = new Ledger(earlier);
  return {
    ledger,
    append(...records) {
      chat.append(
        ...records.map((record): ChatRecord => (record.type === 'sub' ? record : { type: 'sub', callId, record })),
      );
      for (const record of records) ledger.add(record);
    },
  };
}

/** All that the subagent of this call knows, with the restores that the user has made meanwhile. */
export function recordsToResume(records: readonly ChatRecord[], callId: string): ChatRecord[] {
  const logs = subagentLogs(records);
  const calls = new Set<string>();
  for (let id: string | undefined = callId; id && !calls.has(id); id = logs.get(id)?.opening.resumes) calls.add(id);
  const start = records.findIndex((record) => record.type === 'subagent' && calls.has(record.callId));
  return records.slice(start).flatMap((record): ChatRecord[] => {
    if (record.type === 'sub' && calls.has(record.callId)) return [record.record];
    return record.type === 'restore' ? [record] : [];
  });
}
