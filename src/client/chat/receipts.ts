import type * as acp from '@agentclientprotocol/sdk/unstable';
import { MAX_REPORTED_CHANGES } from '../../protocol/changes.ts';
import { readMeta, type TurnEndMeta, type UsageMeta } from '../../protocol/meta.ts';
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
  readonly #spentBefore: UsageMeta['spent'];
  readonly #earlier: Receipt | undefined;
  readonly #messageId: string | undefined;

  constructor(view: SessionView, project: ChatProject, messageId: string | undefined) {
    this.#view = view;
    this.#project = project;
    this.#spentBefore = view.spent;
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
      tokens: this.#tokens(response),
    };
    transcript.put(receiptItem(receipt));
    workspace.keepReceipt(receipt);
    return receipt;
  }

  #tokens(response: acp.PromptResponse | undefined): Receipt['tokens'] {
    const after = spentAfter(response) ?? this.#view.spent;
    const sum = (kind: 'input' | 'cached' | 'output'): number =>
      (this.#earlier?.tokens?.[kind] ?? 0) + (after?.[kind] ?? 0) - (this.#spentBefore?.[kind] ?? 0);
    return after && { input: sum('input'), cached: sum('cached'), output: sum('output') };
  }
}

/** The chat's tokens so far. A turn that failed has no response, and its last step's figures stand in. */
export function spentAfter(response: acp.PromptResponse | undefined): UsageMeta['spent'] {
  if (!response?.usage) return undefined;
  const { inputTokens, cachedReadTokens, outputTokens } = response.usage;
  return { input: inputTokens, cached: cachedReadTokens ?? 0, output: outputTokens };
}

function callsIn(items: Item[]): ToolItem[] {
  return items.flatMap((item) => (item.kind === 'tool' ? [item, ...callsIn(item.children)] : []));
}
