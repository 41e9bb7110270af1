import { computed, type ReadonlySignal, signal } from '@preact/signals';
import type { TimelinePage } from '../src/protocol/changes.ts';
import type { HistoryPage, Mention, PanelState } from '../src/protocol/panel-state.ts';
import type { PageRequest } from '../src/protocol/panel.ts';
import { Rows } from './rows.ts';

const host = acquireVsCodeApi();

/** Unset until the first snapshot. */
export const panel = signal<PanelState | undefined>(undefined);
export const rows = new Rows();
export const draft = signal('');
export const screen = signal<'chat' | 'history' | 'timeline'>('chat');
export const timeline = signal<TimelinePage | undefined>(undefined);
export const history = signal<HistoryPage | undefined>(undefined);
export const mentions = signal<{ query: string; mentions: Mention[] }>({ query: '', mentions: [] });
/** What a screen reader is told next. */
export const announcement = signal('');
/** Counters that ask a component to act. */
export const focusRequests = signal(0);
export const followRequests = signal(0);
export const historyChanges = signal(0);

const fields = new Map<keyof PanelState, ReadonlySignal<unknown>>();

/** The host's state, once it has come. Reading a field subscribes a component to that field alone. */
export const state = new Proxy({} as PanelState, {
  get(_, key: keyof PanelState) {
    if (!fields.has(key))
      fields.set(
        key,
        computed(() => panel.value?.[key]),
      );
    return fields.get(key)?.value;
  },
});

export function post(request: PageRequest): void {
  host.postMessage({ ...request, chatKey: panel.peek()?.chatKey ?? '' });
}

export function setDraft(text: string): void {
  draft.value = text;
  post({ type: 'draft', text });
}
