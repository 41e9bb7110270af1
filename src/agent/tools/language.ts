import { t } from '@vscode/l10n';
import * as z from 'zod';
import { toLf } from '../../system/text/lines.ts';
import { answerQuery, findSymbol, type LanguageAccess } from '../../workspace/editor-tools/language-query.ts';
import { locate, type Location } from '../project/locate.ts';
import { propose } from './editing/proposal.ts';
import { newProblems } from './editing/write-report.ts';
import { missingFile } from './missing-file.ts';
import { afterReading, pathEffects, withoutRestricted } from './path-effects.ts';
import { defineTool, type Action, type ToolContext } from './tool.ts';

const input = z.object({
  action: z.enum(['problems', 'symbols', 'definition', 'references', 'hover', 'rename']),
  path: z.string().optional(),
  line: z.number().optional(),
  symbol: z.string().max(500).optional(),
  new_name: z.string().optional(),
});
type Input = z.infer<typeof input>;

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
      run: async () => ({ text: await answerQuery({ ...request, file: location }, accessTo(location, context)) }),
    };
  },
});

function titleOf({ action, symbol }: Input, location: Location | undefined): string {
  if (action === 'problems') return location ? t('Check {0} for problems', location.name) : t('Check for problems');
  return action === 'references'
    ? t('Find references to {0}', symbol ?? '')
    : t('Look up {0}', symbol ?? location?.name ?? '');
}

function accessTo(location: Location | undefined, { project, signal }: ToolContext): LanguageAccess {
  return {
    roots: project.roots,
    ask: async (method, params) =>
      withoutRestricted(await project.client.ask(method, params, signal), project, location?.path),
    async readText() {
      const text = await project.readText(location!.path, signal);
      if (text === undefined) throw await missingFile(location!);
      return text;
    },
  };
}

async function proposeRename(
  request: Input,
  newName: string,
  location: Location,
  context: ToolContext,
): Promise<Action> {
  const { project, signal } = context;
  const place = await findSymbol({ ...request, file: location }, accessTo(location, context));
  const { changes } = await project.client.ask('_glm/language/rename', { ...place, newName }, signal);
  if (changes.length === 0) throw new Error('No language server can rename this symbol. Use edit_file.');
  const located = changes.map(async ({ path, oldText, newText }) => ({
    location: await locate(project, path),
    oldText: oldText === null ? null : toLf(oldText),
    newText: toLf(newText),
  }));
  const proposal = await propose(t('Rename {0} to {1}', request.symbol!, newName), await Promise.all(located), context);
  return checked({ ...proposal, kind: 'edit' }, context);
}

/** The gate checks after the tools that only edit. A rename is whole in itself. */
function checked(action: Action, context: ToolContext): Action {
  return {
    ...action,
    async run(decision) {
      const result = await action.run(decision);
      if ('again' in result) return { again: checked(result.again, context) };
      const problems = await newProblems(result.changed ?? [], context.project, context.signal);
      return { ...result, text: `${result.text}\n${problems}`.trim() };
    },
  };
}
