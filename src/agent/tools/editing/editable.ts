import { isNotebookPath } from '../../../system/notebook/cell-text.ts';
import type { Notebook } from '../../../system/notebook/notebook.ts';
import type { ProjectAccess } from '../../project/project-access.ts';

/** A file as the model reads and edits it and the user reviews it: its text or, for a notebook, that of its cells. */
export interface Editable {
  text: string;
  /** What the file itself holds. */
  stored: string;
  notebook?: Notebook;
  /** What the file must hold for `text` to be this. */
  store(text: string): string;
}

/** A damaged notebook is plain text, so that it can be mended. An empty file is a notebook with no cells. */
export async function editableOf(path: string, stored: string): Promise<Editable> {
  if (isNotebookPath(path)) {
    const { EMPTY_NOTEBOOK, Notebook } = await import('../../../system/notebook/notebook.ts');
    const notebook = Notebook.parse(stored.trim() ? stored : EMPTY_NOTEBOOK);
    if (notebook) return { text: notebook.text, stored, notebook, store: (text) => notebook.withText(text) };
  }
  return { text: stored, stored, store: (text) => text };
}

/** Undefined where there is no such file. */
export async function readEditable(
  project: ProjectAccess,
  path: string,
  signal?: AbortSignal,
): Promise<Editable | undefined> {
  const stored = await project.readText(path, signal);
  return stored === undefined ? undefined : editableOf(path, stored);
}
