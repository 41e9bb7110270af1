import { chipOf } from '../../client/chat/view/content.ts';
import type { Chip } from '../../protocol/panel-items.ts';
import type { Attachment } from '../../protocol/panel-state.ts';
import { editorAtWork } from '../files/documents.ts';

/** More than this is rarely meant for the model, and would cost quota with every message. */
const SELECTION_CHARS = 50_000;

/** The selection in the active editor, or else the name of its file. */
export function activeContext(): Attachment | undefined {
  return describe(true);
}

export function activeChip(): Chip | null {
  const context = describe(false);
  return context ? chipOf(context) : null;
}

function describe(withText: boolean): Attachment | undefined {
  const { document, selection } = editorAtWork() ?? {};
  if (document?.uri.scheme !== 'file' || !selection) return undefined;
  const path = document.uri.fsPath;
  const { start, end } = selection;
  if (selection.isEmpty || document.offsetAt(end) - document.offsetAt(start) > SELECTION_CHARS)
    return { kind: 'link', path };
  const endLine = end.character === 0 ? end.line : end.line + 1;
  return {
    kind: 'selection',
    path,
    startLine: start.line + 1,
    endLine,
    text: withText ? document.getText(selection) : '',
  };
}
