import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import { settled } from '../files/settled.ts';
import type { Problem } from '../../protocol/client-methods.ts';
import { within } from '../../system/abort.ts';
import { closeTabs, findDocument, tabsOf } from '../files/documents.ts';
import { languageByName, LanguageServers } from './servers.ts';

/** A cold TypeScript server first has to load the project. */
const TYPESCRIPT_MS = 10_000;
const PUBLISH_MS = 2000;
/** Servers often publish syntax errors first and the rest just after. */
const SETTLE_MS = 300;
const TYPESCRIPT_FILE = /\.[cm]?[jt]sx?$/;
const PROSE = new Set(['plaintext', 'markdown', 'log', 'ignore']);

interface TypeScriptDiagnostic {
  start: { line: number; offset: number };
  text: string;
  category: string;
}

/** The errors and warnings that the Problems view holds. */
export function publishedProblems(uri: vscode.Uri): Problem[] {
  return vscode.languages
    .getDiagnostics(uri)
    .filter(({ severity }) => severity <= vscode.DiagnosticSeverity.Warning)
    .map(({ range, severity, message }) => ({
      path: uri.fsPath,
      line: range.start.line + 1,
      column: range.start.character + 1,
      severity: severity === vscode.DiagnosticSeverity.Error ? 'error' : 'warning',
      message,
    }));
}

export function isTypeScript(uri: vscode.Uri): boolean {
  return TYPESCRIPT_FILE.test(uri.path);
}

/**
 * VS Code's TypeScript extension publishes nothing for a clean or hidden file, but it can be asked.
 * Undefined where it is off, slow or of another mind.
 */
export async function askTypeScript(uri: vscode.Uri, signal?: AbortSignal): Promise<Problem[] | undefined> {
  if (!isTypeScript(uri)) return undefined;
  const ask = async (request: string): Promise<TypeScriptDiagnostic[]> => {
    const answer = await vscode.commands.executeCommand<{ body: TypeScriptDiagnostic[] }>(
      'typescript.tsserverRequest',
      request,
      { file: uri },
    );
    return answer.body.filter(({ category }) => category === 'error');
  };
  const work = async (): Promise<Problem[]> => {
    await vscode.workspace.openTextDocument(uri);
    await vscode.extensions.getExtension('vscode.typescript-language-features')?.activate();
    const found = [...(await ask('syntacticDiagnosticsSync')), ...(await ask('semanticDiagnosticsSync'))];
    return found.map(({ start, text }) => ({
      path: uri.fsPath,
      line: start.line,
      column: start.offset,
      severity: 'error',
      message: text,
    }));
  };
  return within(
    TYPESCRIPT_MS,
    work().catch(() => undefined),
    signal,
  );
}

/** Undefined for a file that the editor cannot open as text. */
async function languageOnOpening(uri: vscode.Uri): Promise<string | undefined> {
  const document = await vscode.workspace.openTextDocument(uri).then(undefined, () => undefined);
  return document?.languageId;
}

/** A file's problems, or why they are not known. `language` is unset for prose. */
export type Checked =
  | { outcome: 'answered'; problems: Problem[] }
  | { outcome: 'silent' }
  | { outcome: 'no_server'; language?: string };

/** Knows when each file's diagnostics last changed, which is the only sign that a language server has looked. */
export class DiagnosticsWatch implements vscode.Disposable {
  readonly #changedAt = new Map<string, number>();
  readonly #servers = new LanguageServers();
  readonly #listener = vscode.languages.onDidChangeDiagnostics(({ uris }) => {
    for (const uri of uris.filter(({ scheme }) => scheme === 'file')) {
      this.#changedAt.set(uri.fsPath, performance.now());
      this.#servers.heardOf(uri);
    }
  });

  constructor() {
    for (const [uri] of vscode.languages.getDiagnostics()) this.#servers.heardOf(uri);
  }

  /** Only an answer after `since` counts. */
  async check(uri: vscode.Uri, since: number, signal: AbortSignal): Promise<Checked> {
    const answer = await askTypeScript(uri, signal);
    if (answer) return { outcome: 'answered', problems: answer };
    const language = findDocument(uri.fsPath)?.languageId ?? languageByName(uri) ?? (await languageOnOpening(uri));
    if (!language || PROSE.has(language)) return { outcome: 'no_server' };
    if (!this.#servers.mayCheck(uri, language)) return { outcome: 'no_server', language };
    if (!(await languageOnOpening(uri))) return { outcome: 'silent' };

    // Many servers check only the files that have a tab.
    const borrowed = tabsOf(uri).length === 0;
    if (borrowed) {
      since = performance.now();
      await vscode.commands.executeCommand('vscode.open', uri, {
        background: true,
        preserveFocus: true,
        preview: false,
      });
      // A check that ended before the tab was there would leave it open.
      await settled(() => tabsOf(uri).length > 0);
    }
    try {
      if (await this.#answered(uri, since, signal)) return { outcome: 'answered', problems: publishedProblems(uri) };
      this.#servers.wasSilent(uri);
      return { outcome: 'silent' };
    } finally {
      if (borrowed) await closeTabs(tabsOf(uri).filter((tab) => !tab.isDirty));
    }
  }

  dispose(): void {
    this.#listener.dispose();
  }

  async #answered(uri: vscode.Uri, since: number, signal: AbortSignal): Promise<boolean> {
    const deadline = performance.now() + PUBLISH_MS;
    for (;;) {
      const changedAt = this.#changedAt.get(uri.fsPath) ?? -1;
      const now = performance.now();
      if (now > deadline || (changedAt > since && now > changedAt + SETTLE_MS)) return changedAt > since;
      await sleep(50, undefined, { signal });
    }
  }
}
