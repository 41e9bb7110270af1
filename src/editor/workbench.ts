import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import type { Workbench } from '../client/workbench.ts';
import { canonicalPath, encodingHint, openDocuments } from './files/documents.ts';
import { Workspace } from '../workspace/workspace.ts';
import { editorBuffers } from './files/buffers.ts';
import { notebookJson } from './files/notebook-json.ts';
import { openNotebooks } from './files/notebooks.ts';
import { reportUserChanges } from './files/user-changes.ts';
import { ReadOnlyTexts } from './files/read-only-texts.ts';
import { DiagnosticsWatch } from './language/diagnostics.ts';
import { NewProblems } from './language/new-problems.ts';
import * as language from './language/queries.ts';
import { EditorReviews } from './review/reviews.ts';
import { UserFocus } from './review/user-focus.ts';
import { userShell } from './terminals/profile.ts';
import { EditorTerminals } from './terminals/terminals.ts';
import { createChangeViews, type EditorChangeViews } from './undo/change-views.ts';

export interface EditorWorkbench extends Workbench, vscode.Disposable {
  changes: EditorChangeViews;
  focus: UserFocus;
}

/** `storedKeys` gives the API keys, so that they can be kept out of every command's environment. */
export function createWorkbench(
  context: vscode.ExtensionContext,
  storedKeys: () => Promise<string[]>,
): EditorWorkbench {
  const ripgrepPath = bundledRipgrep();
  const texts = new ReadOnlyTexts();
  const diagnostics = new DiagnosticsWatch();
  const newProblems = new NewProblems(diagnostics);
  const focus = new UserFocus();
  const reviews = new EditorReviews(texts, focus);
  const terminals = new EditorTerminals(storedKeys);
  const workspace = new Workspace({
    env: process.env,
    buffers: editorBuffers,
    terminal: terminals,
    undoDataMb: () => vscode.workspace.getConfiguration('glmAgent').get<number>('undoDataMb'),
    version1Folder: join(context.globalStorageUri.fsPath, 'checkpoints'),
  });
  const userChanges = reportUserChanges(workspace);

  return {
    workspace,
    trusted: () => vscode.workspace.isTrusted,
    reviews,
    focus,
    changes: createChangeViews(texts),
    revealTerminal: (terminalId) => terminals.reveal(terminalId),
    beforeWrite: (sessionId, path) => newProblems.beforeWrite(sessionId, path),
    extensions: {
      '_glm/environment': async ({ cwd }) => ({
        shell: await userShell(),
        ripgrepPath,
        encoding: encodingHint(cwd),
      }),
      '_glm/unsaved': async () => ({
        files: [...openDocuments(), ...openNotebooks()]
          .filter((document) => document.isDirty)
          .map((document) => ({
            path: canonicalPath(document.uri.fsPath),
            text: 'getText' in document ? document.getText() : notebookJson(document),
          })),
      }),
      '_glm/language/new_problems': ({ sessionId, paths }, signal) => newProblems.report(sessionId, paths, signal),
      '_glm/language/problems': ({ path }, signal) => language.problems(diagnostics, path, signal),
      '_glm/language/locate': language.locate,
      '_glm/language/hover': language.hover,
      '_glm/language/symbols': language.symbols,
      '_glm/language/rename': language.rename,
    },
    dispose() {
      for (const part of [userChanges, terminals, reviews, focus, diagnostics, texts]) part.dispose();
    },
  };
}

/** Where VS Code keeps its ripgrep is no API, and has changed. The agent manages without it. */
function bundledRipgrep(): string | undefined {
  const program = process.platform === 'win32' ? 'rg.exe' : 'rg';
  const places = [`ripgrep-universal/bin/${process.platform}-${process.arch}`, 'ripgrep/bin'];
  return ['node_modules', 'node_modules.asar.unpacked']
    .flatMap((modules) => places.map((place) => join(vscode.env.appRoot, modules, '@vscode', place, program)))
    .find((path) => existsSync(path));
}
