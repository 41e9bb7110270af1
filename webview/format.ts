import { t } from '@vscode/l10n';

const UNITS = [
  ['year', 365 * 86_400],
  ['month', 30 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function fileName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
}

/** The path inside its workspace folder, with that folder's name where there are several. */
export function shortPath(path: string, roots: string[]): string {
  const root = roots.find((each) => path.startsWith(each) && /[\\/]/.test(path[each.length] ?? ''));
  if (!root) return path;
  return roots.length > 1 ? fileName(root) + path.slice(root.length) : path.slice(root.length + 1);
}

export function compactNumber(value: number): string {
  return new Intl.NumberFormat('en', { notation: 'compact' }).format(value);
}

export function timeAgo(date: string): string {
  const seconds = (Date.now() - Date.parse(date)) / 1000;
  if (Number.isNaN(seconds)) return '';
  const [unit, size] = UNITS.find(([, length]) => seconds >= length) ?? [];
  if (!unit || !size) return t('just now');
  // VS Code's "pseudo" language is not one that Intl takes.
  const language = /^[a-z]{2,3}(-[a-z]{2,4})?$/i.exec(document.documentElement.lang)?.[0];
  return new Intl.RelativeTimeFormat(language, { numeric: 'auto' }).format(-Math.floor(seconds / size), unit);
}
