import { isDeepStrictEqual } from 'node:util';
import type { Delta } from '../../protocol/panel-items.ts';
import type { EditorState, PanelState } from '../../protocol/panel-state.ts';
import type { HostMessage } from '../../protocol/panel.ts';
import type { Chat } from '../chat/chat.ts';
import type { Chats } from '../chat/chats.ts';

const FRAME_MS = 16;

/** Keeps one page in step with the active chat: a snapshot, then at most one batch of changes a frame. */
export class PanelFeed {
  readonly #chats: Chats;
  readonly #editorState: () => EditorState;
  readonly #post: (message: HostMessage) => void;
  readonly #unsubscribe: () => void;
  #shown: { chat: Chat; state: PanelState; unsubscribe: (() => void)[] } | undefined;
  #deltas: Delta[] = [];
  #timer: NodeJS.Timeout | undefined;

  constructor(chats: Chats, editorState: () => EditorState, post: (message: HostMessage) => void) {
    this.#chats = chats;
    this.#editorState = editorState;
    this.#post = post;
    this.#unsubscribe = chats.changed.on(() => this.refresh());
    this.#snapshot();
  }

  refresh(): void {
    this.#timer ??= setTimeout(() => this.flush(), FRAME_MS);
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const shown = this.#shown;
    if (shown?.chat !== this.#chats.active) return this.#snapshot();
    const state = this.#state();
    const changed = Object.entries(state).filter(
      ([key, value]) => !isDeepStrictEqual(value, shown.state[key as keyof PanelState]),
    );
    // A replay is shown in one piece when it has ended.
    const deltas = state.phase === 'opening' ? [] : this.#deltas.splice(0);
    shown.state = state;
    if (changed.length + deltas.length > 0) this.#post({ type: 'update', state: Object.fromEntries(changed), deltas });
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#unsubscribe();
    this.#leaveChat();
  }

  #snapshot(): void {
    this.#leaveChat();
    const chat = this.#chats.active;
    const state = this.#state();
    const unsubscribe = [
      chat.view.transcript.changed.on((delta) => this.#add(delta)),
      chat.outbox.draftReplaced.on((text) => this.#post({ type: 'draft', text })),
    ];
    this.#shown = { chat, state, unsubscribe };
    this.#post({ type: 'snapshot', state, items: chat.view.transcript.items, draft: chat.outbox.draft.text });
  }

  #leaveChat(): void {
    for (const unsubscribe of this.#shown?.unsubscribe ?? []) unsubscribe();
    this.#deltas = [];
  }

  #add(delta: Delta): void {
    const last = this.#deltas.at(-1);
    if (last?.op === 'append' && delta.op === 'append' && last.id === delta.id) {
      this.#deltas.splice(-1, 1, { ...last, text: last.text + delta.text });
    } else if (last?.op === 'put' && delta.op === 'put' && last.item.id === delta.item.id) {
      this.#deltas.splice(-1, 1, delta);
    } else {
      this.#deltas.push(delta);
    }
    this.refresh();
  }

  #state(): PanelState {
    const { active, all, options } = this.#chats;
    return {
      ...active.state,
      ...this.#editorState(),
      ...(active.worktree && { roots: [active.cwd, ...active.folders().additionalDirectories] }),
      agents: options.agents().map(({ id, name }) => ({ id, name })),
      others: all.flatMap(({ key, title, attention }) =>
        attention && key !== active.key ? [{ chatKey: key, title, attention }] : [],
      ),
      prompts: options.drafts.prompts,
    };
  }
}
