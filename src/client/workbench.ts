import type { ClientParams, ClientResult, EditorMethods, FileChange } from '../protocol/client-methods.ts';
import type { DebugCall, DebugOutcome, DebugPlan } from '../protocol/debug.ts';
import type { Comparison } from '../workspace/checkpoints/change-list.ts';
import type { Proposed, RestoreRequest } from '../workspace/checkpoints/undo.ts';
import type { Workspace } from '../workspace/workspace.ts';

/** What the ACP client needs from the program that hosts it. */
export interface Workbench {
  workspace: Workspace;
  /** While it is false, nothing is written or run. */
  trusted(): boolean;
  /** Nobody is there to answer a question. */
  unattended?: boolean;
  reviews: Reviews;
  changes: ChangeViews;
  /** Unset outside an editor. */
  debugger?: Debugger;
  /** Shows the terminal that holds this command. */
  revealTerminal(terminalId: string): void;
  /** Called ahead of a write whose new problems the agent will ask for. */
  beforeWrite(sessionId: string, path: string): Promise<void>;
  extensions: {
    [Method in keyof EditorMethods]?: (
      params: ClientParams<Method>,
      signal: AbortSignal,
    ) => Promise<ClientResult<Method>>;
  };
}

export interface Debugger {
  plan(chatId: string, call: DebugCall): Promise<DebugPlan>;
  /** An abort is Stop, and releases the debugger. */
  run(chatId: string, plan: DebugPlan, signal: AbortSignal): Promise<DebugOutcome>;
  /** The stop that the user is looking at, for a model. From then on, a chat may ask to act on that program. */
  describeUsersStop(): Promise<string>;
  /** Whether a program that the chat started is neither paused nor over. */
  isRunning(chatId: string): boolean;
  /** Ends the program that the chat started, and removes its breakpoints. */
  release(chatId: string): Promise<void>;
}

export type ReviewOutcome = { accepted: true; edited: Record<string, string> } | { accepted: false; feedback?: string };

export interface Review {
  /** Settles when the user decides in the diff editor, or on `accept`. Closing the tab decides nothing. */
  outcome: Promise<ReviewOutcome>;
  /** Only the chat on show has its diffs open. A hidden review keeps what the user typed, and no key can decide it. */
  setShown(shown: boolean): void;
  /** Accepts the proposal as it now stands, with dropped hunks and typing. */
  accept(): void;
  /** Opens the diff again, with focus. */
  reveal(): Promise<void>;
  /** `ReviewOptions.files` has other answers now. */
  refresh?(): void;
  /** Closes the preview tabs. Call it however the approval ended. */
  dispose(): void;
}

export interface ReviewOptions {
  /** False for an agent that would ignore the user's changes to the proposal. */
  editable: boolean;
  /** Takes the proposal as it stands after the user has changed it. */
  onEdit(changes: FileChange[]): void;
  /** Set where the user can reject one file and accept the others. */
  files?: { isLeftOut(path: string): boolean; toggle(path: string): void };
}

export interface Reviews {
  /** The review starts hidden. */
  open(changes: FileChange[], options: ReviewOptions): Review;
}

/** `unapply` takes a worktree's last Apply out of the checkout. */
export type RestoreSubject = RestoreRequest | { action: 'unapply' };

/** What to do with the conflicts. `files_only` keeps them, and leaves Git's state as it is. */
export type RestoreAnswer = 'keep' | 'overwrite' | 'files_only';

/** Where the user looks at what a chat has changed, and agrees to take it back. */
export interface ChangeViews {
  show(comparisons: Comparison[], asList: boolean): Promise<void>;
  /** Both sides are of the past. */
  showStep(comparisons: Comparison[]): Promise<void>;
  /** Undefined if the user backs out. */
  confirmRestore(
    request: RestoreSubject,
    proposed: Pick<Proposed, 'preview' | 'compare'>,
  ): Promise<RestoreAnswer | undefined>;
}
