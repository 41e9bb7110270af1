import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Place } from '../../protocol/client-methods.ts';
import { toLf } from '../../system/text/lines.ts';
import { locate, type Location } from '../project/locate.ts';
import { propose } from './editing/proposal.ts';
import { missingFile } from './missing-file.ts';
import { afterReading, pathEffects } from './path-effects.ts';
import { describeProblems, listPlaces } from './problems.ts';
import { defineTool, type Action, type ToolContext } from './tool.ts';

const input = z.object({
  action: z.enum(['problems', 'symbols', 'definition', 'references', 'hover', 'rename']),
  path: z.string().optional(),
  line: z.number().optional(),
  symbol: z.string().max(500).optional(),
  new_name: z.string().optional(),
});
type Input = z.infer<typeof input>;

const NOTHING = 'Nothing found. The language server may be missing or still starting: try search_files.';

export const languageTool = defineTool({
  name: 'language',
  description:
    "Ask the editor's language servers. problems: errors in path, or everywhere. symbols: outline of path, or find symbol. definition, references, hover and rename (in all files, to new_name) need path, line and the symbol on that line.",
  input,
  kind: 'search',
  async describe(request, context) {
    const location = request.path ? await locate(context.project, request.path) : undefined;
    if (request.action === 'rename') {
      if (!location || !request.new_name) throw new Error('rename needs path, line, symbol and new_name.');
      return afterReading(location, context, () => proposeRename(request, request.new_name!, location, context));
    }
    return {
      title: titleOf(request, location),
      effects: location ? pathEffects('read', location) : [],
      locations: location && [{ path: location.path }],
      run: async () => ({ text: (await answer(request, location, context)) || NOTHING }),
    };
  },
});

function titleOf({ action, symbol }: Input, location: Location | undefined): string {
  if (action === 'problems') return location ? t('Check {0} for problems', location.name) : t('Check for problems');
  return action === 'references'
    ? t('Find references to {0}', symbol ?? '')
    : t('Look up {0}', symbol ?? location?.name ?? '');
}

async function answer(request: Input, location: Location | undefined, context: ToolContext): Promise<string> {
  const {
    signal,
    project: { client, roots },
  } = context;
  const { action, symbol: query } = request;
  if (action === 'problems') {
    const report = await client.ask('_glm/language/problems', { path: location?.path }, signal);
    const none = location ? 'No problems.' : 'No problems are known, but most language servers check only open files.';
    return describeProblems(report, roots, { some: 'Problems:', none });
  }
  if (action === 'symbols') {
    if (!location && !query) throw new Error('symbols needs path or symbol.');
    const { symbols } = await client.ask(
      '_glm/language/symbols',
      location ? { path: location.path } : { query },
      signal,
    );
    return listPlaces(symbols, roots, ({ kind, name }) => `${kind} ${name}`);
  }
  const place = await findSymbol(request, location, context);
  if (action === 'hover') return (await client.ask('_glm/language/hover', place, signal)).text;
  const what = action === 'definition' ? action : 'references';
  const { places } = await client.ask('_glm/language/locate', { ...place, what }, signal);
  return listPlaces(places, roots, ({ preview }) => preview);
}

async function proposeRename(
  request: Input,
  newName: string,
  location: Location,
  context: ToolContext,
): Promise<Action> {
  const { project, signal } = context;
  const place = await findSymbol(request, location, context);
  const { changes } = await project.client.ask('_glm/language/rename', { ...place, newName }, signal);
  if (changes.length === 0) throw new Error('No language server can rename this symbol. Use edit_file.');
  const located = changes.map(async ({ path, oldText, newText }) => ({
    location: await locate(project, path),
    oldText: oldText === null ? null : toLf(oldText),
    newText: toLf(newText),
  }));
  return {
    ...(await propose(t('Rename {0} to {1}', request.symbol!, newName), await Promise.all(located), context)),
    kind: 'edit',
  };
}

/** Models cannot count columns, so they name the symbol. Only a rename insists on the very line. */
async function findSymbol(
  { action, line, symbol }: Input,
  location: Location | undefined,
  context: ToolContext,
): Promise<Place> {
  if (!location || !symbol) throw new Error(`${action} needs path, line and symbol.`);
  const text = await context.project.readText(location.path, context.signal);
  if (text === undefined) throw await missingFile(location);
  const name = /[^.:]+$/.exec(symbol)?.[0] ?? symbol;
  const word = new RegExp(`(?<![\\w$])${name.replace(/\W/g, '\\$&')}(?![\\w$])`);
  const places = text
    .split('\n')
    .map((content, index) => ({ path: location.path, line: index + 1, column: content.search(word) + 1 }));
  const distance = (place: Place): number => Math.abs(place.line - (line ?? 1));
  const [nearest] = places.filter((place) => place.column > 0).sort((a, b) => distance(a) - distance(b));
  if (!nearest) throw new Error(`"${name}" is not in ${location.name}.`);
  if (action === 'rename' && nearest.line !== line)
    throw new Error(`"${name}" is not on that line. The nearest is line ${nearest.line}.`);
  return nearest;
}
