import { t } from '@vscode/l10n';
import { headOf } from '../../../system/text/cut.ts';
import type { Situation } from '../verdict.ts';
import { operands } from './catastrophes.ts';
import { findRemoval } from './hazards.ts';
import { type Analysis, argumentsOf, type Part } from './parts.ts';
import { native, resolveArgument } from './resolve-argument.ts';

const MAX_UNDO_CHECKS = 20;

/**
 * By part, the warning for each removal that names paths, in the light of what undo covers. A wrapped command is left
 * out, since it may get more operands or run somewhere else.
 */
export async function removalWarnings(
  { parts, opaque }: Analysis,
  { home, undoCovers }: { home: string } & Pick<Situation, 'undoCovers'>,
): Promise<Map<Part, string>> {
  const warnings = new Map<Part, string>();
  let checksLeft = MAX_UNDO_CHECKS;
  for (const part of parts) {
    const removal = findRemoval(part);
    const named = removal ? literalPaths(part, home).slice(0, checksLeft) : [];
    if (!removal || named.length === 0) continue;
    checksLeft -= named.length;
    const covered = await Promise.all(named.map(({ path }) => undoCovers(path)));
    const lost = named.filter((_, index) => !covered[index]).map(({ written }) => written);
    // After `--`, what looks like an option is a path too.
    const allChecked = !opaque && named.length === operands(part).length && !argumentsOf(part).includes('--');
    const deed = allChecked ? removal.plain : removal.forGood;
    const loss = lost.length > 0 ? t('Undo will not bring back {0}.', headOf(lost.join(', '), 200)) : '';
    warnings.set(part, `${deed} ${loss}`.trim());
  }
  return warnings;
}

function literalPaths(part: Part, home: string): { written: string; path: string }[] {
  const dynamic = new Set(part.words.filter((word) => word.dynamic).map((word) => word.value));
  return operands(part).flatMap((written) => {
    const path = dynamic.has(written) ? undefined : resolveArgument(written, part.cwd, home);
    return path === undefined ? [] : { written, path: native(path) };
  });
}
