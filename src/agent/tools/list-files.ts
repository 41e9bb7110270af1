import { t } from '@vscode/l10n';
import { readlink, stat } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { walk } from '../../system/search/walk.ts';
import type { Location } from '../project/locate.ts';
import { pathEffects } from './path-effects.ts';
import { LeftOut } from './reading/left-out.ts';
import { finishesInTime, isFolder, prefixOf, scopeOf, walkOf } from './reading/scope.ts';
import { defineTool, type ToolContext } from './tool.ts';

const MAX_ENTRIES = 300;
const MAX_FILES = 200_000;

export const listFilesTool = defineTool({
  name: 'list_files',
  description:
    'List the files below a folder (default: the workspace), or find them by name with a glob. Skips ignored ones unless you name them. Large folders are summarized.',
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
        const leftOut = new LeftOut();
        const listings: string[] = [];
        for (const folder of folders) listings.push(...(await list(folder, glob, leftOut, context)));
        const foundNothing = listings.length === 0;
        return {
          text: [...(foundNothing ? ['No files.'] : listings), ...leftOut.describe({ foundNothing })].join('\n'),
        };
      },
    };
  },
});

async function list(
  location: Location,
  glob: string | undefined,
  leftOut: LeftOut,
  context: ToolContext,
): Promise<string[]> {
  if (!(await isFolder(location))) return [location.name];
  const scope = await walkOf(context.project, location, glob, leftOut);
  const prefix = prefixOf(location);
  const paths: string[] = [];
  const links = new Set<string>();
  const inTime = await finishesInTime(context.signal, async (signal) => {
    for await (const entries of walk({ ...scope, signal })) {
      for (const { path, kind } of entries) {
        if (kind === 'link') links.add(path);
        if (kind === 'file' || (kind === 'link' && scope.glob.matches(path))) paths.push(path);
        else leftOut.add(kind, prefix + path || '.');
      }
      if (paths.length >= MAX_FILES) return;
    }
  });
  const entries = summarize(paths.sort());
  const shown = entries
    .slice(0, MAX_ENTRIES)
    .map(async (entry) => prefix + entry + (links.has(entry) ? await describeLink(join(location.path, entry)) : ''));
  const lines = await Promise.all(shown);
  if (entries.length > MAX_ENTRIES) lines.push(`[${entries.length - MAX_ENTRIES} more. Narrow the path or the glob.]`);
  if (!inTime || paths.length >= MAX_FILES) lines.push('[The folder is too large to list in full.]');
  return lines;
}

async function describeLink(path: string): Promise<string> {
  const [target, stats] = await Promise.all([readlink(path).catch(() => '?'), stat(path).catch(() => undefined)]);
  if (!stats) return ` (broken link to ${target})`;
  return `${stats.isDirectory() ? '/' : ''} (link to ${target})`;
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
