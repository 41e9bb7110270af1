import type { Mode } from '../../protocol/modes.ts';
import type { NewRule } from '../../workspace/setup/rule-store.ts';

export interface Situation {
  mode: Mode;
  trusted: boolean;
  /** Nobody can be asked, so a question names the mode that would spare it. */
  unattended?: boolean;
  /** The chat's folder, which also keys its saved rules. */
  cwd: string;
  /** Every workspace folder. Empty when none is open. */
  roots: string[];
  /** What confined commands may reach for this run, as `--allow-host` names it. */
  allowedHosts?: string[];
  /** The real path of the chat's `/tmp`, where its commands are confined. */
  temporary?: string;
  /** Whether the user wrote this host name in one of their messages. */
  userNamedHost(host: string): boolean;
  /** Whether undo would bring back all of this path if a command destroyed it now. False where that is not known. */
  undoCovers(path: string): Promise<boolean>;
}

/** What a restriction has against a call. */
export interface Objection {
  effect: 'deny' | 'ask';
  /** It names the rule and its file. */
  sentence: string;
}

/** A choice that outlasts the call. */
export interface Remember {
  /** The exact rules that `save` stores. */
  rules: string[];
  save(): Promise<void>;
}

export type Verdict =
  | { outcome: 'allow' }
  /** The reason is for both the user and the model. */
  | { outcome: 'deny'; reason: string }
  /** Each of `wider` allows more than `always`, and can be chosen in its place. */
  | { outcome: 'ask'; warning?: string; always?: Remember; wider?: Remember[]; allowedIn?: Mode };

/** The verdict on one effect. `remember` holds the rules that would allow it from now on. */
export type Finding =
  | Exclude<Verdict, { outcome: 'ask' }>
  | { outcome: 'ask'; warning?: string; remember?: NewRule[]; wider?: NewRule[] };
