import type * as vscode from 'vscode';

const KEY = 'agentBreakpoints';
const VERSION = 1;
const MAX_IDS = 200;

/** VS Code saves breakpoints, so the agent's would outlive a window that closes during a session. Their ids tell them from the user's. */
export async function rememberBreakpoints(state: vscode.Memento, breakpoints: vscode.Breakpoint[]): Promise<void> {
  const ids = [...storedIds(state), ...breakpoints.map(({ id }) => id)].slice(-MAX_IDS);
  await state.update(KEY, { version: VERSION, ids });
}

/** Removes the breakpoints that an earlier window's agent left. VS Code may list them only after we have started. */
export function removeLeftovers(state: vscode.Memento, debug: typeof vscode.debug): vscode.Disposable {
  const ids = new Set(storedIds(state));
  if (ids.size === 0) return { dispose() {} };
  const removeAmong = (breakpoints: readonly vscode.Breakpoint[]): void => {
    const found = breakpoints.filter(({ id }) => ids.has(id));
    if (found.length > 0) debug.removeBreakpoints(found);
  };
  removeAmong(debug.breakpoints);
  return debug.onDidChangeBreakpoints(({ added }) => removeAmong(added));
}

function storedIds(state: vscode.Memento): string[] {
  const stored = state.get<{ version?: number; ids?: string[] }>(KEY);
  return stored?.version === VERSION && Array.isArray(stored.ids) ? stored.ids : [];
}
