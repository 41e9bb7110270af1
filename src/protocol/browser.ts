import type { Target } from './sandbox.ts';

/** These only look, so Plan mode allows them. */
const LOOKING = ['open', 'read', 'wait', 'scroll', 'hover', 'resize', 'screenshot', 'back', 'close'] as const;
export const BROWSER_ACTIONS = [...LOOKING, 'click', 'type', 'press', 'select', 'evaluate'] as const;
export type BrowserAction = (typeof BROWSER_ACTIONS)[number];

export interface BrowserCall {
  action: BrowserAction;
  /** A whole address. */
  url?: string;
  target?: string;
  text?: string;
}

export interface BrowserRequest {
  call: BrowserCall;
  /** It runs in the chat's sandbox, or not at all. */
  confined: boolean;
  /** Set where the result must show no secret, but those of these files. */
  maskedBut?: string[];
}

export interface BrowserOutcome {
  text: string;
  failed?: boolean;
  image?: { mimeType: string; data: string };
}

/** What a page waits for. */
export type PageWants = ({ kind: 'host' } & Target) | { kind: 'file'; path: string };

/** Settles with the reason for a refusal, as the model reads it, or with undefined where it is allowed. */
export type AskForPage = (wants: PageWants) => Promise<string | undefined>;

/** Finishes the sentence "The browser was closed". */
export const AT_STOP = 'when the user stopped the turn';

export function onlyLooks(action: BrowserAction): boolean {
  return LOOKING.some((each) => each === action);
}
