import type * as acp from '@agentclientprotocol/sdk/unstable';
import { type ChatEvent, type EventMeta, readMeta, type UsageMeta } from '../../../protocol/meta.ts';
import type { ChatState } from '../../../protocol/panel-state.ts';
import { Controls } from './controls.ts';
import { ToolCalls } from './tool-calls.ts';
import { Transcript } from './transcript.ts';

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
  spent: UsageMeta['spent'];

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
      case 'usage_update':
        this.usage = { used: update.used, size: update.size, cachedShare: readMeta<UsageMeta>(update).cachedShare };
        this.spent = readMeta<UsageMeta>(update).spent;
        return;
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
      case 'session_info_update':
        this.title = update.title ?? this.title;
        return this.#applyEvent(readMeta<EventMeta>(update).event);
    }
  }

  /** Ends a turn or a replay. */
  settle(): void {
    this.transcript.endStream();
    this.calls.stopAll();
    this.wait = null;
  }

  #applyEvent(event: ChatEvent | undefined): void {
    if (event?.type === 'retract') {
      this.transcript.retract(event.messageId);
      this.calls.retract(event.toolCallIds);
    } else if (event) {
      this.wait = event.type === 'busy' && !event.text ? null : event;
    }
  }
}
