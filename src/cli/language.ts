import { readFileSync } from 'node:fs';
import { config, type l10nJsonFormat } from '@vscode/l10n';

/** Chinese for a Chinese locale, otherwise English. */
export function useLanguage(env: NodeJS.ProcessEnv): void {
  const fromSystem = (): string => (process.platform === 'win32' ? Intl.DateTimeFormat().resolvedOptions().locale : '');
  const locale = env.LC_ALL || env.LC_MESSAGES || env.LANG || fromSystem();
  if (!/^zh($|[_-](CN|SG|Hans)|\.)/i.test(locale)) return;
  try {
    const bundle = new URL('l10n/bundle.l10n.zh-cn.json', import.meta.url);
    config({ contents: JSON.parse(readFileSync(bundle, 'utf8')) as l10nJsonFormat });
  } catch {
    // Run from source there is no bundle, and English serves.
  }
}
