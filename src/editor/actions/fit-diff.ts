import { isLikelySecret } from '../../system/secret-files.ts';
import { headOf } from '../../system/text/cut.ts';

const CUT = '[the rest of this part is left out]\n';

/**
 * A Git diff as the model may see it: no lines of a likely secret, and at most about `maxChars`. The largest files
 * give way first, so a lock file cannot crowd out the change that matters.
 */
export function fitDiff(diff: string, maxChars: number): string {
  const parts = diff.split(/^(?=diff --)/m).map((part) => {
    const header = part.slice(0, part.indexOf('\n') + 1);
    const names = header.startsWith('diff --') ? header.trim().replaceAll('"', '').split(' ').slice(2) : [];
    return names.some((name) => isLikelySecret(name)) ? `${header}[left out: this file may hold secrets]\n` : part;
  });

  let room = maxChars;
  let share = Infinity;
  for (const [index, size] of parts
    .map((part) => part.length)
    .sort((one, other) => one - other)
    .entries()) {
    if (size > room / (parts.length - index)) {
      share = Math.floor(room / (parts.length - index));
      break;
    }
    room -= size;
  }
  const fitted = parts.map((part) => {
    if (part.length <= share) return part;
    const end = Math.max(part.indexOf('\n'), part.lastIndexOf('\n', share - CUT.length - 1));
    return part.slice(0, end + 1) + CUT;
  });
  return headOf(fitted.join(''), maxChars);
}
