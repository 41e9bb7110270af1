import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { NO_USAGE } from '../../../protocol/cost.ts';
import { type ChatEvent, type EventMeta, type GoalMeta, readMeta, type UsageMeta } from '../../../protocol/meta.ts';
import type { ChatState } from '../../../protocol/panel-state.ts';
import { Compactions } from './compactions.ts';
import { Controls } from './controls.ts';
import { ToolCalls } from './tool-calls.ts';
import { textOf, Transcript } from './transcript.ts';

/** All that an agent's `session/update`s add up to. */
export class SessionView {
  readonly transcript = new Transcript();
  readonly calls = new ToolCalls(this.transcript);
  readonly controls = new Controls();
  title = '';
  wait: ChatState['wait'] = null;
  plan: ChatState['plan'] = [];
  usage: ChatState['usage'] = null;
  commands: ChatState['commands'] = [];
  goal: ChatState['goal'] = null;
  readonly #compactions = new Compactions(this.transcript);
  /** The checklists that an agent has named. `plan` shows them together. */
  readonly #plans = new Map<string, acp.PlanEntry[]>();
  readonly #messages = new Map<string, string>();

  /** `live` is false in a replay. */
  apply(update: acp.SessionUpdate, live: boolean): void {
    // A title arrives whenever it is ready, and says nothing about the turn.
    if (update.sessionUpdate !== 'session_info_update') this.wait = null;
    switch (update.sessionUpdate) {
      case 'user_message_chunk':
        return this.transcript.addUserChunk(update);
      case 'agent_message_chunk':
        return this.transcript.addChunk('reply', update, live);
      case 'agent_thought_chunk':
        return this.transcript.addChunk('thought', update, live);
      case 'tool_call':
        return this.calls.start(update);
      case 'tool_call_update':
        return void this.calls.update(update);
      case 'notice': {
        const severity = (['warning', 'error'] as const).find((known) => known === update.severity) ?? 'info';
        return void this.transcript.addNotice({
          severity,
          text: update.title,
          detail: update.description ?? undefined,
        });
      }
      case 'plan':
        this.plan = update.entries;
        return;
      case 'plan_update':
        return this.#replacePlan(update.plan.planId, update.plan);
      case 'plan_removed':
        return this.#replacePlan(update.planId, undefined);
      case 'compaction_update':
        if (update.status === 'in_progress') this.#showSummarizing();
        return this.#compactions.update(update);
      case 'compaction_summary_chunk':
        this.#showSummarizing();
        return this.#compactions.addChunk(update);
      case 'session_message':
        if (update.content !== undefined)
          this.#showMessage(update.messageId, (update.content ?? []).map(textOf).join(''));
        return;
      case 'session_message_chunk':
        return this.#showMessage(
          update.messageId,
          (this.#messages.get(update.messageId) ?? '') + textOf(update.content),
        );
      case 'usage_update':
        return this.#showUsage(update);
      case 'available_commands_update':
        this.commands = update.availableCommands.map(({ name, description, input }) => ({
          name,
          description,
          hint: input?.hint,
        }));
        return;
      case 'current_mode_update':
        return this.controls.showMode(update.currentModeId);
      case 'config_option_update':
        return this.controls.adopt(update);
      case 'session_info_update': {
        const { event, goal = this.goal } = readMeta<EventMeta & GoalMeta>(update);
        if (update.title !== undefined) this.title = update.title ?? '';
        this.goal = goal;
        return this.#applyEvent(event);
      }
    }
  }

  /** Ends a turn or a replay. */
  settle(): void {
    this.transcript.endStream();
    this.transcript.putSavedReceipt();
    this.calls.stopAll();
    this.wait = null;
    this.#messages.clear();
  }

  /** Before a replay, which tells all of it again. */
  clear(): void {
    this.transcript.clear();
    this.#compactions.clear();
  }

  dropPlan(): void {
    this.plan = [];
    this.#plans.clear();
  }

  #showUsage(update: acp.UsageUpdate): void {
    const { used, size, cost } = update;
    const { cachedShare, compactsAt, spent, turns = {} } = readMeta<UsageMeta>(update);
    // Another agent may tell the chat's cost, and need not repeat it.
    const told = cost && { ...NO_USAGE, costs: [{ amount: cost.amount, unit: cost.currency, estimated: false }] };
    this.usage = { used, size, compactsAt, cachedShare, spent: spent ?? told ?? this.usage?.spent };
    for (const [messageId, usage] of Object.entries(turns)) this.transcript.putUsage(messageId, usage);
  }

  #showSummarizing(): void {
    this.wait = { type: 'busy', text: t('Summarizing earlier messages…') };
  }

  #replacePlan(planId: string, plan: acp.PlanUpdateContent | undefined): void {
    const cardId = `plan ${planId}`;
    const wasChecklist = this.#plans.has(planId);
    if (plan?.type === 'items') this.#plans.set(planId, plan.entries);
    else this.#plans.delete(planId);
    if (wasChecklist || plan?.type === 'items') this.plan = [...this.#plans.values()].flat();
    if (plan?.type !== 'markdown') return this.calls.retract([cardId]);
    const locations = plan.path ? [{ path: plan.path }] : [];
    this.#showText({ toolCallId: cardId, title: t('Plan'), kind: 'switch_mode', locations }, plan.content);
  }

  /** One that the agent has sent to a subagent, or got from one. */
  #showMessage(messageId: string, text: string): void {
    this.#messages.set(messageId, text);
    this.#showText({ toolCallId: `message ${messageId}`, title: t('Message between agents'), kind: 'think' }, text);
  }

  #showText(card: acp.ToolCallUpdate, text: string): void {
    this.calls.update({
      ...card,
      status: 'completed',
      content: [{ type: 'content', content: { type: 'text', text } }],
    });
  }

  #applyEvent(event: ChatEvent | undefined): void {
    if (event?.type === 'retract') {
      this.transcript.retract(event.messageId);
      this.calls.retract(event.toolCallIds);
    } else if (event?.type === 'bisected') {
      this.transcript.addNotice({ severity: 'info', text: t('Your files are as they were.'), culprit: event });
    } else if (event) {
      this.wait = event.type === 'busy' && !event.text ? null : event;
    }
  }
}
