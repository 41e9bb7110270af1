import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { readFile, writeFile } from 'node:fs/promises';
import { Emitter } from '../../src/system/emitter.ts';
import type { ChangedFile, ReviewOutcome, TerminalState, Workbench } from '../../src/client/workbench.ts';
import type { FileChange } from '../../src/protocol/client-methods.ts';
import { readMeta, type TerminalMeta } from '../../src/protocol/meta.ts';
import { CommandHost } from '../../src/workspace/commands/command-host.ts';

export interface TestReview {
  changes: FileChange[];
  editable: boolean;
  /** What the user has typed into the proposal. */
  edited: Record<string, string>;
  reveals: number;
  closed: boolean;
  /** Decides in the diff editor. */
  decide(outcome: ReviewOutcome): void;
}

/** Real files and processes, with the test in the place of the user at the diff editor and the restore dialog. */
export function createTestWorkbench() {
  const commands = new CommandHost();
  const terminalChanged = new Emitter<TerminalState>();
  const changesChanged = new Emitter<string>();
  const seen = {
    reviews: [] as TestReview[],
    /** Calls of `changes`, as [method, message id or path]. */
    changes: [] as [string, string?][],
    changedFiles: [] as ChangedFile[],
    /** The answer to the next restore dialog. */
    agrees: true,
  };
  const restoring = (method: string) => async (_sessionId: string, what?: string) => {
    seen.changes.push([method, what]);
    return seen.agrees;
  };

  const workbench: Workbench = {
    files: {
      read: async ({ path }) => ({
        content: await readFile(path, 'utf8').catch(() => Promise.reject(RequestError.resourceNotFound(path))),
      }),
      async write({ sessionId, path, content }) {
        await writeFile(path, content);
        seen.changedFiles = [...seen.changedFiles, { path, added: 1, removed: 1 }];
        changesChanged.fire(sessionId);
      },
    },
    terminals: {
      async create(request) {
        const { sessionId, cwd } = request;
        const { commandLine = request.command, background = false } = readMeta<TerminalMeta>(request);
        let announce = (): void => {};
        const program = { command: '/bin/sh', args: ['-c', commandLine] };
        const onData = (): void => void setImmediate(() => announce());
        const { terminalId, command } = await commands.create(sessionId, {
          program,
          cwd,
          env: { PATH: process.env.PATH },
          onData,
        });
        announce = () =>
          terminalChanged.fire({
            sessionId,
            terminalId,
            commandLine,
            background,
            tail: command.log.tail(2000).text,
            exit: command.exit,
          });
        announce();
        void command.wait(new AbortController().signal).then(announce);
        return { terminalId };
      },
      output: async ({ sessionId, terminalId }) => commands.get(sessionId, terminalId).output(),
      waitForExit: ({ sessionId, terminalId }, signal) => commands.get(sessionId, terminalId).wait(signal),
      kill: ({ sessionId, terminalId }) => commands.get(sessionId, terminalId).kill(),
      release: ({ sessionId, terminalId }) => commands.release(sessionId, terminalId),
      reveal() {},
      closeChat: (sessionId) => commands.closeSession(sessionId),
      onChange: (listener) => terminalChanged.on(listener),
    },
    reviews: {
      open(changes, { editable }) {
        const { promise: outcome, resolve: decide } = Promise.withResolvers<ReviewOutcome>();
        const review: TestReview = { changes, editable, edited: {}, reveals: 0, closed: false, decide };
        seen.reviews.push(review);
        return {
          outcome,
          accept: () => decide({ accepted: true, edited: review.edited }),
          reveal: async () => void review.reveals++,
          dispose: () => void (review.closed = true),
        };
      },
    },
    changes: {
      beginTurn: async (_sessionId, messageId) => void seen.changes.push(['beginTurn', messageId]),
      list: async () => seen.changedFiles,
      show: async (_sessionId, path) => void seen.changes.push(['show', path]),
      revert: restoring('revert'),
      restore: restoring('restore'),
      undoRestore: restoring('undoRestore'),
      canUndoRestore: async () => true,
      forget: async (sessionId) => void seen.changes.push(['forget', sessionId]),
      onChange: (listener) => changesChanged.on(listener),
    },
    extensions: {
      '_glm/environment': async () => ({ shell: { path: '/bin/sh', kind: 'posix', label: 'sh' } }),
    } as Workbench['extensions'],
  };
  return { workbench, seen };
}
