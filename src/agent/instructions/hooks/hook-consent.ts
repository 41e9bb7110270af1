import { t } from '@vscode/l10n';
import type { Env } from '../../../system/process/process-tree.ts';
import { inProject } from '../../../workspace/worktrees/records.ts';
import { digest, RuleStore } from '../../permissions/rule-store.ts';
import type { HookFile } from './hook-files.ts';

/** The user's consent to hooks that they did not write for us. It is a permission rule, and covers one exact text. */
export class HookConsents {
  readonly #env: Env;
  readonly #cwd: string;
  /** A refusal lasts while the chat is open. */
  readonly #refused = new Set<string>();

  constructor(env: Env, cwd: string) {
    this.#env = env;
    this.#cwd = cwd;
  }

  async isGiven(file: HookFile): Promise<boolean> {
    if (file.owner === 'us') return true;
    const rules = await this.#storeFor(file)
      .read()
      .catch(() => []);
    return rules.some(
      ({ kind, effect, text }) => kind === 'hooks' && effect === 'allow' && text === this.#ruleText(file),
    );
  }

  /** Asks once for each file that the user has not decided on. */
  async obtain(file: HookFile, askUser: (markdown: string) => Promise<boolean>): Promise<boolean> {
    if (await this.isGiven(file)) return true;
    if (this.#refused.has(this.#ruleText(file))) return false;
    if (!(await askUser(question(file)))) {
      this.#refused.add(this.#ruleText(file));
      return false;
    }
    await this.#storeFor(file).add([{ effect: 'allow', kind: 'hooks', text: this.#ruleText(file) }]);
    return true;
  }

  #storeFor({ owner }: HookFile): RuleStore {
    return owner === 'home' ? RuleStore.ofUser(this.#env) : new RuleStore(this.#env, this.#cwd);
  }

  #ruleText({ path, hooks }: HookFile): string {
    return `${inProject(this.#env, path)} (${digest(JSON.stringify(hooks))})`;
  }
}

/** Each hook is one indented block, so nothing in it can be read as Markdown. */
function question({ path, hooks }: HookFile): string {
  const blocks = hooks.map(({ event, matcher, command, args = [] }) =>
    [`# ${event} ${matcher ?? ''}`.trim(), [command, ...args].join(' ')].join('\n'),
  );
  const text = [...blocks, `# ${path}`]
    .join('\n\n')
    .replace(/[^\P{C}\n]/gu, (mark) => `\\u{${mark.codePointAt(0)!.toString(16)}}`);
  const warning = t('These commands ({0} in all) would run by themselves, outside any sandbox.', hooks.length);
  return `${warning}\n\n${text.replace(/^/gm, '    ')}`;
}
