import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { Review, ReviewOptions, ReviewOutcome } from '../../client/workbench.ts';
import type { FileChange } from '../../protocol/client-methods.ts';
import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { keepLineEndings, toLf } from '../../system/text/lines.ts';
import { closeTabs, tabsOf } from '../files/documents.ts';
import { findHunks, linesOf } from '../../system/text/hunks.ts';
import { notebookTextPath, type ReadOnlyTexts } from '../files/read-only-texts.ts';
import type { ProposalFiles } from './proposal-files.ts';

const TYPING_PAUSE_MS = 150;

/** One file of a review, with the two sides of its diff. */
export interface Proposal extends FileChange {
  left: vscode.Uri;
  right: vscode.Uri;
}

export interface ReviewHooks {
  /** It was shown, hidden or disposed. */
  changed(): void;
  /** Where a diff that nobody asked for is least in the way. */
  viewColumn(): vscode.ViewColumn | undefined;
}

/** One approval's proposed files, from the first diff to the closing of the last tab. */
export class OpenReview implements Review {
  readonly proposals: Proposal[];
  readonly editable: boolean;
  readonly outcome: Promise<ReviewOutcome>;
  readonly #files: ProposalFiles;
  readonly #texts: ReadOnlyTexts;
  readonly #onEdit: ReviewOptions['onEdit'];
  readonly #hooks: ReviewHooks;
  /** Whether its chat is on show. */
  shown = false;
  #editTimer: NodeJS.Timeout | undefined;
  #decide!: (outcome: ReviewOutcome | Promise<ReviewOutcome>) => void;
  #showing: Promise<unknown> = Promise.resolve();
  disposed = false;

  constructor(
    changes: FileChange[],
    { editable, onEdit }: ReviewOptions,
    files: ProposalFiles,
    texts: ReadOnlyTexts,
    hooks: ReviewHooks,
  ) {
    this.editable = editable;
    this.#onEdit = onEdit;
    this.#files = files;
    this.#texts = texts;
    this.#hooks = hooks;
    this.outcome = new Promise((resolve) => {
      this.#decide = resolve;
    });
    this.proposals = changes.map((change) => ({
      ...change,
      left: texts.add(textPath(change), async () => change.oldText ?? ''),
      right: files.add(textPath(change), change.newText, editable),
    }));
  }

  find(uri: vscode.Uri | undefined): Proposal | undefined {
    return this.proposals.find(({ left, right }) => uri?.query === right.query || uri?.query === left.query);
  }

  reportEdit(): void {
    clearTimeout(this.#editTimer);
    this.#editTimer = setTimeout(
      () => this.#onEdit(this.proposals.map((proposal) => ({ ...proposal, newText: this.#currentText(proposal) }))),
      TYPING_PAUSE_MS,
    );
  }

  setShown(shown: boolean): void {
    if (shown === this.shown || this.disposed) return;
    this.shown = shown;
    this.#hooks.changed();
    const [first] = this.proposals;
    // If this fails, the card still shows the change, and its button reports the cause.
    if (shown && first) this.show(first, { preserveFocus: true, viewColumn: this.#hooks.viewColumn() }).catch(() => {});
    else this.#showing = this.#showing.then(() => Promise.allSettled(this.proposals.map(closeDiff)));
  }

  accept(): void {
    if (!this.disposed) this.#decide(this.#asEdited());
  }

  reject(feedback?: string): void {
    this.#decide({ accepted: false, feedback });
  }

  async reveal(path?: string): Promise<void> {
    const proposal = this.proposals.find((each) => each.path === path) ?? this.proposals[0];
    if (proposal) await this.show(proposal, { viewColumn: tabsOf(proposal.right)[0]?.group.viewColumn });
  }

  /** Opens a diff at its first change. */
  show(proposal: Proposal, options: vscode.TextDocumentShowOptions): Promise<void> {
    const shown = this.#showing.then(async () => {
      const [first] = await findHunks(linesOf(proposal.oldText ?? ''), linesOf(this.#currentText(proposal)));
      if (!this.shown) return;
      const line = first?.newStart ?? 0;
      const selection = tabsOf(proposal.right).length > 0 ? undefined : new vscode.Range(line, 0, line, 0);
      const name = basename(proposal.path);
      const title = proposal.oldText === null ? t('{0} (proposed new file)', name) : t('{0} (proposed)', name);
      const all = { preview: false, selection, ...options };
      await vscode.commands.executeCommand('vscode.diff', proposal.left, proposal.right, title, all);
    });
    this.#showing = shown.catch(() => {});
    return shown;
  }

  dispose(): void {
    if (this.disposed) return;
    this.disposed = true;
    clearTimeout(this.#editTimer);
    this.shown = false;
    this.#hooks.changed();
    void this.#showing.then(() => Promise.allSettled(this.proposals.map((proposal) => this.#close(proposal))));
  }

  async #close(proposal: Proposal): Promise<void> {
    await closeDiff(proposal);
    this.#files.delete(proposal.right);
    this.#texts.remove(proposal.left);
  }

  #currentText({ right }: Proposal): string {
    return documentOf(right)?.getText() ?? this.#files.savedText(right);
  }

  async #asEdited(): Promise<ReviewOutcome> {
    const texts = this.proposals.map((proposal) => ({ ...proposal, text: this.#currentText(proposal) }));
    const edited: Record<string, string> = {};
    for (const { path, oldText, newText, text } of texts) {
      if (toLf(text) !== toLf(newText)) edited[path] = await keepLineEndings(oldText || newText, text);
    }
    return { accepted: true, edited };
  }
}

/** Our agent proposes the cells of a notebook as text, and other agents its JSON. */
function textPath({ path, newText }: FileChange): string {
  return isNotebookPath(path) ? notebookTextPath(path, newText.trimStart().startsWith('{') ? 'json' : 'cells') : path;
}

async function closeDiff({ right }: Proposal): Promise<void> {
  // Saved, in memory, it closes without a question.
  if (documentOf(right)?.isDirty) await documentOf(right)?.save();
  await closeTabs(tabsOf(right));
}

function documentOf(uri: vscode.Uri): vscode.TextDocument | undefined {
  return vscode.workspace.textDocuments.find((document) => document.uri.query === uri.query && !document.isClosed);
}
