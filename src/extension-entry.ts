import * as vscode from 'vscode';

/**
 * The file that the editor loads, as CommonJS: Cursor cannot give `vscode` to an ES module. The build has every other
 * module take it from the global that is set here.
 */
Object.assign(globalThis, { glmAgentEditorApi: vscode });

let extension: typeof import('./extension.ts') | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  extension = await import('./extension.ts');
  extension.activate(context);
}

export async function deactivate(): Promise<void> {
  await extension?.deactivate();
}
