import { randomUUID } from 'node:crypto';
import type { SessionUpdate } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import type { RecordOf } from '../log/records.ts';
import type { Run } from './run.ts';

/** Shows one compaction: with ACP's own updates where the client has them, and else as a notice. */
export class CompactionView {
  readonly #run: Run;
  readonly #id = randomUUID();
  #announced = false;

  constructor(run: Run) {
    this.#run = run;
  }

  begin(): void {
    const { updates } = this.#run.scope;
    if (updates.showsCompactions && !this.#run.parentId) {
      updates.send({ sessionUpdate: 'compaction_update', compactionId: this.#id, status: 'in_progress' });
      this.#announced = true;
    } else {
      updates.event({ type: 'busy', text: t('Summarizing earlier messages…') });
    }
  }

  /** Where the turn does not go on, its own error says why. */
  fail(error: unknown, goesOn: boolean): void {
    const { scope, signal } = this.#run;
    const why = goesOn ? `${t('Nothing was dropped.')} ${errorText(error)}` : errorText(error);
    if (this.#announced) {
      const how = signal.aborted ? { status: 'cancelled' } : { status: 'failed', error: why };
      scope.updates.send({ sessionUpdate: 'compaction_update', compactionId: this.#id, ...how });
    } else if (goesOn) {
      scope.updates.notice('warning', `${t('The earlier messages could not be summarized.')} ${why}`);
    }
  }

  end(record: RecordOf<'compaction'>): void {
    const { updates } = this.#run.scope;
    if (updates.showsCompactions) return updates.send(compactionUpdate(this.#id, record));
    const { severity, title } = compactionNotice(record);
    updates.notice(severity, title);
  }
}

export function compactionUpdate(compactionId: string, record: RecordOf<'compaction'>): SessionUpdate {
  return {
    sessionUpdate: 'compaction_update',
    compactionId,
    status: 'completed',
    summary: [{ type: 'text', text: record.summary }],
    ...(record.unsummarized && { error: compactionNotice(record).title }),
  };
}

export function compactionNotice(record: RecordOf<'compaction'>): { severity: 'info' | 'warning'; title: string } {
  if (!record.unsummarized) {
    return {
      severity: 'info',
      title: t('Earlier messages were summarized to make room. You can still read them here.'),
    };
  }
  const title = t(
    'No summary could be written. To make room, the model keeps only your requests and a list of its last steps.',
  );
  return { severity: 'warning', title };
}

export function foldNotice({ callIds, before, after }: RecordOf<'fold'>, subagent?: string): string {
  const sentence = t(
    'Old tool results ({0}) were folded to save tokens: from {1} to about {2}. The model can read them again.',
    callIds.length,
    before.toLocaleString(),
    after.toLocaleString(),
  );
  return subagent ? `${subagent}: ${sentence}` : sentence;
}
