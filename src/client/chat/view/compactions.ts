import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { NoticeItem } from '../../../protocol/panel-items.ts';
import { textOf, type Transcript } from './transcript.ts';

/** Shows each compaction as one notice, which holds its summary. */
export class Compactions {
  readonly #transcript: Transcript;
  readonly #known = new Map<string, { status: string; summary: string; error?: string | null }>();

  constructor(transcript: Transcript) {
    this.#transcript = transcript;
  }

  update({ compactionId, status, summary, error }: acp.CompactionUpdate): void {
    const known = this.#known.get(compactionId);
    this.#known.set(compactionId, {
      status,
      summary: summary === undefined ? (known?.summary ?? '') : (summary ?? []).map(textOf).join(''),
      error: error === undefined ? known?.error : error,
    });
    this.#show(compactionId);
  }

  addChunk({ compactionId, content }: acp.CompactionSummaryChunk): void {
    const known = this.#known.get(compactionId) ?? { status: 'in_progress', summary: '' };
    this.#known.set(compactionId, { ...known, summary: known.summary + textOf(content) });
    this.#show(compactionId);
  }

  clear(): void {
    this.#known.clear();
  }

  /** One that is under way shows only as the chat's activity, so a turn that dies leaves nothing behind. */
  #show(compactionId: string): void {
    const { status, summary, error } = this.#known.get(compactionId)!;
    if (status !== 'completed' && status !== 'failed') return;
    const done = t('Earlier messages were summarized to make room. You can still read them here.');
    const failed = `${t('The earlier messages could not be summarized.')} ${error ?? ''}`.trim();
    const notice: NoticeItem = {
      kind: 'notice',
      id: `compaction:${compactionId}`,
      severity: status === 'failed' || error ? 'warning' : 'info',
      text: status === 'failed' ? failed : error || done,
      summary: summary || undefined,
    };
    this.#transcript.put(notice);
  }
}
