import { randomUUID } from 'node:crypto';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { FileChange } from '../../protocol/client-methods.ts';
import { type DecisionMeta, type PermissionMeta, readMeta, withMeta } from '../../protocol/meta.ts';
import type { ToolItem } from '../../protocol/panel-items.ts';
import type { Approval } from '../../protocol/panel-state.ts';
import { Forms } from './forms.ts';
import { ReviewBatches } from './review-batches.ts';
import { previewDiff } from './view/diff-preview.ts';
import type { ToolCalls } from './view/tool-calls.ts';
import { changesOf } from './view/tool-card.ts';
import type { Review, ReviewOptions, Reviews } from '../workbench.ts';
import { headOf } from '../../system/text/cut.ts';

const INPUT_CHARS = 20_000;

/** One request of the agent's. */
interface Asked {
  request: acp.RequestPermissionRequest;
  approval: Approval;
  changes: FileChange[];
  /** With no option, the request is cancelled. */
  answer(option?: acp.PermissionOption, decision?: DecisionMeta): void;
}

/** One card, for one request or for the edits of one reply. */
interface Pending {
  approval: Approval;
  asked: Asked[];
  review: Review | undefined;
  /** The button that was pressed, while the review collects the user's edits. */
  chosen?: acp.PermissionOption;
  /** What is typed on its card. It goes with the decision, wherever that is made. */
  feedback?: string;
}

/** A chat's open permission requests. Each is decided once, in the panel or in the diff editor. */
export class Approvals {
  readonly forms: Forms;
  readonly #pending = new Map<string, Pending>();
  readonly #batches = new ReviewBatches<Asked>();
  readonly #calls: ToolCalls;
  readonly #reviews: Reviews;
  readonly #onChange: () => void;
  #shown = false;

  constructor(calls: ToolCalls, reviews: Reviews, onChange: () => void) {
    this.#calls = calls;
    this.#reviews = reviews;
    this.#onChange = onChange;
    this.forms = new Forms(onChange);
  }

