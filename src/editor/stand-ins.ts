import * as vscode from 'vscode';
import { TAB_TYPE, VIEW_ID } from './chat/view-ids.ts';
import { showStatusItem } from './status/status-item.ts';

/** What the stand-ins hand their work to. */
export interface Started {
  view: vscode.WebviewViewProvider & vscode.WebviewPanelSerializer;
}

/**
 * Holds the places of the commands, the chat's view, its tab and the status item. The first use of one loads the extension,
 * whose own then take these places.
 */
export function registerStandIns(context: vscode.ExtensionContext, load: () => Promise<() => Started>): void {
  let starting: Promise<Started> | undefined;
  const start = (): Promise<Started> => {
    starting ??= load().then((activate) => {
      for (const standIn of standIns.splice(0)) standIn.dispose();
      return activate();
    });
    return starting;
  };

  const { commands } = context.extension.packageJSON.contributes as { commands: { command: string }[] };
  const standIns: vscode.Disposable[] = [
    showStatusItem(),
    ...commands.map(({ command }) =>
      vscode.commands.registerCommand(command, async (...args: unknown[]) => {
        await start();
        return vscode.commands.executeCommand(command, ...args);
      }),
    ),
    vscode.window.registerWebviewViewProvider(
      VIEW_ID,
      {
        async resolveWebviewView(view, state, token) {
          const started = await start();
          if (!token.isCancellationRequested) await started.view.resolveWebviewView(view, state, token);
        },
      },
      { webviewOptions: { retainContextWhenHidden: true } },
    ),
    vscode.window.registerWebviewPanelSerializer(TAB_TYPE, {
      deserializeWebviewPanel: async (tab, state) => (await start()).view.deserializeWebviewPanel(tab, state),
    }),
  ];
  context.subscriptions.push({ dispose: () => vscode.Disposable.from(...standIns).dispose() });
}
