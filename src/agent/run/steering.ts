import type { Skill } from '../instructions/skill-file.ts';
import { withoutForbidden } from './attachments.ts';
import { vetMessage } from './chat-hooks.ts';
import type { Run } from './run.ts';
import type { Steering } from './scope.ts';
import { findSlashCommand } from './slash-commands.ts';

/** Whether a message for the model waits. A command that the agent answers itself is not worth another request. */
export function steersModel(waiting: readonly Steering[], skills: readonly Skill[]): boolean {
  return waiting.some(({ message }) => {
    const command = findSlashCommand(message, skills);
    return !command?.message.local && !command?.needsOwnTurn;
  });
}

/** Settles the oldest waiting message: logs it, echoes it and runs its command, or leaves it for a turn of its own. */
export async function takeSteering(run: Run, waiting: Steering[], skills: readonly Skill[]): Promise<void> {
  const { updates } = run.scope;
  const { message: given, settle } = waiting[0]!;
  const command = findSlashCommand(given, skills);
  if (command?.needsOwnTurn) {
    waiting.shift();
    return settle(false);
  }
  const message = await withoutForbidden(run.scope, given);
  const records = await vetMessage(run, { ...message, ...command?.message });
  run.signal.throwIfAborted();
  // If this fails the message still waits, and the end of the turn answers it as not taken.
  run.conversation.append(...records);
  waiting.shift();
  for (const content of message.blocks) {
    updates.send({ sessionUpdate: 'user_message_chunk', messageId: message.id, content });
  }
  void updates.drain().then(() => settle(true));
  await run.scope.project.markMessage(message.id);
  if (records[0].local === command?.message.local) await command?.start?.(run, true);
}
