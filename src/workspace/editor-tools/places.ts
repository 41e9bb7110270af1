import type { Place, ProblemReport } from '../../protocol/client-methods.ts';
import { shortName } from '../../system/paths.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { headOf } from '../../system/text/cut.ts';

const MAX_LISTED = 60;

/** One line for each place, up to a limit. Places in likely secrets show no text. */
export function listPlaces<Item extends Place>(items: Item[], roots: string[], text: (item: Item) => string): string {
  const lines = items.slice(0, MAX_LISTED).map((item) => {
    const detail = isLikelySecret(item.path) ? '' : headOf(text(item).trim(), 400);
    return `${shortName(roots, item.path)}:${item.line}:${item.column} ${detail}`;
  });
  return [...lines, ...(items.length > MAX_LISTED ? [`… and at least ${items.length - MAX_LISTED} more`] : [])].join(
    '\n',
  );
}

/** Silence is never reported as "no problems". */
export function describeProblems(
  { problems, unchecked }: ProblemReport,
  roots: string[],
  words: { some: string; none: string },
): string {
  const listed = listPlaces(problems, roots, (problem) => `${problem.severity}: ${problem.message}`);
  const names = unchecked.slice(0, MAX_LISTED).map((path) => shortName(roots, path));
  const parts = [
    listed && `${words.some}\n${listed}`,
    names.length > 0 && `Not checked (no language server answered): ${names.join(', ')}`,
  ];
  return parts.filter(Boolean).join('\n') || words.none;
}
