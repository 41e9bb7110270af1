import { join } from 'node:path';
import type { ReviewOutcome, Workbench } from '../../src/client/workbench.ts';
import type { FileChange } from '../../src/protocol/client-methods.ts';
import type { Comparison } from '../../src/workspace/checkpoints/change-list.ts';
import type { Preview } from '../../src/workspace/checkpoints/preview.ts';
import { plainTerminal } from '../../src/workspace/plain-workspace.ts';
import { NO_BUFFERS } from '../../src/workspace/ports.ts';
import { TREE_LIMITS } from '../../src/workspace/tree/limits.ts';
import { Workspace } from '../../src/workspace/workspace.ts';

export interface TestReview {
  changes: FileChange[];
  editable: boolean;
  /** What the user has typed into the proposal. */
  edited: Record<string, string>;
  shown: boolean;
  reveals: number;
  closed: boolean;
  /** Decides in the diff editor. */
  decide(outcome: ReviewOutcome): void;
}

/** The real workspace layer, with the test in the place of the user at the diff editor and the restore dialog. */
export function createTestWorkbench(home: string, { limits = {}, env: moreEnv = {} } = {}) {
  const env = { PATH: process.env.PATH, SHELL: '/bin/sh', HOME: home, USERPROFILE: home, ...moreEnv };
  const terminal = plainTerminal(env, async () => []);
  const ports = { env, buffers: NO_BUFFERS, terminal, version1Folder: join(home, 'checkpoints-v1') };
  const user = {
    reviews: [] as TestReview[],
    /** What each restore dialog showed. */
    previews: [] as Preview[],
    /** The last diffs that were opened. */
    comparisons: [] as Comparison[],
    /** The answer to the restore dialog, or a function that gives it. */
    answer: 'keep' as 'keep' | 'overwrite' | 'files_only' | undefined | (() => Promise<'keep'>),
  };

  const workbench: Workbench = {
    workspace: new Workspace(ports, { ...TREE_LIMITS, ...limits }),
    trusted: () => true,
    revealTerminal() {},
    beforeWrite: async () => {},
    reviews: {
      open(changes, { editable }) {
        const { promise: outcome, resolve: decide } = Promise.withResolvers<ReviewOutcome>();
        const review: TestReview = { changes, editable, edited: {}, shown: false, reveals: 0, closed: false, decide };
        user.reviews.push(review);
        return {
          outcome,
          setShown: (shown) => void (review.shown = shown),
          accept: () => decide({ accepted: true, edited: review.edited }),
          reveal: async () => void review.reveals++,
          dispose: () => void (review.closed = true),
        };
      },
    },
    changes: {
      show: async (comparisons) => void (user.comparisons = comparisons),
      showStep: async (comparisons) => void (user.comparisons = comparisons),
      async confirmRestore(_request, { preview }) {
        user.previews.push(preview);
        return typeof user.answer === 'function' ? user.answer() : user.answer;
      },
    },
    extensions: { '_glm/environment': async () => ({ shell: await terminal.shell() }) },
  };
  return { workbench, user };
}
