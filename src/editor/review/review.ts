import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { Review, ReviewOptions, ReviewOutcome } from '../../client/workbench.ts';
import type { FileChange } from '../../protocol/client-methods.ts';
import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { keepLineEndings, toLf } from '../../system/text/lines.ts';
import { allTabs, closeTabs, editorUri, tabsOf, tabUri } from '../files/documents.ts';
import { findHunks, linesOf } from '../../system/text/hunks.ts';
import { notebookTextPath, type ReadOnlyTexts } from '../files/read-only-texts.ts';
import { settled } from '../files/settled.ts';
import { isMultiDiffOf, openMultiDiff } from './multi-diff.ts';
import type { ProposalFiles } from './proposal-files.ts';
import type { UserFocus } from './user-focus.ts';

const TYPING_PAUSE_MS = 150;

/** One file of a review, with the two sides of its diff. */
export interface Proposal extends FileChange {
  left: vscode.Uri;
  right: vscode.Uri;
}

export interface ReviewHooks {
  /** It was shown, hidden or disposed, or a file was left out. */
  changed(): void;
  focus: UserFocus;
}

/** One approval's proposed files, from the first diff to the closing of the last tab. */
export class OpenReview implements Review {
  readonly proposals: Proposal[];
  readonly editable: boolean;
  readonly choice: ReviewOptions['files'];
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
    { editable, onEdit, files: choice }: ReviewOptions,
    files: ProposalFiles,
    texts: ReadOnlyTexts,
    hooks: ReviewHooks,
  ) {
    this.editable = editable;
    this.choice = choice;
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

  owns(tab: vscode.Tab): boolean {
    return this.find(tabUri(tab)) !== undefined || this.#isList(tab);
  }

  refresh(): void {
    this.#hooks.changed();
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
    // If this fails, the card still shows the change, and its button reports the cause.
    if (shown) this.#showUnasked().catch(() => {});
    else this.#showing = this.#showing.then(() => this.#closeTabs());
  }

  accept(): void {
    if (!this.disposed) this.#decide(this.#asEdited());
  }

  reject(feedback?: string): void {
    this.#decide({ accepted: false, feedback });
  }

  async reveal(path?: string): Promise<void> {
    if (path === undefined && this.proposals.length > 1) return this.#inTurn(() => this.#showList());
    const proposal = this.proposals.find((each) => each.path === path) ?? this.proposals[0];
    if (proposal) await this.show(proposal, { viewColumn: tabsOf(proposal.right)[0]?.group.viewColumn });
  }

  /** Opens a diff at its first change. */
  show(proposal: Proposal, options: vscode.TextDocumentShowOptions): Promise<void> {
    return this.#inTurn(async () => {
      const [first] = await findHunks(linesOf(proposal.oldText ?? ''), linesOf(this.#currentText(proposal)));
      if (!this.shown) return;
      const line = first?.newStart ?? 0;
      const selection = tabsOf(proposal.right).length > 0 ? undefined : new vscode.Range(line, 0, line, 0);
      const name = basename(proposal.path);
      const title = proposal.oldText === null ? t('{0} (proposed new file)', name) : t('{0} (proposed)', name);
      const all = { preview: false, selection, ...options };
      await vscode.commands.executeCommand('vscode.diff', proposal.left, proposal.right, title, all);
    });
  }

  dispose(): void {
    if (this.disposed) return;
    this.disposed = true;
    clearTimeout(this.#editTimer);
    this.shown = false;
    this.#hooks.changed();
    void this.#inTurn(async () => {
      await this.#closeTabs();
      for (const { left, right } of this.proposals) {
        this.#files.delete(right);
        this.#texts.remove(left);
      }
    });
  }

  /** Tabs open and close in the order of asking. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#showing.then(work);
    this.#showing = done.catch(() => {});
    return done;
  }

  /** The multi-file diff always takes focus. Where that would cost the user a keystroke, the first file opens alone. */
  async #showUnasked(): Promise<void> {
    const { focus } = this.#hooks;
    if (this.proposals.length === 1 || !focus.canBorrow)
      return this.show(this.proposals[0]!, { preserveFocus: true, viewColumn: focus.quietColumn });
    await this.#inTurn(() => focus.borrow(() => this.#showList()));
    // An editor that loses focus stops loading its lenses.
    this.refresh();
  }

  async #showList(): Promise<void> {
    if (!this.shown) return;
    // No command brings an open list to the front.
    await this.#closeTabs();
    const rows = this.proposals.map(({ path, left, right }) => ({ file: editorUri(path), left, right }));
    await openMultiDiff(proposalsTitle(), rows);
    // It takes focus once more when its first diff is ready.
    await settled(() => !this.shown || this.find(vscode.window.activeTextEditor?.document.uri) !== undefined);
  }

  #isList(tab: vscode.Tab): boolean {
    return isMultiDiffOf(tab, proposalsTitle(), (uri) => this.find(uri) !== undefined);
  }

  async #closeTabs(): Promise<void> {
    // Saved, in memory, they close without a question.
    const unsaved = this.proposals.flatMap(({ right }) => documentOf(right) ?? []).filter(({ isDirty }) => isDirty);
    await Promise.allSettled(unsaved.map(async (document) => document.save()));
    await closeTabs(allTabs().filter((tab) => this.owns(tab)));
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

export function proposalsTitle(): string {
  return t('Proposed changes');
}

function documentOf(uri: vscode.Uri): vscode.TextDocument | undefined {
  return vscode.workspace.textDocuments.find((document) => document.uri.query === uri.query && !document.isClosed);
}
