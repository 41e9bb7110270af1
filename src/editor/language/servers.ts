import { basename, extname } from 'node:path';
import * as vscode from 'vscode';

/** A server that has let this many checks in a row pass in silence is not waited for, until it speaks. */
const MAX_SILENCES = 3;

interface Language {
  id: string;
  extensions?: string[];
  filenames?: string[];
}

interface Manifest {
  main?: string;
  activationEvents?: string[];
  contributes?: { languages?: Language[] };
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

  mayCheck(uri: vscode.Uri, languageId: string): boolean {
    if ((this.#silences.get(kindOf(uri)) ?? 0) >= MAX_SILENCES) return false;
    return this.#heard.has(kindOf(uri)) || vscode.extensions.all.some((each) => isFor(languageId, each));
  }
}

/**
 * The language that a file's name gives it, or undefined where only the editor can tell. To open the file would cost a
 * round trip, and make each later write of it wait for the editor to load it again.
 */
export function languageByName(uri: vscode.Uri): string | undefined {
  const name = basename(uri.path).toLowerCase();
  const associations = Object.keys(vscode.workspace.getConfiguration('files', uri).get('associations') ?? {});
  if (associations.some((glob) => name.endsWith(glob.replace(/^.*[*?/\]}]/, '').toLowerCase()))) return undefined;
  const claims = ({ extensions = [], filenames = [] }: Language): boolean =>
    filenames.some((each) => each.toLowerCase() === name) ||
    extensions.some((each) => name.endsWith(each.toLowerCase()));
  const ids = new Set(
    vscode.extensions.all
      .flatMap(languagesOf)
      .filter(claims)
      .map(({ id }) => id),
  );
  return ids.size === 1 ? [...ids][0] : undefined;
}

function kindOf({ path }: vscode.Uri): string {
  return (extname(path) || path).toLowerCase();
}

function languagesOf({ packageJSON }: vscode.Extension<unknown>): Language[] {
  const languages = (packageJSON as Manifest).contributes?.languages;
  return Array.isArray(languages) ? languages : [];
}

/** Most of VS Code's own extensions for a language only colour it. */
function isFor(languageId: string, extension: vscode.Extension<unknown>): boolean {
  const { id, packageJSON } = extension;
  const { main, activationEvents = [] } = packageJSON as Manifest;
  if (!main || (id.startsWith('vscode.') && !id.endsWith('-language-features'))) return false;
  return (
    activationEvents.includes(`onLanguage:${languageId}`) ||
    languagesOf(extension).some((each) => each.id === languageId)
  );
}