  get list(): Approval[] {
    return [...[...this.#pending.values()].map((pending) => pending.approval), ...this.forms.list];
  }

  ask(
    request: acp.RequestPermissionRequest,
    takesEdits: boolean,
    signal: AbortSignal,
  ): Promise<acp.RequestPermissionResponse> {
    const callId = request.toolCall.toolCallId;
    const known = this.#calls.detailsOf(callId);
    const changes = changesOf(request.toolCall.content ?? known.content);
    const card = this.#calls.update(request.toolCall);
    const approval = describe(request, card, request.toolCall.rawInput ?? known.rawInput, takesEdits);

    return new Promise((resolve) => {
      const withdraw = (): void => this.#withdraw(asked);
      const answer: Asked['answer'] = (option, decision) => {
        signal.removeEventListener('abort', withdraw);
        this.#calls.mark(callId, statusAfter(approval, option));
        resolve({
          outcome: option ? { outcome: 'selected', optionId: option.optionId } : { outcome: 'cancelled' },
          ...(takesEdits && decision ? withMeta(decision) : {}),
        });
      };
      const asked = { request, approval, changes, answer };
      this.#calls.mark(callId, 'waiting');
      const together = this.#batches.add(asked);
      if (together) this.#open(together, takesEdits);
      if (signal.aborted) withdraw();
      else signal.addEventListener('abort', withdraw);
    });
  }

  /** Without an option, it is a rejection or a typed answer. */
  decide(id: string, optionId: string | undefined, feedback: string | undefined): void {
    const pending = this.#pending.get(id);
    if (!pending) return;
    if (feedback !== undefined) this.typeFeedback(id, feedback);
    const { approval, review } = pending;
    const option = approval.options.find((each) => each.optionId === optionId) ?? plainOption(approval, 'reject');
    if (review && option && allows(option)) {
      pending.chosen = option;
      review.accept();
    } else {
      this.#settle(pending, option, pending.feedback ? { feedback: pending.feedback } : undefined);
    }
  }

  /** Leaves a file out of what accepting would write, or takes it in again. */
  toggleFile(id: string, path: string): void {
    const pending = this.#pending.get(id);
    const before = pending?.approval.leftOut;
    if (!pending || !before) return;
    const leftOut = before.includes(path) ? before.filter((each) => each !== path) : [...before, path];
    pending.approval = { ...pending.approval, leftOut };
    pending.review?.refresh?.();
    this.#onChange();
  }

  typeFeedback(id: string, text: string): void {
    const pending = this.#pending.get(id);
    if (pending) pending.feedback = text.trim() || undefined;
  }

  /** Whether this is the chat on show. */
  setShown(shown: boolean): void {
    if (shown === this.#shown) return;
    this.#shown = shown;
    for (const { review } of this.#pending.values()) review?.setShown(shown);
  }

  async reveal(id: string): Promise<void> {
    await this.#pending.get(id)?.review?.reveal();
  }

  cancelAll(): void {
    for (const asked of this.#batches.abandon()) asked.answer();
    for (const pending of this.#pending.values()) this.#settle(pending);
    this.forms.cancelAll();
  }

  #open(asked: Asked[], editable: boolean): void {
    const approval = joined(asked.map((each) => each.approval));
    const { id } = approval;
    const changes = asked.flatMap((each) => each.changes);
    const files: ReviewOptions['files'] = approval.leftOut && {
      isLeftOut: (path) => pending.approval.leftOut?.includes(path) === true,
      toggle: (path) => this.toggleFile(id, path),
    };
    const onEdit = (edited: FileChange[]): void => this.#showEdited(id, edited);
    const review = changes.length > 0 ? this.#reviews.open(changes, { editable, onEdit, files }) : undefined;
    const pending: Pending = { approval, asked, review };
    this.#pending.set(id, pending);
    review?.setShown(this.#shown);
    this.#onChange();
    void review?.outcome.then(
      (outcome) => {
        const { chosen = plainOption(approval, 'allow'), feedback } = pending;
        if (outcome.accepted) this.#settle(pending, chosen, { edited: outcome.edited, feedback });
        else this.#settle(pending, plainOption(approval, 'reject'), { feedback: outcome.feedback ?? feedback });
      },
      () => this.#settle(pending),
    );
  }

  /** The requests of one review are withdrawn together. */
  #withdraw(asked: Asked): void {
    for (const each of this.#batches.abandon(asked)) each.answer();
    for (const pending of this.#pending.values()) if (pending.asked.includes(asked)) this.#settle(pending);
  }

  /** With no option, the requests are cancelled. */
  #settle({ approval, asked, review }: Pending, option?: acp.PermissionOption, decision?: DecisionMeta): void {
    if (!this.#pending.delete(approval.id)) return;
    review?.dispose();
    if (option && asked.length > 1) answerEach(asked, option, decision ?? {}, approval.leftOut ?? []);
    else for (const each of asked) each.answer(option, decision);
    this.#onChange();
  }

  /** The card must show what its Accept button would write. */
  #showEdited(id: string, changes: FileChange[]): void {
    const pending = this.#pending.get(id);
    if (!pending) return;
    const others = pending.approval.parts.filter((part) => part.type !== 'diff');
    pending.approval = { ...pending.approval, parts: [...others, ...changes.map(previewDiff)] };
    this.#onChange();
  }
}

function joined(approvals: Approval[]): Approval {
  const first = approvals[0]!;
  if (approvals.length === 1) return first;
  return {
    ...first,
    title: t('Edit {0} files', approvals.length),
    warning: approvals.flatMap(({ title, warning }) => (warning ? `${title}: ${warning}` : [])).join('\n') || undefined,
    parts: approvals.flatMap(({ parts }) => parts),
    leftOut: [],
  };
}

/** A switch of mode goes with one answer. The feedback is the reason for each rejection or, with none, is said once. */
function answerEach(asked: Asked[], option: acp.PermissionOption, decision: DecisionMeta, leftOut: string[]): void {
  const { edited = {}, feedback } = decision;
  const accepted = asked.filter(({ changes }) => allows(option) && !changes.some(({ path }) => leftOut.includes(path)));
  const rejected = asked.filter((each) => !accepted.includes(each));
  for (const each of rejected) each.answer(plainOption(each.approval, 'reject'), { feedback });
  for (const [index, each] of accepted.entries()) {
    const own = Object.entries(edited).filter(([path]) => each.changes.some((change) => change.path === path));
    each.answer(index === 0 ? option : plainOption(each.approval, 'allow'), {
      edited: Object.fromEntries(own),
      feedback: index === 0 && rejected.length === 0 ? feedback : undefined,
    });
  }
}

function statusAfter({ kind }: Approval, option: acp.PermissionOption | undefined): ToolItem['status'] {
  if (!option) return 'stopped';
  return allows(option) || kind === 'question' ? 'pending' : 'rejected';
}

function allows(option: acp.PermissionOption): boolean {
  return option.kind.startsWith('allow');
}

/** A decision that names no option must not save a rule, unless the agent offers no other way to say yes. */
function plainOption({ options }: Approval, answer: 'allow' | 'reject'): acp.PermissionOption | undefined {
  return (
    options.find((option) => option.kind === `${answer}_once`) ??
    (answer === 'allow' ? options.find(allows) : undefined)
  );
}

function describe(
  request: acp.RequestPermissionRequest,
  card: ToolItem,
  input: unknown,
  takesFeedback: boolean,
): Approval {
  const { command, question, warning, rules = [], modes, allowedIn, host } = readMeta<PermissionMeta>(request);
  const base = {
    id: randomUUID(),
    title: card.title,
    warning,
    rules,
    modes,
    allowedIn,
    host,
    parts: card.parts,
    options: request.options,
    takesFeedback,
  };
  if (question !== undefined) {
    const title = question === card.title ? t('Question') : card.title;
    return { ...base, kind: 'question', title, body: question, parts: [] };
  }
  if (card.parts.some((part) => part.type === 'diff')) return { ...base, kind: 'edit' };
  if (command !== undefined || card.toolKind === 'execute')
    return { ...base, kind: 'command', body: command ?? commandIn(input) ?? card.title };
  return { ...base, kind: 'other', body: inputBeyond(card, input) };
}

/** The call's input, unless the card already shows all of it. */
function inputBeyond({ title, parts }: ToolItem, input: unknown): string {
  if (typeof input !== 'object' || !input) return '';
  const json = JSON.stringify(input, null, 2);
  const inTitle = Object.values(input).every((value) => typeof value === 'string' && title.includes(value));
  if (inTitle || parts.some((part) => part.type === 'text' && part.text.includes(json))) return '';
  return json.length > INPUT_CHARS ? `${headOf(json, INPUT_CHARS)}…` : json;
}

function commandIn(input: unknown): string | undefined {
  const command = typeof input === 'object' && input !== null && 'command' in input ? input.command : undefined;
  if (Array.isArray(command)) return command.join(' ');
  return typeof command === 'string' ? command : undefined;
}
