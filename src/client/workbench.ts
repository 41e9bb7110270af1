import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { ClientParams, ClientResult, EditorMethods, FileChange } from '../protocol/client-methods.ts';

type Unsubscribe = () => void;

/** What the ACP client needs from an editor. Methods throw `RequestError`s that name the cause. */
export interface Workbench {
  files: Files;
  terminals: Terminals;
  reviews: Reviews;
  changes: Changes;
  extensions: {
    [Method in keyof EditorMethods]: (
      params: ClientParams<Method>,
      signal: AbortSignal,
    ) => Promise<ClientResult<Method>>;
  };
}

export interface Files {
  read(request: acp.ReadTextFileRequest): Promise<acp.ReadTextFileResponse>;
  /** The one write path. It also keeps the before-image. */
  write(request: acp.WriteTextFileRequest): Promise<void>;
}

export interface TerminalState {
  sessionId: string;
  terminalId: string;
  commandLine: string;
  background: boolean;
  /** The last few thousand characters, cleaned. */
  tail: string;
  exit?: acp.TerminalExitStatus;
}

export interface Terminals {
  /** `cwd` is the chat's folder where the agent named none. */
  create(request: acp.CreateTerminalRequest & { cwd: string }): Promise<acp.CreateTerminalResponse>;
  output(request: acp.TerminalOutputRequest): Promise<acp.TerminalOutputResponse>;
  waitForExit(request: acp.WaitForTerminalExitRequest, signal: AbortSignal): Promise<acp.WaitForTerminalExitResponse>;
  kill(request: acp.KillTerminalRequest): Promise<void>;
  release(request: acp.ReleaseTerminalRequest): Promise<void>;
  /** Shows the VS Code terminal that holds this command. */
  reveal(terminalId: string): void;
  /** Ends every process tree of a chat. */
  closeChat(sessionId: string): Promise<void>;
  /** Fires at the start, a few times a second while output comes, and at the exit. */
  onChange(listener: (state: TerminalState) => void): Unsubscribe;
}

export type ReviewOutcome = { accepted: true; edited: Record<string, string> } | { accepted: false; feedback?: string };

export interface Review {
  /** Settles when the user decides in the diff editor, or on `accept`. Closing the tab decides nothing. */
  outcome: Promise<ReviewOutcome>;
  /** Accepts the proposal as it now stands, with dropped hunks and typing. */
  accept(): void;
  /** Opens the diff again, with focus. */
  reveal(): Promise<void>;
  /** Closes the preview tabs. Call it however the approval ended. */
  dispose(): void;
}

export interface ReviewOptions {
  /** False for an agent that would ignore the user's changes to the proposal. */
  editable: boolean;
  /** Takes the proposal as it stands after the user has changed it. */
  onEdit(changes: FileChange[]): void;
}

export interface Reviews {
  open(changes: FileChange[], options: ReviewOptions): Review;
}

export interface ChangedFile {
  path: string;
  added: number;
  removed: number;
}

/** The files that each chat changed, and the way back. Restores show their own preview and conflicts. */
export interface Changes {
  /** Later writes and commands of the chat belong to this user message. */
  beginTurn(sessionId: string, messageId: string): Promise<void>;
  list(sessionId: string): Promise<ChangedFile[]>;
  /** Opens one file's diff, or all in the multi-file diff editor. */
  show(sessionId: string, path?: string): Promise<void>;
  /** Reverts one file or all. False if the user backed out. */
  revert(sessionId: string, path?: string): Promise<boolean>;
  /** Puts the files back as they were before this user message. False if the user backed out. */
  restore(sessionId: string, messageId: string): Promise<boolean>;
  canUndoRestore(sessionId: string): Promise<boolean>;
  undoRestore(sessionId: string): Promise<boolean>;
  /** Frees a deleted chat's before-images. */
  forget(sessionId: string): Promise<void>;
  onChange(listener: (sessionId: string) => void): Unsubscribe;
}
