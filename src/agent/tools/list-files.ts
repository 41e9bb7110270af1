import { t } from '@vscode/l10n';
import * as z from 'zod';
import { globMatcher, listFiles } from '../../system/search/list-files.ts';
import type { Location } from '../project/locate.ts';
import { pathEffects } from './path-effects.ts';
import { finishesInTime, isFolder, scopeOf } from './reading/scope.ts';
import { defineTool, type ToolContext } from './tool.ts';

const MAX_ENTRIES = 300;
const MAX_FILES = 200_000;

export const listFilesTool = defineTool({
  name: 'list_files',
  description:
    'List the files below a folder (default: the workspace), without ignored ones. Large folders are summarized.',
  input: z.object({
    path: z.string().optional(),
    glob: z.string().max(500).optional().describe('Such as *.ts or src/**/test_*'),
  }),
  kind: 'search',
  parallel: true,
  async describe({ path, glob }, context) {
    const folders = await scopeOf(context.project, path);
    const names = folders.map((folder) => folder.name).join(', ');
    return {
      title: glob ? t('Find {0} in {1}', glob, names) : t('List {0}', names),
      effects: folders.flatMap((folder) => pathEffects('read', folder)),
      async run() {
        const listings = await Promise.all(folders.map((folder) => list(folder, glob, context)));
        return {
          text:
            listings.filter(Boolean).join('\n') || 'No files. Ignored files are listed only if you name their folder.',
        };
      },
    };
  },
});

async function list(location: Location, glob: string | undefined, context: ToolContext): Promise<string> {
  if (!(await isFolder(location))) return location.name;
  const { ripgrepPath: ripgrep } = await context.project.environment();
  const wanted = await globMatcher(glob);
  const paths: string[] = [];
  const inTime = await finishesInTime(context.signal, async (signal) => {
    for await (const path of listFiles({ folder: location.path, ripgrep, signal })) {
      if (wanted(path) && paths.push(path) >= MAX_FILES) return;
    }
  });
  const prefix = location.name === '.' ? '' : `${location.name}/`;
  const entries = summarize(paths.sort());
  const lines = entries.slice(0, MAX_ENTRIES).map((entry) => prefix + entry);
  if (entries.length > MAX_ENTRIES) lines.push(`[${entries.length - MAX_ENTRIES} more. Narrow the path or the glob.]`);
  if (!inTime || paths.length >= MAX_FILES) lines.push('[The folder is too large to list in full.]');
  return lines.join('\n');
}

/** The deepest view that fits, with each folder below that depth as a count. */
function summarize(paths: string[]): string[] {
  if (paths.length <= MAX_ENTRIES) return paths;
  let best = collapse(paths, 1);
  for (let depth = 2; ; depth++) {
    const deeper = collapse(paths, depth);
    if (deeper.length > MAX_ENTRIES) return best.length > 1 ? best : deeper;
    best = deeper;
  }
}

function collapse(paths: string[], depth: number): string[] {
  const counts = new Map<string, number>();
  for (const path of paths) {
    const parts = path.split('/');
    const entry = parts.length > depth ? `${parts.slice(0, depth).join('/')}/` : path;
    counts.set(entry, (counts.get(entry) ?? 0) + 1);
  }
  return [...counts].map(([entry, count]) => (entry.endsWith('/') ? `${entry} (${count} files)` : entry));
}
