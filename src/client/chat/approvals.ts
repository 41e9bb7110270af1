import { randomUUID } from 'node:crypto';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { FileChange } from '../../protocol/client-methods.ts';
import { type DecisionMeta, type PermissionMeta, readMeta, withMeta } from '../../protocol/meta.ts';
import type { ToolItem } from '../../protocol/panel-items.ts';
import type { Approval } from '../../protocol/panel-state.ts';
import { Forms } from './forms.ts';
import { previewDiff } from './view/diff-preview.ts';
import type { ToolCalls } from './view/tool-calls.ts';
import { changesOf } from './view/tool-card.ts';
import type { Review, Reviews } from '../workbench.ts';
import { headOf } from '../../system/text/cut.ts';

const INPUT_CHARS = 20_000;

interface Pending {
  approval: Approval;
  review: Review | undefined;
  /** The button that was pressed, while the review collects the user's edits. */
  chosen?: acp.PermissionOption;
  /** What is typed on its card. It goes with the decision, wherever that is made. */
  feedback?: string;
  /** With no option, the request is cancelled. */
  settle(option?: acp.PermissionOption, decision?: DecisionMeta): void;
}

/** A chat's open permission requests. Each is decided once, in the panel or in the diff editor. */
export class Approvals {
  readonly forms: Forms;
  readonly #pending = new Map<string, Pending>();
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
    const onEdit = (edited: FileChange[]): void => this.#showEdited(approval.id, edited);
    const review = changes.length > 0 ? this.#reviews.open(changes, { editable: takesEdits, onEdit }) : undefined;
    review?.setShown(this.#shown);

    return new Promise((resolve) => {
      const cancel = (): void => pending.settle();
      const pending: Pending = {
        approval,
        review,
        settle: (option, decision) => {
          if (!this.#pending.delete(approval.id)) return;
          signal.removeEventListener('abort', cancel);
          review?.dispose();
          this.#calls.mark(callId, statusAfter(approval, option));
          this.#onChange();
          resolve({
            outcome: option ? { outcome: 'selected', optionId: option.optionId } : { outcome: 'cancelled' },
            ...(takesEdits && decision ? withMeta(decision) : {}),
          });
        },
      };
      this.#pending.set(approval.id, pending);
      this.#calls.mark(callId, 'waiting');
      this.#onChange();
      void review?.outcome.then((outcome) => {
        const { chosen, feedback } = pending;
        if (outcome.accepted)
          pending.settle(chosen ?? plainOption(approval, 'allow'), { edited: outcome.edited, feedback });
        else pending.settle(plainOption(approval, 'reject'), { feedback: outcome.feedback ?? feedback });
      }, cancel);
      if (signal.aborted) cancel();
      else signal.addEventListener('abort', cancel);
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
      pending.settle(option, pending.feedback ? { feedback: pending.feedback } : undefined);
    }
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
    for (const pending of this.#pending.values()) pending.settle();
    this.forms.cancelAll();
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
  const { command, question, warning, rules = [], modes, allowedIn } = readMeta<PermissionMeta>(request);
  const base = {
    id: randomUUID(),
    title: card.title,
    warning,
    rules,
    modes,
    allowedIn,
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
