import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Review, ReviewOptions, Reviews } from '../../client/workbench.ts';
import type { FileChange } from '../../protocol/client-methods.ts';
import { allTabs, closeTabs } from '../files/documents.ts';
import { READ_ONLY_SCHEME, type ReadOnlyTexts } from '../files/read-only-texts.ts';
import { changesTitle } from '../undo/change-views.ts';
import { choiceNear, findChoices } from './choices.ts';
import { keepProposalsSaved } from './keep-saved.ts';
import { reviewLenses } from './lenses.ts';
import { isMultiDiffOf, tabsInSight } from './multi-diff.ts';
import { PROPOSAL_SCHEME, ProposalFiles } from './proposal-files.ts';
import { OpenReview, proposalsTitle } from './review.ts';
import type { UserFocus } from './user-focus.ts';

/** The reviews that wait for the user, and the commands that act on them. */
export class EditorReviews implements Reviews, vscode.Disposable {
  readonly #texts: ReadOnlyTexts;
  readonly #files = new ProposalFiles();
  readonly #open = new Set<OpenReview>();
  readonly #subscriptions: vscode.Disposable;
  readonly #focus: UserFocus;
  readonly #lensesChanged = new vscode.EventEmitter<void>();
  #wasInSight = false;

  constructor(texts: ReadOnlyTexts, focus: UserFocus) {
    this.#focus = focus;
    this.#texts = texts;
    const command = (name: string, run: (uri?: vscode.Uri, line?: number) => unknown): vscode.Disposable =>
      vscode.commands.registerCommand(`glmAgent.review.${name}`, (uri, line) =>
        run(uri instanceof vscode.Uri ? uri : undefined, typeof line === 'number' ? line : undefined),
      );
    this.#subscriptions = vscode.Disposable.from(
      this.#files,
      this.#lensesChanged,
      keepProposalsSaved((tab) => this.#shown().some((review) => review.owns(tab))),
      command('accept', (uri) => this.#decide(uri, (review) => review.accept())),
      command('reject', (uri) => this.#decide(uri, (review) => review.reject())),
      command('rejectWithFeedback', (uri) => this.#decide(uri, askForFeedback)),
      command('toggleChange', (uri, line) => this.#toggleChange(uri, line)),
      command('toggleFile', (uri) => this.#toggleFile(uri)),
      command('show', (uri, line) => this.#goTo(uri, line)),
      vscode.languages.registerCodeLensProvider(
        { scheme: PROPOSAL_SCHEME },
        {
          onDidChangeCodeLenses: this.#lensesChanged.event,
          provideCodeLenses: (document) => {
            const review = this.#owner(document.uri);
            return review && reviewLenses(review, document);
          },
        },
      ),
      vscode.workspace.onDidChangeTextDocument(({ document }) => this.#owner(document.uri)?.reportEdit()),
      vscode.window.tabGroups.onDidChangeTabs(() => this.#markList()),
      vscode.window.tabGroups.onDidChangeTabGroups(() => this.#markList()),
    );
    void closeTabs(allTabs().filter(isLeftOver));
  }

  open(changes: FileChange[], options: ReviewOptions): Review {
    const review = new OpenReview(changes, options, this.#files, this.#texts, {
      changed: () => this.#update(),
      focus: this.#focus,
    });
    this.#open.add(review);
    return review;
  }

  dispose(): void {
    for (const review of this.#open) review.dispose();
    this.#subscriptions.dispose();
  }

  #update(): void {
    for (const review of this.#open) if (review.disposed) this.#open.delete(review);
    void vscode.commands.executeCommand('setContext', 'glmAgent.reviewing', this.#shown().length > 0);
    this.#lensesChanged.fire();
    this.#markList();
  }

  /** For the buttons in the title bar of a multi-file diff, which has no scheme of ours. */
  #markList(): void {
    const inSight = this.#visible() !== undefined;
    if (inSight === this.#wasInSight) return;
    this.#wasInSight = inSight;
    void vscode.commands.executeCommand('setContext', 'glmAgent.proposalInSight', inSight);
  }

  #shown(): OpenReview[] {
    return [...this.#open].filter((review) => review.shown);
  }

  #owner(uri: vscode.Uri | undefined): OpenReview | undefined {
    return this.#shown().find((review) => review.find(uri));
  }

  /** The review that the user can see, in the active group before any other. */
  #visible(): OpenReview | undefined {
    return tabsInSight().flatMap((tab) => this.#shown().filter((review) => review.owns(tab)))[0];
  }

  /** A key press never decides what the user cannot see: it shows the proposal first. */
  async #decide(uri: vscode.Uri | undefined, decide: (review: OpenReview) => unknown): Promise<void> {
    const review =
      uri?.scheme === PROPOSAL_SCHEME || uri?.scheme === READ_ONLY_SCHEME ? this.#owner(uri) : this.#visible();
    await (review ? decide(review) : this.#goTo());
  }

  async #goTo(uri?: vscode.Uri, line?: number): Promise<void> {
    const review = this.#owner(uri) ?? this.#visible() ?? this.#shown()[0];
    const proposal = review?.find(uri);
    if (proposal && line !== undefined) await review?.show(proposal, { selection: new vscode.Range(line, 0, line, 0) });
    else await review?.reveal(proposal?.path);
  }

  #toggleFile(uri = vscode.window.activeTextEditor?.document.uri): void {
    const review = this.#owner(uri);
    const proposal = review?.find(uri);
    if (proposal) review?.choice?.toggle(proposal.path);
  }

  async #toggleChange(uri = vscode.window.activeTextEditor?.document.uri, line?: number): Promise<void> {
    const review = this.#owner(uri);
    const proposal = review?.find(uri);
    if (!proposal || !review?.editable) return;
    const document = await vscode.workspace.openTextDocument(proposal.right);
    const { version } = document;
    const cursor = vscode.window.visibleTextEditors.find((editor) => editor.document === document)?.selection.active;
    const choices = await findChoices(proposal.oldText ?? '', proposal.newText, document.getText());
    // A button drawn before the last edit may point at a line that has moved.
    const choice =
      line === undefined ? choiceNear(choices, cursor?.line ?? 0) : choices.find(({ start }) => start === line);
    if (!choice || document.version !== version) return;
    const edit = new vscode.WorkspaceEdit();
    edit.replace(
      document.uri,
      document.validateRange(new vscode.Range(choice.start, 0, choice.end, 0)),
      choice.replacement,
    );
    await vscode.workspace.applyEdit(edit);
  }
}

async function askForFeedback(review: OpenReview): Promise<void> {
  const feedback = await vscode.window.showInputBox({
    title: t('Reject the proposal'),
    prompt: t('Tell the agent what to do instead.'),
    ignoreFocusOut: true,
  });
  if (feedback !== undefined) review.reject(feedback.trim() || undefined);
}

/** A diff that VS Code restored from before a reload. Its text is gone. */
function isLeftOver(tab: vscode.Tab): boolean {
  const { input } = tab;
  if ([proposalsTitle(), changesTitle()].some((title) => isMultiDiffOf(tab, title))) return true;
  return input instanceof vscode.TabInputTextDiff && input.original.scheme === READ_ONLY_SCHEME;
}
