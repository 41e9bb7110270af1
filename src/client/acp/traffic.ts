import { Emitter } from '../../system/emitter.ts';
import { headOf } from '../../system/text/cut.ts';

const KEPT_LINES = 2000;
const STRING_CHARS = 2000;
const LINE_CHARS = 20_000;
const MASK = '***';
const SECRET_NAME = /key|token(?!s)|secret|password|passwd|credential|authorization|cookie/i;
const SECRET_SHAPES = [
  /(?<=\b(?:Bearer|Basic) )[\w.~+/=-]{8,}/g,
  /(?<=(?:key|token|secret|password)["']? ?[=:] ?["']?)[^\s"'&]{6,}/gi,
  /(?<=:\/\/[^\s/:@]{1,64}:)[^\s/@]{1,256}(?=@)/g,
  /\b(?:sk-|gh[pousr]_|github_pat_|xox[abp]-)[\w-]{16,}/g,
  /\b[\da-f]{32}\.\w{16}\b/g,
];

/** The last messages between the client and its agents, with secrets masked. */
export class Traffic {
  readonly added = new Emitter<string>();
  readonly #secrets = new Set<string>();
  #lines: string[] = [];

  get lines(): string[] {
    return this.#lines.slice(-KEPT_LINES);
  }

  /** Masks this value wherever it appears from now on. */
  hide(secret: string | undefined): void {
    if (secret && secret.length >= 6) this.#secrets.add(secret);
  }

  hideSecretsOf(env: Record<string, string | undefined>): void {
    for (const [name, value] of Object.entries(env)) if (SECRET_NAME.test(name)) this.hide(value);
  }

  mask(text: string): string {
    let masked = text;
    for (const secret of this.#secrets) masked = masked.replaceAll(secret, MASK);
    for (const shape of SECRET_SHAPES) masked = masked.replace(shape, MASK);
    return masked;
  }

  record(agent: string, direction: '→' | '←', label: string, payload: unknown): void {
    const json = JSON.stringify(payload ?? null, (name, value) => this.#printable(name, value));
    const line = `${new Date().toISOString().slice(11, 23)} ${direction} ${agent} ${label} ${headOf(json, LINE_CHARS)}`;
    if (this.#lines.push(line) > 2 * KEPT_LINES) this.#lines = this.lines;
    this.added.fire(line);
  }

  #printable(name: string, value: unknown): unknown {
    if (typeof value === 'string') {
      if (SECRET_NAME.test(name)) return MASK;
      // Masked with room to spare, so that the cut leaves no half of a secret.
      const text = this.mask(value.slice(0, 2 * STRING_CHARS));
      return value.length > STRING_CHARS ? `${headOf(text, STRING_CHARS)}… (${value.length})` : text;
    }
    // ACP lists environment variables and headers as pairs.
    const isPair = typeof value === 'object' && value !== null && 'name' in value && 'value' in value;
    return isPair && SECRET_NAME.test(String(value.name)) ? { ...value, value: MASK } : value;
  }
}
