import { config } from '@vscode/l10n';
import * as vscode from 'vscode';
import { registerQuickFix } from './editor/actions/quick-fix.ts';
import { Debuggees } from './editor/debug/debuggees.ts';
import { removeLeftovers } from './editor/debug/leftovers.ts';
import { registerStandIns } from './editor/stand-ins.ts';

/**
 * The file that the editor loads, as CommonJS: Cursor cannot give `vscode` to an ES module. The build has every other
 * module take it from the global that is set here.
 */
Object.assign(globalThis, { glmAgentEditorApi: vscode });

interface Activated {
  isLoaded(): boolean;
  activationMs: number;
  clockMs: number;
}

let extension: typeof import('./extension.ts') | undefined;

/** It runs in every window, so it does only what cannot wait for the first use. The result is for tests and benchmarks. */
export function activate(context: vscode.ExtensionContext): Activated {
  const began = { work: workMs(), clock: performance.now() };
  if (vscode.l10n.bundle) config({ contents: vscode.l10n.bundle });
  const debuggees = new Debuggees();
  context.subscriptions.push(debuggees, removeLeftovers(context.globalState, vscode.debug), registerQuickFix());
  registerStandIns(context, async () => {
    const loaded = await import('./extension.ts');
    extension = loaded;
    return () => loaded.activate(context, debuggees);
  });
  return {
    isLoaded: () => extension !== undefined,
    activationMs: workMs() - began.work,
    clockMs: performance.now() - began.clock,
  };
}

export async function deactivate(): Promise<void> {
  await extension?.deactivate();
}

/** This thread's processor time, where Node tells it: as a window starts, the clock mostly counts the work of others. */
function workMs(): number {
  const used = process.threadCpuUsage?.();
  return used ? (used.user + used.system) / 1000 : performance.now();
}
