import { extname } from 'node:path';
import * as vscode from 'vscode';

/** A server that has let this many checks in a row pass in silence is not waited for, until it speaks. */
const MAX_SILENCES = 3;

interface Manifest {
  main?: string;
  activationEvents?: string[];
  contributes?: { languages?: { id?: string }[] };
}

/** Guesses which files a language server will check. VS Code has no way to ask. */
export class LanguageServers {
  /** File endings that something has published diagnostics for. */
  readonly #heard = new Set<string>();
  readonly #silences = new Map<string, number>();

  heardOf(uri: vscode.Uri): void {
    this.#heard.add(kindOf(uri));
    this.#silences.delete(kindOf(uri));
  }

  wasSilent(uri: vscode.Uri): void {
    this.#silences.set(kindOf(uri), (this.#silences.get(kindOf(uri)) ?? 0) + 1);
  }

  mayCheck({ uri, languageId }: vscode.TextDocument): boolean {
    if ((this.#silences.get(kindOf(uri)) ?? 0) >= MAX_SILENCES) return false;
    return this.#heard.has(kindOf(uri)) || vscode.extensions.all.some((each) => isFor(languageId, each));
  }
}

function kindOf({ path }: vscode.Uri): string {
  return (extname(path) || path).toLowerCase();
}

/** Most of VS Code's own extensions for a language only colour it. */
function isFor(languageId: string, { id, packageJSON }: vscode.Extension<unknown>): boolean {
  const { main, activationEvents = [], contributes } = packageJSON as Manifest;
  if (!main || (id.startsWith('vscode.') && !id.endsWith('-language-features'))) return false;
  return (
    activationEvents.includes(`onLanguage:${languageId}`) ||
    (Array.isArray(contributes?.languages) && contributes.languages.some((language) => language.id === languageId))
  );
}
