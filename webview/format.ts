import { t } from '@vscode/l10n';

const segmenter = new Intl.Segmenter();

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

/** Hours, minutes and seconds, as a clock shows them. */
export function countdown(ms: number): string {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const pad = (part: number): string => String(Math.floor(part)).padStart(2, '0');
  return `${Math.floor(seconds / 3600)}:${pad((seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

/** The start of the character at `index`, so that a cut there splits no emoji. */
export function characterStart(text: string, index: number): number {
  if (index <= 0) return 0;
  return index < text.length ? segmenter.segment(text).containing(index)!.index : text.length;
}
