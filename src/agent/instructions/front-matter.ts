type ParseYaml = (text: string, options: object) => unknown;

/** A field longer than this is taken as written, since the parser's time grows faster than its input. */
const MAX_PARSED_CHARS = 8000;

/**
 * The header of a rule, skill or command. Their tools accept much that is not YAML, such as a bare `*.ts` or a second
 * colon. So each field is parsed alone, and one that does not parse is taken as it is written.
 */
export class FrontMatter {
  readonly body: string;
  readonly exists: boolean;
  readonly #written = new Map<string, string>();
  readonly #parse: ParseYaml | undefined;

  /** `text` has LF line ends. */
  static async read(text: string): Promise<FrontMatter> {
    const lines = text.split('\n');
    const isFence = (line: string): boolean => line.trimEnd() === '---';
    const end = isFence(lines[0]!) ? lines.findIndex((line, index) => index > 0 && isFence(line)) : -1;
    if (end < 0) return new FrontMatter([], text, undefined);
    return new FrontMatter(lines.slice(1, end), lines.slice(end + 1).join('\n'), (await import('yaml')).parse);
  }

  private constructor(header: string[], body: string, parse: ParseYaml | undefined) {
    this.body = body.trim();
    this.exists = parse !== undefined;
    this.#parse = parse;
    let key = '';
    for (const line of header) {
      const [start, name] = /^["']?([A-Za-z][\w-]*)["']? ?:/.exec(line) ?? [];
      if (name) key = name.toLowerCase();
      this.#written.set(key, start ? line.slice(start.length) : `${this.#written.get(key)}\n${line}`);
    }
  }

  has(key: string): boolean {
    return Boolean(this.#written.get(key)?.trim());
  }

  /** On one line. Undefined where it is missing or empty. */
  text(key: string): string | undefined {
    const value = this.#value(key);
    const text = typeof value === 'string' ? value : (this.#written.get(key) ?? '');
    return text.replace(/\s+/g, ' ').trim() || undefined;
  }

  flag(key: string): boolean | undefined {
    const text = this.text(key) ?? '';
    if (/^(true|yes|on)$/i.test(text)) return true;
    return /^(false|no|off)$/i.test(text) ? false : undefined;
  }

  /** A YAML list, or members with commas between them. A comma in brackets parts nothing. */
  list(key: string): string[] {
    const value = this.#value(key);
    if (Array.isArray(value) && value.every((each) => typeof each === 'string')) return value.filter(Boolean);
    const text =
      typeof value === 'string' ? value : (this.#written.get(key) ?? '').trim().replace(/^\[([^]*)\]$/, '$1');
    const members = text.match(/(?:\{[^{}\n]*\}|\([^()\n]*\)|[^,\n])+/g) ?? [];
    return members
      .map((member) =>
        member
          .trim()
          .replace(/^- +/, '')
          .replace(/^(["'])(.*)\1$/, '$2'),
      )
      .filter((member) => member && !member.startsWith('#'));
  }

  #value(key: string): unknown {
    const written = this.#written.get(key);
    if (written === undefined || written.length > MAX_PARSED_CHARS) return undefined;
    try {
      const parsed = this.#parse?.(`value: ${written}`, { schema: 'failsafe', logLevel: 'error' }) as
        | { value: unknown }
        | undefined;
      return parsed?.value;
    } catch {
      return undefined;
    }
  }
}
