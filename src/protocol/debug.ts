export const DEBUG_ACTIONS = [
  'start',
  'continue',
  'step_over',
  'step_into',
  'step_out',
  'pause',
  'evaluate',
  'stop',
] as const;

export interface Breakpoint {
  path: string;
  /** From 1. */
  line: number;
  condition?: string;
}

/** One use of the debugger. Paths are absolute. */
export interface DebugCall {
  action: (typeof DEBUG_ACTIONS)[number];
  /** The chat's folders. A program starts in the one that holds it. */
  roots: string[];
  program?: string;
  args?: string[];
  configuration?: string;
  /** They replace the chat's earlier ones. */
  breakpoints?: Breakpoint[];
  expression?: string;
}

/** What a call would do. It is sent back to be run, so that what runs is what was approved. */
export interface DebugPlan {
  call: DebugCall;
  /** The exact text to approve. Unset where the call only moves a program that was approved. */
  code?: string;
  /** Goes with `code`. */
  warning?: string;
  /** For `start`. */
  launch?: { folder: string; configuration: Record<string, unknown> };
  /** For the other actions: the debug session that they act on. */
  target?: string;
}

export interface DebugOutcome {
  /** For the model. */
  text: string;
  state: 'paused' | 'running' | 'ended';
}
