import { t } from '@vscode/l10n';
import type { Env } from '../../system/process/process-tree.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { digest, RuleStore } from '../permissions/rule-store.ts';
import type { ServerConfig } from './config.ts';
import { fenced } from './fenced.ts';

/** The user's consent to a project's servers. It is a permission rule, and covers one exact configuration. */
export class Consents {
  readonly #env: Env;
  /** A refusal lasts until the agent ends or the user restarts the server. */
  readonly #refused = new Set<string>();

  constructor(env: Env) {
    this.#env = env;
  }

  /** Those of the servers that must not start yet. */
  async lacking(cwd: string, configs: ServerConfig[]): Promise<ServerConfig[]> {
    const needing = configs.filter(({ source, launch }) => source === 'project' && typeof launch !== 'string');
    const rules = needing.length > 0 ? await new RuleStore(this.#env, cwd).read().catch(() => []) : [];
    const given = rules
      .filter((rule) => rule.kind === 'mcp_server' && rule.effect === 'allow')
      .map((rule) => rule.text);
    return needing.filter((config) => !given.includes(this.#ruleText(config)));
  }

  /** One question for all the servers that the user has not decided on. */
  async ask(cwd: string, configs: ServerConfig[], askUser: (markdown: string) => Promise<boolean>): Promise<void> {
    const open = (await this.lacking(cwd, configs)).filter((config) => !this.#refused.has(this.#ruleText(config)));
    if (open.length === 0) return;
    const question = t('This project wants to start these MCP servers. They can do anything that you can.');
    const launches = Object.fromEntries(open.map(({ name, launch }) => [name, launch]));
    const texts = open.map((config) => this.#ruleText(config));
    if (await askUser(`${question}\n\n${fenced(launches)}`)) {
      await new RuleStore(this.#env, cwd).add(texts.map((text) => ({ effect: 'allow', kind: 'mcp_server', text })));
    } else {
      for (const text of texts) this.#refused.add(text);
    }
  }

  askAgain(config: ServerConfig): void {
    this.#refused.delete(this.#ruleText(config));
  }

  #ruleText({ name, folder, launch }: ServerConfig): string {
    return `${name} (${digest(JSON.stringify([inProject(this.#env, folder), launch]))})`;
  }
}
