import { t } from '@vscode/l10n';
import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';

export const READ_ONLY_SCHEME = 'glm-snapshot';

/** Read-only texts for one side of a diff. They keep their file's name, and so its syntax colours. */
export class ReadOnlyTexts implements vscode.Disposable {
  readonly #texts = new Map<string, () => Promise<string>>();
  readonly #registration = vscode.workspace.registerTextDocumentContentProvider(READ_ONLY_SCHEME, {
    provideTextDocumentContent: (uri) => this.#texts.get(uri.query)?.(),
  });

  /** The same `key` gives the same URI, so a diff that is already open is shown again. */
  add(path: string, text: () => Promise<string>, key: string = randomUUID()): vscode.Uri {
    this.#texts.set(key, text);
    return vscode.Uri.file(path).with({ scheme: READ_ONLY_SCHEME, query: key });
  }

  remove(uri: vscode.Uri): void {
    this.#texts.delete(uri.query);
  }

  dispose(): void {
    this.#registration.dispose();
  }
}

/** The name under which a notebook is shown as text. Under its own, it would open in the notebook editor. */
export function notebookTextPath(path: string, form: 'cells' | 'json'): string {
  return form === 'cells' ? `${path} (${t('cells')}).py` : `${path}.json`;
}
