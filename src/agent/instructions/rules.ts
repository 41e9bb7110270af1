import { realpath } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { configFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import type { Topic } from '../log/records.ts';
import { readInstructionFile } from './instruction-file.ts';

const FILE_NAMES = ['AGENTS.md', 'CLAUDE.md'];

export interface RuleSources {
  env: Record<string, string | undefined>;
  /** The workspace folders whose rules count: none, where the workspace is not trusted. */
  roots: readonly string[];
  /** Told of a file that is skipped. */
  warn(sentence: string): void;
}

/** The user's own rules, then those of each workspace root. */
export async function rootRules(sources: RuleSources): Promise<Topic[]> {
  const found = await Promise.all([
    rulesIn(sources, configFolder(sources.env), undefined),
    ...sources.roots.map((root) => rulesIn(sources, root, root)),
  ]);
  return found.flat();
}

/** The rules of the folders between a root and each touched path, outermost first. It empties `touched`. */
export async function nestedRules(sources: RuleSources, touched: Set<string>): Promise<Topic[]> {
  const paths = [...touched];
  touched.clear();
  if (paths.length === 0) return [];
  const rootOf = new Map<string, string>();
  for (const root of sources.roots) {
    const realRoot = await realpath(root).catch(() => root);
    for (const path of paths.filter((each) => each !== realRoot && isInside(realRoot, each))) {
      const names = relative(realRoot, path).split(sep);
      // A dependency's rules are for its own developers.
      const end = names.includes('node_modules') ? names.indexOf('node_modules') : names.length;
      for (let depth = 1; depth <= end; depth++) rootOf.set(join(root, ...names.slice(0, depth)), root);
    }
  }
  return (await Promise.all([...rootOf].map(([folder, root]) => rulesIn(sources, folder, root)))).flat();
}

async function rulesIn(sources: RuleSources, folder: string, root: string | undefined): Promise<Topic[]> {
  for (const name of FILE_NAMES) {
    const path = join(folder, name);
    try {
      const text = await readInstructionFile(path, root);
      const scope = root ? `for work in ${folder}` : 'of the user, for all work';
      if (text) return [{ topic: `rules ${folder}`, text: `# Rules ${scope} (${name})\n${text}` }];
    } catch (error) {
      sources.warn(t('{0} was skipped: {1}.', path, errorText(error)));
    }
  }
  return [];
}
