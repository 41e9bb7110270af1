import { t } from '@vscode/l10n';
import { join, relative, sep } from 'node:path';
import * as z from 'zod';
import { isInside } from '../../system/paths.ts';
import { createMatcher, type Query } from '../../system/search/match-text.ts';
import { MAX_MATCHES_PER_FILE, searchFiles, type FileMatch } from '../../system/search/search-files.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { shortName, type Location } from '../project/locate.ts';
import type { ProjectAccess } from '../project/project-access.ts';
import { pathEffects } from './path-effects.ts';
import { finishesInTime, isFolder, scopeOf } from './reading/scope.ts';
import { defineTool } from './tool.ts';

const MAX_MATCHES = 150;

export const searchFilesTool = defineTool({
  name: 'search_files',
  description: 'Search file contents for a regular expression, line by line. Skips ignored files and likely secrets.',
  input: z.object({
    pattern: z.string().min(1).max(2000),
    path: z.string().optional().describe('Folder or file'),
    glob: z.string().max(500).optional(),
    ignore_case: z.boolean().optional(),
  }),
  kind: 'search',
  parallel: true,
  preview: { argument: 'pattern', title: (pattern) => t('Search for {0}', pattern) },
  async describe({ pattern, path, glob, ignore_case: ignoreCase }, { project, signal }) {
    project.files.checkReadable();
    const places = await scopeOf(project, path);
    return {
      title: t('Search for {0}', pattern),
      effects: places.flatMap((place) => pathEffects('read', place)),
      async run() {
        const matches: FileMatch[] = [];
        const inTime = await finishesInTime(signal, async (limited) => {
          for (const place of places) {
            for await (const match of search(project, place, { pattern, glob, ignoreCase }, limited)) {
              if (matches.push(match) > MAX_MATCHES) return;
            }
          }
        });
        const isCut = !inTime || matches.length > MAX_MATCHES;
        const text = format(matches.slice(0, MAX_MATCHES)) || 'No matches.';
        return { text: isCut ? `${text}\n[The search stopped early. Narrow the pattern, path or glob.]` : text };
      },
    };
  },
});

async function* search(
  project: ProjectAccess,
  place: Location,
  query: Query & { glob?: string },
  signal: AbortSignal,
): AsyncGenerator<FileMatch> {
  if (!(await isFolder(place))) {
    const matches = createMatcher(query)((await project.readText(place.path, signal)) ?? '', MAX_MATCHES_PER_FILE);
    return yield* matches.map((match) => ({ ...match, path: place.name }));
  }
  const folder = place.path;
  const { ripgrepPath: ripgrep, encoding } = await project.environment();
  const { files } = project.client.offers('_glm/unsaved')
    ? await project.client.ask('_glm/unsaved', {}, signal)
    : { files: [] };
  const unsaved = new Map(
    files
      .filter(({ path }) => isInside(folder, path))
      .map(({ path, text }) => [relative(folder, path).replaceAll(sep, '/'), text]),
  );
  for await (const match of searchFiles({ ...query, folder, ripgrep, encoding, unsaved, signal })) {
    const path = join(folder, match.path);
    if (!isLikelySecret(path)) yield { ...match, path: shortName(project.roots, path) };
  }
}

function format(matches: FileMatch[]): string {
  const paths = [...new Set(matches.map((match) => match.path))].sort();
  const groups = paths.map((path) => {
    const lines = matches.filter((match) => match.path === path).map(({ line, text }) => `${line}|${text}`);
    return [path, ...lines, ...(lines.length >= MAX_MATCHES_PER_FILE ? ['[This file may have more.]'] : [])].join('\n');
  });
  return groups.join('\n\n');
}
