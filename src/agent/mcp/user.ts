import type { ElicitationSchema } from '@agentclientprotocol/sdk/unstable';
import type { FormValues } from '../../protocol/forms.ts';

/** A form to fill in, or a page to open. */
export type UserRequest = { message: string; toolCallId?: string } & ({ schema: ElicitationSchema } | { url: string });

export type UserAnswer = {
  action: 'accept' | 'decline' | 'cancel';
  content?: FormValues;
};

/** What the client can show. */
export interface Abilities {
  form: boolean;
  url: boolean;
  /** Its forms hide a secret and keep it out of logs. */
  secrets: boolean;
}

/** The user of one chat, as the servers see them. */
export interface McpUser {
  readonly can: Abilities;
  ask(request: UserRequest, signal: AbortSignal): Promise<UserAnswer>;
  /** Says what the chat is waiting for. */
  busy(text: string): void;
  notice(severity: 'info' | 'warning', sentence: string): void;
  warnOnce(sentence: string): void;
  /** A server has started or failed, or its lists have changed. */
  serversChanged(): void;
}
