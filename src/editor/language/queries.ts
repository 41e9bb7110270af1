import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { ClientParams, ClientResult, FileChange, Place, ProblemReport } from '../../protocol/client-methods.ts';
import { within } from '../../system/abort.ts';
import { headOf } from '../../system/text/cut.ts';
import { keepLineEndings, toLf } from '../../system/text/lines.ts';
import { canonicalPath, editorUri, shortPath } from '../files/documents.ts';
import { TextFile } from '../../workspace/files/text-file.ts';
import { editorBuffers } from '../files/buffers.ts';
import { askTypeScript, type DiagnosticsWatch, publishedProblems } from './diagnostics.ts';

const ANSWER_MS = 20_000;
const MAX_RESULTS = 200;
const MAX_RENAMED_FILES = 200;

export async function problems(
  watch: DiagnosticsWatch,
  path: string | undefined,
  signal: AbortSignal,
): Promise<ProblemReport> {
  if (path === undefined) {
    const uris = vscode.languages.getDiagnostics().flatMap(([uri]) => (uri.scheme === 'file' ? [uri] : []));
    return { problems: uris.flatMap(publishedProblems), unchecked: [] };
  }
  const { uri } = await vscode.workspace.openTextDocument(editorUri(path));
  const check = await watch.check(uri, 0, signal);
  const checked = check.outcome === 'answered' ? check.problems : undefined;
  // Linters publish beside the compiler.
  const all = [...(checked ?? []), ...publishedProblems(uri)];
  const distinct = new Map(all.map((problem) => [`${problem.line} ${problem.message}`, { ...problem, path }]));
  return { problems: [...distinct.values()], unchecked: checked || all.length > 0 ? [] : [path] };
}

export async function locate(
  params: ClientParams<'_glm/language/locate'>,
  signal: AbortSignal,
): Promise<ClientResult<'_glm/language/locate'>> {
  const provider = params.what === 'definition' ? 'Definition' : 'Reference';
  const found = await askAt<(vscode.Location | vscode.LocationLink)[]>(provider, params, signal);
  const lines = new Map<string, string[]>();
  const places = [];
  for (const each of (found ?? []).slice(0, MAX_RESULTS)) {
    const place =
      'uri' in each
        ? placeOf(each.uri, each.range)
        : placeOf(each.targetUri, each.targetSelectionRange ?? each.targetRange);
    if (!lines.has(place.path))
      lines.set(place.path, toLf((await readText(place.path).catch(() => '')) ?? '').split('\n'));
    places.push({ ...place, preview: headOf(lines.get(place.path)?.[place.line - 1]?.trim() ?? '', 200) });
  }
  return { places };
}

export async function hover(place: Place, signal: AbortSignal): Promise<ClientResult<'_glm/language/hover'>> {
  const contents = ((await askAt<vscode.Hover[]>('Hover', place, signal)) ?? []).flatMap((each) => each.contents);
  return { text: contents.map((part) => (typeof part === 'string' ? part : part.value).trim()).join('\n\n') };
}

export async function symbols(
  { path, query }: ClientParams<'_glm/language/symbols'>,
  signal: AbortSignal,
): Promise<ClientResult<'_glm/language/symbols'>> {
  type Found = (vscode.SymbolInformation & Partial<vscode.DocumentSymbol>)[];
  const uri = path === undefined ? undefined : await load(path, signal);
  const found = await (uri
    ? ask<Found>('DocumentSymbol', [uri], signal)
    : ask<Found>('WorkspaceSymbol', [query ?? ''], signal));
  const flatten = (
    list: (Found[number] | vscode.DocumentSymbol)[],
    prefix: string,
  ): ClientResult<'_glm/language/symbols'>['symbols'] =>
    list.flatMap((symbol) => {
      const { uri: file, range } = 'location' in symbol ? symbol.location : { uri: uri!, range: symbol.range };
      const name = prefix + symbol.name;
      const isCallable = symbol.kind === vscode.SymbolKind.Function || symbol.kind === vscode.SymbolKind.Method;
      const self = {
        ...placeOf(file, symbol.selectionRange ?? range),
        name,
        kind: vscode.SymbolKind[symbol.kind].toLowerCase(),
      };
      return [self, ...flatten(isCallable ? [] : (symbol.children ?? []), `${name}.`)];
    });
  const all = flatten(found ?? [], '');
  return { symbols: (uri ? all.sort((one, other) => one.line - other.line) : all).slice(0, MAX_RESULTS) };
}

export async function rename(
  params: ClientParams<'_glm/language/rename'>,
  signal: AbortSignal,
): Promise<{ changes: FileChange[] }> {
  const entries =
    (await askAt<vscode.WorkspaceEdit>('DocumentRename', params, signal, params.newName))?.entries() ?? [];
  if (entries.length > MAX_RENAMED_FILES) {
    throw new Error(
      t('The rename touches {0} files, and the limit is {1}. Use F2 in the editor.', entries.length, MAX_RENAMED_FILES),
    );
  }
  const changes = [];
  for (const [uri, edits] of entries) {
    const document = await vscode.workspace.openTextDocument(uri);
    const oldText = (await readText(uri.fsPath)) ?? '';
    let text = document.getText();
    if (toLf(text) !== toLf(oldText)) {
      throw new Error(
        t(
          'The editor reads {0} differently from the disk, so the rename is not safe. Check its encoding.',
          shortPath(uri.fsPath),
        ),
      );
    }
    for (const { range, newText } of edits.toSorted((one, other) => other.range.start.compareTo(one.range.start))) {
      text = text.slice(0, document.offsetAt(range.start)) + newText + text.slice(document.offsetAt(range.end));
    }
    changes.push({ path: canonicalPath(uri.fsPath), oldText, newText: await keepLineEndings(oldText, text) });
  }
  return { changes };
}

async function readText(path: string): Promise<string | undefined> {
  return (await TextFile.read(path, editorBuffers)).text();
}

function placeOf(uri: vscode.Uri, { start }: vscode.Range): Place {
  return { path: canonicalPath(uri.fsPath), line: start.line + 1, column: start.character + 1 };
}

/** Until TypeScript has loaded the project, it answers from the one file alone, and would miss uses elsewhere. */
async function load(path: string, signal: AbortSignal): Promise<vscode.Uri> {
  const { uri } = await vscode.workspace.openTextDocument(editorUri(path));
  await askTypeScript(uri, signal);
  return uri;
}

async function askAt<Answer>(
  provider: string,
  place: Place,
  signal: AbortSignal,
  ...rest: unknown[]
): Promise<Answer | undefined> {
  const position = new vscode.Position(Math.max(0, place.line - 1), Math.max(0, place.column - 1));
  return ask(provider, [await load(place.path, signal), position, ...rest], signal);
}

async function ask<Answer>(provider: string, args: unknown[], signal: AbortSignal): Promise<Answer | undefined> {
  const asked = vscode.commands.executeCommand<Answer | undefined>(`vscode.execute${provider}Provider`, ...args);
  const result = await within(
    ANSWER_MS,
    Promise.resolve(asked).then((answer) => ({ answer })),
    signal,
  );
  if (!result) throw new Error(t('The language server did not answer in time. It may still be starting.'));
  return result.answer;
}
