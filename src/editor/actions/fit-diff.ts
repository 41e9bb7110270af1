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

/** Leaves out the parts of a Git diff that are about these files, which are named from the top of the repository. */
export function withoutFiles(diff: string, hides: (name: string) => boolean): string {
  const parts = diff.split(/^(?=diff --)/m).map((part) => {
    const header = part.split(/^@@/m, 1)[0]!;
    const names = Array.from(header.matchAll(/^(?:---|\+\+\+|(?:rename|copy) (?:from|to)) (.+?)\t?$/gm), ([, name]) =>
      unquoted(name!),
    );
    // The user's settings decide whether a name has a prefix such as `a/`.
    const isHidden = names.some((name) => name !== '/dev/null' && (hides(name) || hides(name.replace(/^\w\//, ''))));
    return isHidden ? "[left out: a file that the user's rules forbid]\n" : part;
  });
  return parts.join('');
}

/** Git writes a name that is not plain ASCII in quotes, with its bytes in octal. */
function unquoted(name: string): string {
  if (!name.startsWith('"')) return name;
  const bytes = Buffer.from(name.slice(1, -1))
    .toString('latin1')
    .replace(/\\(?:([0-7]{3})|(.))/g, (_, octal?: string, mark = '') =>
      octal ? String.fromCharCode(parseInt(octal, 8)) : mark,
    );
  return Buffer.from(bytes, 'latin1').toString();
}
