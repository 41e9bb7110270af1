import { t } from '@vscode/l10n';
import { readdirSync } from 'node:fs';
import { win32 } from 'node:path';

const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)/i;

/** Why Windows cannot hold a file of this name. Node would make one all the same, which Explorer and Git cannot remove. */
export function windowsNameProblem(name: string): string | undefined {
  const forbidden = [...name].find((character) => character < ' ' || '<>:"|?*'.includes(character));
  if (forbidden)
    return t('Windows does not allow {0} in a name, as in "{1}". Choose another.', JSON.stringify(forbidden), name);
  if (DEVICE.test(name)) return t('"{0}" is the name of a device on Windows. Choose another.', name);
  if (/[. ]$/.test(name)) return t('Windows drops the dot or space at the end of "{0}". Choose another name.', name);
  return undefined;
}

/** On Windows, throws for a full path with such a name on it, unless that is there already. */
export function checkNames(path: string): void {
  if (process.platform !== 'win32') return;
  for (let rest = path; win32.dirname(rest) !== rest; rest = win32.dirname(rest)) {
    const problem = windowsNameProblem(win32.basename(rest));
    if (problem && !isListed(rest)) throw new Error(problem);
  }
}

function isListed(path: string): boolean {
  try {
    return readdirSync(win32.dirname(path)).includes(win32.basename(path));
  } catch {
    return false;
  }
}
