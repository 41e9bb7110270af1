import type { ClientParams, ClientResult, EditorMethods, Place } from '../../protocol/client-methods.ts';
import { describeProblems, listPlaces } from './places.ts';

const NOTHING = 'Nothing found. The language server may be missing or still starting: try a text search.';

export interface LanguageQuery {
  action: 'problems' | 'symbols' | 'definition' | 'references' | 'hover' | 'rename';
  /** `name` is for the model. */
  file?: { path: string; name: string };
  line?: number;
  symbol?: string;
}

export interface LanguageAccess {
  /** Paths in answers are relative to these. */
  roots: string[];
  ask<Method extends keyof EditorMethods>(
    method: Method,
    params: Omit<ClientParams<Method>, 'sessionId'>,
  ): Promise<ClientResult<Method>>;
  /** Of the query's file. It throws if there is none. */
  readText(): Promise<string>;
}

/** What the editor's language servers say, for a model. */
export async function answerQuery(query: LanguageQuery, access: LanguageAccess): Promise<string> {
  return (await answer(query, access)) || NOTHING;
}

async function answer(query: LanguageQuery, access: LanguageAccess): Promise<string> {
  const { action, file, symbol } = query;
  const { roots } = access;
  if (action === 'problems') {
    const report = await access.ask('_glm/language/problems', { path: file?.path });
    const none = file ? 'No problems.' : 'No problems are known, but most language servers check only open files.';
    return describeProblems(report, roots, { some: 'Problems:', none });
  }
  if (action === 'symbols') {
    if (!file && !symbol) throw new Error('symbols needs path or symbol.');
    const { symbols } = await access.ask('_glm/language/symbols', file ? { path: file.path } : { query: symbol });
    return listPlaces(symbols, roots, ({ kind, name }) => `${kind} ${name}`);
  }
  const place = await findSymbol(query, access);
  if (action === 'hover') return (await access.ask('_glm/language/hover', place)).text;
  const what = action === 'definition' ? action : 'references';
  const { places } = await access.ask('_glm/language/locate', { ...place, what });
  return listPlaces(places, roots, ({ preview }) => preview);
}

/** Models cannot count columns, so they name the symbol. Only a rename insists on the very line. */
export async function findSymbol(
  { action, file, line, symbol }: LanguageQuery,
  access: LanguageAccess,
): Promise<Place> {
  if (!file || !symbol) throw new Error(`${action} needs path, line and symbol.`);
  const text = await access.readText();
  const name = /[^.:]+$/.exec(symbol)?.[0] ?? symbol;
  const word = new RegExp(`(?<![\\w$])${name.replace(/\W/g, '\\$&')}(?![\\w$])`);
  const places = text
    .split('\n')
    .map((content, index) => ({ path: file.path, line: index + 1, column: content.search(word) + 1 }));
  const distance = (place: Place): number => Math.abs(place.line - (line ?? 1));
  const [nearest] = places.filter((place) => place.column > 0).sort((a, b) => distance(a) - distance(b));
  if (!nearest) throw new Error(`"${name}" is not in ${file.name}.`);
  if (action === 'rename' && nearest.line !== line)
    throw new Error(`"${name}" is not on that line. The nearest is line ${nearest.line}.`);
  return nearest;
}
