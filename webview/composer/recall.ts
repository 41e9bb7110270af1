import { draft, setDraft, state } from '../store.ts';

/** Up and Down walk through earlier prompts, from an empty input or an unchanged one of them. True if the key did. */
export function recall(event: KeyboardEvent): boolean {
  const step = event.key === 'ArrowUp' ? -1 : event.key === 'ArrowDown' ? 1 : 0;
  if (step === 0 || event.shiftKey || event.altKey || event.ctrlKey || event.metaKey) return false;
  const text = draft.value;
  const { selectionStart: caret } = event.currentTarget as HTMLTextAreaElement;
  const movesCaret = step < 0 ? caret < text.length && text.slice(0, caret).includes('\n') : text.includes('\n', caret);
  const entries = [...state.prompts, ''];
  const index = entries.indexOf(text);
  const next = entries[index + step];
  if (movesCaret || index < 0 || next === undefined) return false;
  setDraft(next);
  return true;
}
