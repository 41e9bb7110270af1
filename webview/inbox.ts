import { batch } from '@preact/signals';
import { t } from '@vscode/l10n';
import type { Delta } from '../src/protocol/panel-items.ts';
import type { PanelState } from '../src/protocol/panel-state.ts';
import type { HostMessage } from '../src/protocol/panel.ts';
import { attachEncodedImage } from './composer/files.ts';
import {
  announcement,
  draft,
  focusRequests,
  followRequests,
  history,
  historyChanges,
  mentions,
  panel,
  post,
  rows,
  screen,
  timeline,
} from './store.ts';
import { characterStart } from './format.ts';

const SPOKEN_CHARS = 2000;
/** A hidden page gets no frames. */
const HIDDEN_DELAY_MS = 250;

let waiting: HostMessage[] = [];
let frame = 0;
let timer = 0;
/** The last reply or notice of the running turn. */
let lastWords = '';

/** Applies the host's messages, all those of a frame at once. */
export function connect(): void {
  window.addEventListener('message', ({ data }: MessageEvent<HostMessage>) => {
    if (waiting.push(data) > 1) return;
    frame = requestAnimationFrame(drain);
    timer = setTimeout(drain, HIDDEN_DELAY_MS);
  });
  const tellFocus = (): void => post({ type: 'focus', focused: document.hasFocus() });
  window.addEventListener('focus', tellFocus);
  window.addEventListener('blur', tellFocus);
  post({ type: 'ready' });
  tellFocus();
}

function drain(): void {
  cancelAnimationFrame(frame);
  clearTimeout(timer);
  const messages = waiting;
  waiting = [];
  const focused = document.activeElement;
  batch(() => messages.forEach(apply));
  // A button that goes away with its job done must not take the keyboard's place with it.
  setTimeout(() => {
    if (!focused?.isConnected && document.hasFocus() && document.activeElement === document.body) focusRequests.value++;
  });
}

function apply(message: HostMessage): void {
  switch (message.type) {
    case 'snapshot':
      panel.value = message.state;
      draft.value = message.draft;
      lastWords = '';
      announcement.value = '';
      return rows.reset(message.items);
    case 'update':
      return update(message.state, message.deltas);
    case 'draft':
      draft.value = message.text;
      return;
    case 'showChat':
      screen.value = 'chat';
      (message.focus ? focusRequests : followRequests).value++;
      return;
    case 'showHistory':
      screen.value = 'history';
      return;
    case 'showTimeline':
      screen.value = 'timeline';
      return;
    case 'timeline':
      timeline.value = message.page;
      return;
    case 'historyChanged':
      historyChanges.value++;
      return;
    case 'history':
      history.value = message.page;
      return;
    case 'mentions':
      mentions.value = message;
      return;
    case 'image':
      return void attachEncodedImage(message.label, message.data);
  }
}

function update(change: Partial<PanelState>, deltas: Delta[]): void {
  const before = panel.peek();
  if (!before) return;
  if (Object.keys(change).length > 0) panel.value = { ...before, ...change };
  for (const delta of deltas) {
    rows.apply(delta);
    if (delta.op === 'put' && (delta.item.kind === 'reply' || delta.item.kind === 'notice'))
      lastWords = delta.item.text;
  }
  // A quick failure begins and ends between two updates, so the turn is never seen to run.
  const ended = change.turn === 'idle' || (panel.peek()?.turn === 'idle' && !change.phase && lastWords !== '');
  const [approval] = change.approvals ?? [];
  if (approval && approval.id !== before.approvals[0]?.id) {
    announcement.value = t(
      'Waiting for you: {0}',
      spoken([approval.body || approval.title, approval.warning].join(' ')),
    );
  } else if (ended) {
    announcement.value = spoken(lastWords) || t('Finished.');
  } else if (change.turn === 'running') {
    announcement.value = '';
  }
  if (panel.peek()?.turn === 'idle') lastWords = '';
}

function spoken(text: string): string {
  return text.slice(0, characterStart(text, SPOKEN_CHARS));
}
