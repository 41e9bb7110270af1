import { once } from 'node:events';
import type { DebugCall, DebugPlan } from '../../src/protocol/debug.ts';

/** Stands in for VS Code's debugger, which the editor tests cover. */
export function scriptedDebugger() {
  const editor = {
    ran: [] as (DebugCall & { chatId: string })[],
    released: [] as string[],
    running: false,
    /** A call waits until it is aborted. */
    hangs: false,
    onRelease() {},
    async plan(_chatId: string, call: DebugCall): Promise<DebugPlan> {
      return { call, code: call.action === 'start' ? 'start' : call.expression };
    },
    async run(chatId: string, { call }: DebugPlan, signal: AbortSignal) {
      editor.ran.push({ ...call, chatId });
      if (editor.hangs) await once(signal, 'abort');
      return { text: `Did ${call.action}.`, state: 'paused' as const };
    },
    isRunning: () => editor.running,
    async release(chatId: string) {
      editor.released.push(chatId);
      editor.onRelease();
    },
    describeUsersStop: async () => '',
  };
  return editor;
}
