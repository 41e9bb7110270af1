import { existsSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import type { Env } from '../../system/process/process-tree.ts';
import type { Commands } from '../commands/commands.ts';
import { bringDependencies, installsOfSource, missingDependencies } from '../copies/dependencies.ts';
import { writePrivately } from '../files/private-file.ts';
import { storeOf, type WorktreeRecord } from './records.ts';

const NAMED = 5;

export function stagingOf({ folder }: WorktreeRecord): string {
  return `${folder}.staging`;
}

/**
 * Gives a worktree the dependencies of the folder that it began as, once. After a kill it goes on where it was. Returns sentences on what
 * the user cannot count on.
 */
export async function supplyWorktree(
  env: Env,
  record: WorktreeRecord,
  commands: Commands,
  signal: AbortSignal,
): Promise<string[]> {
  const done = join(storeOf(env, record.id), 'supplied');
  if (existsSync(done) || !existsSync(record.folder)) return [];
  const source = record.parent && existsSync(record.parent) ? record.parent : record.checkout;
  const twins = { source, copy: record.folder };
  const [problems, stuck]: [string[], string[]] = [[], []];
  for (const name of await missingDependencies(twins)) {
    try {
      stuck.push(...(await bringDependencies(name, twins, stagingOf(record), signal)));
    } catch (error) {
      if (signal.aborted) return [];
      problems.push(t('The worktree has no {0}, so install it there. {1}', name, errorText(error)));
    }
  }
  // Another window may be at the same work.
  await rmdir(stagingOf(record)).catch(() => {});
  writePrivately(done, '');
  const ofCheckout = { source: record.checkout, copy: record.folder };
  const outside = await installsOfSource(
    await commands.environment({ cwd: record.folder, twins: ofCheckout }),
    ofCheckout,
  );
  const names = [...stuck.map((path) => relative(record.folder, path)), ...outside].slice(0, NAMED);
  const warning = t(
    'These still lead to your checkout, so a check that uses them may test its code and not that of the worktree: {0}',
    names.join(', '),
  );
  return names.length > 0 ? [...problems, warning] : problems;
}
