import { t } from '@vscode/l10n';
import type { Endpoint } from '../../../glm/endpoint.ts';

export interface Finding {
  /** `failed` means that no chat can work. `limited` means that one can, without this. */
  state: 'ok' | 'limited' | 'failed' | 'skipped';
  text: string;
}

export const ok = (text: string): Finding => ({ state: 'ok', text });
export const limited = (text: string): Finding => ({ state: 'limited', text });
export const failed = (text: string): Finding => ({ state: 'failed', text });
export const skipped = (text = t('Not tried, because of the failure above.')): Finding => ({ state: 'skipped', text });

/** The same in every language, so that whoever reads a bug report can scan them. */
const MARKS = { ok: '[ ok ]', limited: '[warn]', failed: '[FAIL]', skipped: '[skip]' };
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

export function findingLine(subject: string, { state, text }: Finding): string {
  return `${MARKS[state]} ${subject}: ${text}`;
}

/** Takes out what must not be in a bug report: keys, the name of a private server, the home folder and control codes. */
export function safeToPaste(line: string, secrets: { endpoint?: Endpoint; keys: string[]; home: string }): string {
  const { endpoint, keys, home } = secrets;
  const server = endpoint && new URL(endpoint.origin).hostname;
  const isPublic = !server || LOOPBACK.test(server) || endpoint.host.origins?.includes(endpoint.origin);
  let safe = line;
  for (const key of keys) if (key.length >= 4) safe = safe.replaceAll(key, '***');
  if (!isPublic) safe = safe.replaceAll(server, '<server>');
  if (home.length > 1) safe = safe.replaceAll(home, '~');
  return safe
    .replace(/\b\d{1,3}(\.\d{1,3}){3}\b/g, (address) => (LOOPBACK.test(address) ? address : '<address>'))
    .replace(/[\w.+-]{1,64}@[\w-]+(\.[\w-]+)*\.[a-z]{2,}\b/gi, '<email>')
    .replace(/\p{Cc}+/gu, ' ');
}
