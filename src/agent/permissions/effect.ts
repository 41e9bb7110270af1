import type { Access, Blocked, Target } from '../../protocol/sandbox.ts';

export interface CommandEffect {
  type: 'command';
  line: string;
  cwd: string;
  shell: 'posix' | 'powershell' | 'cmd' | 'other';
  /** It will run in the sandbox. */
  confined?: boolean;
  /** What it gets beyond the sandbox, in a chat that has one. */
  access?: Access;
}

/** What a call would touch. The policy judges these and nothing else. Paths are absolute, with links resolved. */
export type Effect =
  | { type: 'read'; path: string }
  /** A `warning` makes the write ask even in `accept_edits`. */
  | { type: 'write'; path: string; warning?: string }
  | CommandEffect
  /** A program runs in the debugger, which no sandbox holds. `code` is what is new to the user; without it, an approved program goes on. */
  | { type: 'debug'; code?: string; warning?: string }
  | { type: 'fetch'; url: string }
  /** The browser runs. With `acts` it operates a page, and does not only look at it. */
  | { type: 'browser'; acts: boolean }
  /** A confined command or a page reaches for a host. `granted` says that the user has allowed it for this chat. */
  | ({ type: 'connect'; registry: boolean; granted: boolean; byPage?: boolean } & Target)
  /** A search that is charged in money, at the price that `price` names. */
  | { type: 'paid_search'; origin: string; price: string }
  /** A confined command would write what the sandbox keeps read-only. */
  | { type: 'unlock'; paths: Blocked[] }
  /** The call of a tool as a whole, by its names here and in Claude Code. `subject` is the skill or agent that it starts. */
  | { type: 'tool'; names: string[]; subject?: string }
  /** A hook wants the user asked, in any mode. */
  | { type: 'question'; warning: string }
  | { type: 'mcp'; server: string; tool: string; readOnly: boolean };
