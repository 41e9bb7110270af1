import type * as acp from '@agentclientprotocol/sdk/unstable';
import { MAX_REPORTED_CHANGES } from '../../protocol/changes.ts';
import { isEmpty, NO_USAGE, sumUsage, type Usage } from '../../protocol/cost.ts';
import { readMeta, type TurnEndMeta } from '../../protocol/meta.ts';
import type { Item, ToolItem } from '../../protocol/panel-items.ts';
import type { Receipt } from '../../protocol/receipt.ts';
import { headOf } from '../../system/text/cut.ts';
import type { ChatProject } from './chat-project.ts';
import type { SessionView } from './view/session-view.ts';
import { receiptItem } from './view/transcript.ts';

const UNATTENDED_MODES = ['auto', 'bypass_permissions'];
const [LISTED_FILES, LISTED_REFUSALS, TITLE_CHARS] = [20, 20, 200];

/** Gathers the facts of one turn. Retry and Continue add to those of the turn that they go on with. */
export class Tally {
  readonly #view: SessionView;
  readonly #project: ChatProject;
  readonly #began = Date.now();
  /** Unset where earlier turns cost what nobody has told us. */
  readonly #costBefore: { amount: number; unit?: string } | undefined;
  readonly #earlier: Receipt | undefined;
  readonly #messageId: string | undefined;

  constructor(view: SessionView, project: ChatProject, messageId: string | undefined) {
    this.#view = view;
    this.#project = project;
    this.#costBefore = view.usage?.spent?.costs?.[0] ?? (view.transcript.userCount === 0 ? { amount: 0 } : undefined);
    const last = messageId
      ? undefined
      : view.transcript.items.findLast(({ kind }) => kind === 'user' || kind === 'receipt');
    this.#earlier = last?.kind === 'receipt' ? last : undefined;
    this.#messageId = messageId ?? this.#earlier?.messageId ?? last?.id;
    if (this.#earlier && last) view.transcript.remove([last.id]);
  }

  /** Undefined for a turn that the user had to watch, or in which nothing was done. */
  async close(response: acp.PromptResponse | undefined): Promise<Receipt | undefined> {
    const [{ transcript, controls }, messageId] = [this.#view, this.#messageId];
    const { workspace } = this.#project;
    const hosts = await workspace.takeReached();
    const { goal: check } = readMeta<TurnEndMeta>(response);
    const isUnattended = check ?? this.#earlier ?? UNATTENDED_MODES.includes(controls.find('mode')?.value ?? '');
    if (!isUnattended || !messageId || !transcript.get(messageId)) return undefined;
    const items = transcript.from(messageId);
    const calls = callsIn(items);
    if (!check && calls.every(({ toolKind }) => ['read', 'search', 'think'].includes(toolKind))) return undefined;

    const { files, git, gaps, caveats } = await workspace.undo.changedSince(messageId);
    const refused = calls.filter(({ status }) => status === 'rejected').map(({ title }) => headOf(title, TITLE_CHARS));
    const usage = usageOf(items);
    const receipt: Receipt = {
      messageId,
      through: items.findLast(({ kind }) => kind === 'user')!.id,
      check,
      changes: files.slice(0, LISTED_FILES).map(({ path, kind, from, folder }) => ({ path, kind, from, folder })),
      total: files.length,
      git,
      gaps: gaps.slice(0, MAX_REPORTED_CHANGES),
      unwatched: caveats.includes('unwatched') || undefined,
      hosts: [...new Set([...(this.#earlier?.hosts ?? []), ...hosts])],
      unrestricted: calls.filter(({ confinement, exitCode }) => confinement !== 'offline' && exitCode !== undefined)
        .length,
      refused: [...new Set(refused)].slice(0, LISTED_REFUSALS),
      durationMs: (this.#earlier?.durationMs ?? 0) + Date.now() - this.#began,
      tokens: isEmpty(usage) ? undefined : usage,
    };
    transcript.put(receiptItem(receipt));
    workspace.keepReceipt(receipt);
    return receipt;
  }

  /** For an agent that tells no turn's cost, but may tell its tokens in the response and the chat's cost so far. */
  countUsage(response: acp.PromptResponse | undefined): void {
    const [{ transcript, usage }, messageId = ''] = [this.#view, this.#messageId];
    const message = transcript.get(messageId);
    if (message?.kind !== 'user') return;
    const { inputTokens: input = 0, cachedReadTokens, outputTokens: output = 0 } = response?.usage ?? {};
    const before = this.#costBefore;
    const costs = (usage?.spent?.costs ?? [])
      .filter(({ amount, unit }) => before && amount > before.amount && unit === (before.unit ?? unit))
      .map((cost) => ({ ...cost, amount: cost.amount - before!.amount }));
    const turn = { input, cached: cachedReadTokens ?? 0, output, costs };
    if (!isEmpty(turn)) transcript.putUsage(messageId, sumUsage([message.usage ?? NO_USAGE, turn]));
  }
}

/** What the turns of these items have spent. */
export function usageOf(items: Item[]): Usage {
  return sumUsage(items.flatMap((item) => (item.kind === 'user' && item.usage) || []));
}

function callsIn(items: Item[]): ToolItem[] {
  return items.flatMap((item) => (item.kind === 'tool' ? [item, ...callsIn(item.children)] : []));
}
