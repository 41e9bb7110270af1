import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';
import { within } from '../../system/abort.ts';
import { editorUri } from '../files/documents.ts';
import type { Debuggee, Debuggees } from './debuggees.ts';

/** A task may have to build the program first. */
const START_SECONDS = 120;
/** Tells our session from one that the user starts at the same time. */
const MARK = '__glmAgentLaunch';

/** Starts a debug session. If it throws, a session that has begun, or begins later, is stopped. */
export async function startDebuggee(
  debuggees: Debuggees,
  folder: string,
  configuration: Record<string, unknown>,
  signal: AbortSignal,
): Promise<Debuggee> {
  const mark = randomUUID();
  let session: vscode.DebugSession | undefined;
  let debuggee: Debuggee | undefined;
  const listeners = [
    vscode.debug.onDidStartDebugSession((started) => {
      if (started.configuration[MARK] === mark) session ??= started;
    }),
  ];
  // VS Code shows a failed launch in a dialog, and answers us only when the user has closed that.
  const failed = new Promise<false>((resolve) => {
    const dispose = debuggees.began.on((began) => {
      if (began.root.configuration[MARK] !== mark) return;
      debuggee = began;
      session = began.root;
      began.changed.on(() => began.failure && resolve(false));
    });
    listeners.push({ dispose });
  });
  const starting = Promise.resolve(
    vscode.debug.startDebugging(
      vscode.workspace.getWorkspaceFolder(editorUri(folder)),
      { ...configuration, [MARK]: mark } as unknown as vscode.DebugConfiguration,
      // The debug view would take the place of the chat and its approvals. Unsaved files are the user's to save.
      { suppressDebugView: true, suppressSaveBeforeStart: true },
    ),
  ).finally(() => vscode.Disposable.from(...listeners).dispose());

  try {
    const started = await within(START_SECONDS * 1000, Promise.race([starting, failed]), signal);
    // A short program can be over before VS Code counts it as started.
    if (debuggee && !debuggee.failure && (started || debuggee.ended)) return debuggee;
    throw new Error(whyNot(started, debuggee));
  } catch (error) {
    const stop = (): void => {
      if (session && !debuggee?.ended) vscode.debug.stopDebugging(session).then(undefined, () => {});
    };
    stop();
    starting.then(stop, stop);
    throw error;
  }
}

function whyNot(started: boolean | undefined, debuggee: Debuggee | undefined): string {
  if (started === undefined)
    return `The debugger did not start in ${START_SECONDS} seconds. The editor may be asking the user something.`;
  if (started && !debuggee)
    return 'This debugger runs its program where it cannot be followed, so it was stopped. Use another configuration.';
  const reason = debuggee?.failure ?? 'The editor has shown the user why, or the user cancelled.';
  return `The debugger did not start. ${reason}\n${debuggee?.takeOutput() ?? ''}`.trim();
}
