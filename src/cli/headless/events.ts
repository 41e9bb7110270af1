import type { Chat } from '../../client/chat/chat.ts';
import { isUnfinished } from '../../client/chat/view/tool-card.ts';
import type { Delta, NoticeItem, ToolItem } from '../../protocol/panel-items.ts';

/** The lines of `--output-format stream-json` before the result. `docs/cli.md` describes them. */
export type RunEvent =
  | { type: 'start'; session_id: string; cwd: string; mode: string; model: string }
  | { type: 'text' | 'thought'; id: string; text: string }
  | {
      type: 'tool';
      id: string;
      parent_id?: string;
      kind: ToolItem['toolKind'];
      title: string;
      status: 'running' | 'completed' | 'failed' | 'refused' | 'stopped';
      exit_code?: number;
    }
  | { type: 'notice'; severity: NoticeItem['severity']; text: string }
  /** An attempt failed, and what it had sent does not count. */
  | { type: 'retract'; ids: string[] };

type ToolStatus = Extract<RunEvent, { type: 'tool' }>['status'];

/** Tells of what a chat shows from now on: each text when it is whole, and each call when it starts and ends. */
export class RunEvents {
  readonly #emit: (event: RunEvent) => void;
  /** By item id, the state in which it was last told. */
  readonly #told = new Map<string, string>();
  readonly #notices = new Set<string>();

  constructor(chat: Chat, emit: (event: RunEvent) => void) {
    this.#emit = emit;
    const { view } = chat;
    const { items } = view.transcript;
    // How an earlier run's goal ended is no news of this one.
    const verdicts = new Set(items.map((item) => item.kind === 'receipt' && item.check?.text));
    for (const item of items) if (item.kind === 'notice' && !verdicts.has(item.text)) this.#notice(item);
    view.transcript.changed.on((delta) => this.#receive(delta));
    let waited = view.wait;
    chat.changed.on(() => {
      if (view.wait !== waited && view.wait?.type === 'retry')
        emit({
          type: 'notice',
          severity: 'warning',
          text: `${view.wait.reason} (${view.wait.attempt}/${view.wait.maxAttempts})`,
        });
      waited = view.wait;
    });
  }

  /** Gives a notice, unless the chat has shown the same. */
  say(text: string): void {
    if (!this.#notices.has(text)) this.#emit({ type: 'notice', severity: 'warning', text });
  }

  #receive(delta: Delta): void {
    if (delta.op === 'remove') {
      const ids = delta.ids.filter((id) => this.#told.has(id));
      if (ids.length > 0) this.#emit({ type: 'retract', ids });
    }
    if (delta.op !== 'put') return;
    const { item } = delta;
    if (item.kind === 'tool') this.#tool(item, undefined);
    else if (item.kind === 'notice') this.#notice(item);
    else if ((item.kind === 'reply' || item.kind === 'thought') && item.done && this.#isNews(item.id, 'done'))
      this.#emit({ type: item.kind === 'reply' ? 'text' : 'thought', id: item.id, text: item.text });
  }

  #notice({ id, severity, text, detail }: NoticeItem): void {
    this.#notices.add(text);
    if (this.#isNews(id, 'done')) this.#emit({ type: 'notice', severity, text: detail ? `${text} ${detail}` : text });
  }

  #tool(card: ToolItem, parentId: string | undefined): void {
    const { id, toolKind: kind, title, exitCode, children } = card;
    const status = statusOf(card);
    if (status && this.#isNews(id, status))
      this.#emit({ type: 'tool', id, parent_id: parentId, kind, title, status, exit_code: exitCode });
    for (const child of children) this.#tool(child, id);
  }

  #isNews(id: string, state: string): boolean {
    const isNews = this.#told.get(id) !== state;
    this.#told.set(id, state);
    return isNews;
  }
}

/** Undefined until the call has passed the gate. */
function statusOf(card: ToolItem): ToolStatus | undefined {
  const { status } = card;
  if (isUnfinished(card)) return status === 'in_progress' ? 'running' : undefined;
  if (status === 'rejected') return 'refused';
  return status === 'completed' || status === 'failed' ? status : 'stopped';
}
