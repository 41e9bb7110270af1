import type { SkipReason } from '../../../system/search/search-files.ts';

const MAX_NAMED = 8;

const LABELS: Record<SkipReason, string> = {
  forbidden: "Left out by the user's rules",
  unreadable: 'Could not be read',
  slow: 'Not searched, because the pattern takes too long there',
  ignored: 'Ignored, unless named as the path',
  link: 'Links, followed only when named as the path',
  secret: 'Likely secrets, searched only when named as the path',
  outputs: 'Notebooks, searched without their outputs and metadata',
  binary: 'Not text (read_file opens PDF, .docx and .xlsx)',
};
/** The others are the rule, and worth their tokens only where nothing was found. */
const ALWAYS_TOLD: SkipReason[] = ['forbidden', 'unreadable', 'slow'];

/** What a listing or search passed over, so that an empty answer is never taken for more than it is. */
export class LeftOut {
  readonly #groups = new Map<SkipReason, { names: string[]; count: number }>();
  readonly #rules = new Set<string>();

  /** What a rule hides is not even named. The rule is. */
  addRule(rule: string): void {
    if (!this.#rules.has(rule)) this.#note('forbidden', rule);
    this.#rules.add(rule);
  }

  add(reason: SkipReason, name: string): void {
    if (reason !== 'forbidden') this.#note(reason, name);
  }

  #note(reason: SkipReason, name: string): void {
    const group = this.#groups.get(reason) ?? { names: [], count: 0 };
    this.#groups.set(reason, group);
    if (++group.count <= MAX_NAMED) group.names.push(name);
  }

  describe({ foundNothing }: { foundNothing: boolean }): string[] {
    return (Object.keys(LABELS) as SkipReason[]).flatMap((reason) => {
      const group = this.#groups.get(reason);
      if (!group || !(foundNothing || ALWAYS_TOLD.includes(reason))) return [];
      const more = group.count > MAX_NAMED ? ` and ${group.count - MAX_NAMED} more` : '';
      return `[${LABELS[reason]}: ${group.names.join(', ')}${more}]`;
    });
  }
}
