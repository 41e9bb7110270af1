import { t } from '@vscode/l10n';
import { randomUUID } from 'node:crypto';
import { startCommand, type Command, type CommandOptions } from './command.ts';

interface Entry {
  sessionId: string;
  command: Command;
  released: boolean;
}

/** Released commands whose output can still be paged through, over all chats. */
const KEPT_OUTPUTS = 20;

/** Owns the commands of all chats, with the life cycle of ACP terminals. */
export class CommandHost {
  readonly #entries = new Map<string, Entry>();
  /** For each command that is still starting, the chat that it is for. */
  readonly #starting = new Map<Promise<unknown>, string>();

  async create(sessionId: string, options: CommandOptions): Promise<{ terminalId: string; command: Command }> {
    const terminalId = randomUUID();
    const starting = startCommand(options).then((command) => {
      this.#entries.set(terminalId, { sessionId, command, released: false });
      return { terminalId, command };
    });
    this.#starting.set(starting, sessionId);
    return starting.finally(() => this.#starting.delete(starting));
  }

  /** A released command is found too, for as long as its output is kept. */
  get(sessionId: string, terminalId: string): Command {
    const entry = this.#entries.get(terminalId);
    if (entry?.sessionId === sessionId) return entry.command;
    throw new Error(t('This command is not known, or its output is no longer kept.'));
  }

  anyAlive(sessionId: string): boolean {
    return [...this.#entries.values()].some((entry) => entry.sessionId === sessionId && entry.command.alive);
  }

  /** Ends a command that still runs. What a finished one left running with `&` lives until its chat closes. */
  async release(sessionId: string, terminalId: string): Promise<void> {
    const command = this.get(sessionId, terminalId);
    this.#entries.get(terminalId)!.released = true;
    if (!command.exit) await command.kill();
    const finished = [...this.#entries].filter(([, entry]) => entry.released && !entry.command.alive);
    for (const [id] of finished.slice(0, -KEPT_OUTPUTS)) this.#entries.delete(id);
  }

  closeSession(sessionId: string): Promise<void> {
    return this.#close((owner) => owner === sessionId);
  }

  dispose(): Promise<void> {
    return this.#close(() => true);
  }

  async #close(isClosing: (sessionId: string) => boolean): Promise<void> {
    await Promise.allSettled([...this.#starting].filter(([, owner]) => isClosing(owner)).map(([work]) => work));
    const closing = [...this.#entries].filter(([, entry]) => isClosing(entry.sessionId));
    await Promise.all(closing.map(([, entry]) => entry.command.kill()));
    for (const [id] of closing) this.#entries.delete(id);
  }
}
