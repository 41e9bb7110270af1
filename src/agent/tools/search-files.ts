import { t } from '@vscode/l10n';
import { stat } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import * as z from 'zod';
import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { isInside, resolveLinks } from '../../system/paths.ts';
import { findLines, type FoundLine, type Wanted } from '../../system/search/match-text.ts';
import { compilePattern, type Query, withLiteralBrackets } from '../../system/search/pattern.ts';
import { searchFiles, type Finding } from '../../system/search/search-files.ts';
import { decodeText, MAX_TEXT_BYTES } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';
import { readPieces } from '../../system/text/pieces.ts';
import type { Location } from '../project/locate.ts';
import type { ProjectAccess } from '../project/project-access.ts';
import { editableOf } from './editing/editable.ts';
import { pathEffects } from './path-effects.ts';
import { documentText, isDocumentPath } from './reading/document.ts';
import { LeftOut } from './reading/left-out.ts';
import { finishesInTime, isFolder, prefixOf, scopeOf, walkOf } from './reading/scope.ts';
import { defineTool } from './tool.ts';

const MAX_MATCHES = 150;
const MAX_MATCHES_PER_FILE = 50;
const MAX_CONTEXT_LINES = 20;
const MAX_CHARS = 44_000;

type Request = Query & Wanted & { glob?: string };

export const searchFilesTool = defineTool({
  name: 'search_files',
  description:
    'Search file contents for a regular expression, line by line; escape ( and [ to find them as text. Skips ignored files and likely secrets unless path names them.',
  input: z.object({
    pattern: z.string().min(1).max(2000),
    path: z.string().optional().describe('Folder or file'),
    glob: z.string().max(500).optional().describe('Such as *.{ts,tsx}'),
    ignore_case: z.boolean().optional(),
    context: z
      .number()
      .min(0)
      .max(MAX_CONTEXT_LINES)
      .optional()
      .describe('Lines round each match, often saving a read'),
    names_only: z.boolean().optional(),
  }),
  kind: 'search',
  parallel: true,
  preview: { argument: 'pattern', title: (pattern) => t('Search for {0}', pattern) },
  async describe(
    { pattern: given, path, glob, ignore_case: ignoreCase, context = 0, names_only },
    { project, signal },
  ) {
    project.files.checkReadable();
    const places = await scopeOf(project, path);
    const pattern = withLiteralBrackets(given);
    const regex = compilePattern({ pattern, ignoreCase });
    const extent = names_only
      ? { context: 0, limit: 1 }
      : { context: Math.trunc(context), limit: MAX_MATCHES_PER_FILE };
    const request = { pattern, ignoreCase, glob, regex, ...extent };
    return {
      title: t('Search for {0}', given),
      effects: places.flatMap((place) => pathEffects('read', place)),
      async run() {
        const answer = new Answer(names_only === true);
        const inTime = await finishesInTime(signal, async (limited) => {
          for (const place of places) {
            for await (const finding of search(project, place, request, answer.leftOut, limited)) {
              answer.add(finding);
              if (answer.isFull) return;
            }
          }
        });
        return { text: answer.text(inTime) };
      },
    };
  },
});

/** Its paths are those of the answer. */
async function* search(
  project: ProjectAccess,
  place: Location,
  request: Request,
  leftOut: LeftOut,
  signal: AbortSignal,
): AsyncGenerator<Finding> {
  const { ripgrepPath: ripgrep, encoding } = await project.environment();
  if (!(await isFolder(place))) {
    yield { path: place.name, lines: await findLines(textOf(project, place.path, encoding, signal), request) };
    return;
  }
  const unsaved = await unsavedBelow(project, place.path, signal);
  const notebooks: string[] = [];
  const cellsOrText = async (path: string): Promise<string> => {
    const saved = async (): Promise<string> =>
      (await decodeText((await readBytes(join(place.path, path))) ?? Buffer.alloc(0))).text;
    const file = await editableOf(path, unsaved.get(path) ?? (await saved()));
    if (file.notebook) notebooks.push(path);
    return file.text;
  };
  const findings = searchFiles({
    ...request,
    ...(await walkOf(project, place, request.glob, leftOut)),
    ripgrep,
    encoding,
    signal,
    standIn: (path) => (unsaved.has(path) || isNotebookPath(path) ? () => cellsOrText(path) : undefined),
  });
  for await (const finding of findings) yield { ...finding, path: prefixOf(place) + finding.path || '.' };
  for (const path of notebooks.sort()) yield { path: prefixOf(place) + path, skipped: 'outputs' };
}

/** The text that `read_file` numbers. */
async function* textOf(
  project: ProjectAccess,
  path: string,
  encoding: string | undefined,
  signal: AbortSignal,
): AsyncGenerator<string> {
  if (isDocumentPath(path)) yield (await documentText(path, signal)) ?? '';
  else if ((await stat(path)).size > MAX_TEXT_BYTES) yield* readPieces(path, signal, encoding);
  else yield (await editableOf(path, (await project.readText(path, signal)) ?? '')).text;
}

async function unsavedBelow(
  { client }: ProjectAccess,
  folder: string,
  signal: AbortSignal,
): Promise<Map<string, string>> {
  if (!client.offers('_glm/unsaved')) return new Map();
  const [{ files }, real] = await Promise.all([client.ask('_glm/unsaved', {}, signal), resolveLinks(folder)]);
  const inside = files.filter(({ path }) => isInside(real, path));
  return new Map(inside.map(({ path, text }) => [relative(real, path).replaceAll(sep, '/'), text]));
}

/** Gathers findings until the answer is as long as it may be. */
class Answer {
  isFull = false;
  readonly #namesOnly: boolean;
  readonly #files = new Map<string, string[]>();
  readonly leftOut = new LeftOut();
  #matches = 0;
  #chars = 0;

  constructor(namesOnly: boolean) {
    this.#namesOnly = namesOnly;
  }

  add(finding: Finding): void {
    if ('skipped' in finding) return this.leftOut.add(finding.skipped, finding.path);
    const rows = [finding.path];
    this.#chars += finding.path.length + 2;
    let last: FoundLine | undefined;
    for (const found of finding.lines) {
      this.#matches += Number(found.isMatch);
      this.#chars += this.#namesOnly ? 0 : found.text.length + 12;
      this.isFull = this.#matches > MAX_MATCHES || this.#chars > MAX_CHARS;
      if (this.isFull) break;
      if (last && !(last.isMatch && found.isMatch) && found.line > last.line + 1) rows.push('--');
      rows.push(`${found.line}${found.isMatch ? '|' : '-'}${found.text}`);
      last = found;
    }
    if (finding.lines.filter(({ isMatch }) => isMatch).length >= MAX_MATCHES_PER_FILE)
      rows.push('[This file may have more.]');
    if (last) this.#files.set(finding.path, rows);
  }

  text(inTime: boolean): string {
    const paths = [...this.#files.keys()].sort();
    const found = this.#namesOnly
      ? paths.join('\n')
      : paths.map((path) => this.#files.get(path)!.join('\n')).join('\n\n');
    const cut = !inTime || this.isFull ? ['[The search stopped early. Narrow the pattern, path or glob.]'] : [];
    const nothing = inTime ? 'No matches.' : 'No matches so far.';
    return [found || nothing, ...cut, ...this.leftOut.describe({ foundNothing: !found })].join('\n');
  }
}
