import { t } from '@vscode/l10n';
import type { Env } from '../../../system/process/process-tree.ts';
import { inProject } from '../../../workspace/worktrees/records.ts';
import { digest, RuleStore } from '../../../workspace/setup/rule-store.ts';
import type { HookFile, VariableFile } from './hook-files.ts';

type Asking = HookFile | VariableFile;

/** The user's consent to hooks and variables that they did not write for us. It is a permission rule, and covers one exact text. */
export class HookConsents {
  readonly #env: Env;
  readonly #cwd: string;
  /** A refusal lasts while the chat is open. */
  readonly #refused = new Set<string>();

  constructor(env: Env, cwd: string) {
    this.#env = env;
    this.#cwd = cwd;
  }

  async isGiven(file: Asking): Promise<boolean> {
    if (file.owner === 'us' || ('variables' in file && file.owner !== 'project')) return true;
    const rules = await this.#storeFor(file)
      .read()
      .catch(() => []);
    return rules.some(
      ({ kind, effect, text }) => kind === 'hooks' && effect === 'allow' && text === this.#ruleText(file),
    );
  }

  /** Asks once for each file that the user has not decided on. */
  async obtain(file: Asking, askUser: (markdown: string) => Promise<boolean>): Promise<boolean> {
    if (await this.isGiven(file)) return true;
    if (this.#refused.has(this.#ruleText(file))) return false;
    if (!(await askUser(question(file)))) {
      this.#refused.add(this.#ruleText(file));
      return false;
    }
    await this.#storeFor(file).add([{ effect: 'allow', kind: 'hooks', text: this.#ruleText(file) }]);
    return true;
  }

  #storeFor({ owner }: Asking): RuleStore {
    return owner === 'project' ? new RuleStore(this.#env, this.#cwd) : RuleStore.ofUser(this.#env);
  }

  #ruleText(file: Asking): string {
    const place = inProject(this.#env, file.path);
    if ('variables' in file) return `${place}, env (${digest(JSON.stringify(file.variables))})`;
    return `${place} (${digest(JSON.stringify(file.hooks))})`;
  }
}

/** Each hook is one indented block, so nothing in it can be read as Markdown. */
function question(file: Asking): string {
  if ('variables' in file) {
    const lines = Object.entries(file.variables).map(([name, value]) => `${name}=${value}`);
    const warning = t(
      'Every command and hook would get these variables. Some, such as PATH, can make other programs run.',
    );
    return `${warning}\n\n${indented([lines.join('\n'), `# ${file.path}`])}`;
  }
  const blocks = file.hooks.map(({ event, matcher, command, args = [] }) =>
    [`# ${event} ${matcher ?? ''}`.trim(), [command, ...args].join(' ')].join('\n'),
  );
  const warning = t('These commands ({0} in all) would run by themselves, outside any sandbox.', blocks.length);
  return `${warning}\n\n${indented([...blocks, `# ${file.path}`])}`;
}

function indented(blocks: string[]): string {
  const text = blocks.join('\n\n').replace(/[^\P{C}\n]/gu, (mark) => `\\u{${mark.codePointAt(0)!.toString(16)}}`);
  return text.replace(/^/gm, '    ');
}
