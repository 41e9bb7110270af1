import * as vscode from 'vscode';
import type { Chats } from '../../client/chat/chats.ts';
import type { Emitter } from '../../system/emitter.ts';

/** A chat that is hidden this soon after a breakpoint was hidden by VS Code, not by the user. */
const AFTER_BREAK_MS = 4000;

/**
 * At a breakpoint VS Code opens its debug view over the chat, and so over the next approval. We ask it not to, but the
 * JavaScript debugger does not pass that on to its child sessions. So a chat that was in sight is brought back.
 */
export function keepChatInSight(broke: Emitter, chats: Chats, reveal: () => Promise<void>): vscode.Disposable {
  let guardedUntil = 0;
  let returning = false;
  function onBreak(): void {
    if ((chats.isVisible || returning) && chats.active.turns.state !== 'idle')
      guardedUntil = Date.now() + AFTER_BREAK_MS;
  }
  function onChange(): void {
    if (chats.isVisible) returning = false;
    if (chats.isVisible || returning || Date.now() > guardedUntil) return;
    guardedUntil = 0;
    returning = true;
    reveal().catch(() => (returning = false));
  }
  return vscode.Disposable.from({ dispose: broke.on(onBreak) }, { dispose: chats.changed.on(onChange) });
}
