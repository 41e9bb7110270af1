import { t } from '@vscode/l10n';
import type { Env } from '../../system/process/process-tree.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { digest, RuleStore } from '../../workspace/setup/rule-store.ts';
import type { ServerConfig } from './config.ts';
import { fenced } from './fenced.ts';

/** The user's consent to the servers in files. It is a permission rule, and covers one exact configuration. */
export class Consents {
  readonly #env: Env;
  /** A refusal lasts until the agent ends or the user restarts the server. */
  readonly #refused = new Set<string>();

  constructor(env: Env) {
    this.#env = env;
  }

  /** Those of the servers that must not start yet. */
  async lacking(cwd: string, configs: ServerConfig[]): Promise<ServerConfig[]> {
    const needing = configs.filter(({ file, launch }) => file !== undefined && typeof launch !== 'string');
    const stores = needing.length > 0 ? [new RuleStore(this.#env, cwd), RuleStore.ofUser(this.#env)] : [];
    const given = (await Promise.all(stores.map((store) => store.read().catch(() => []))))
      .flat()
      .filter((rule) => rule.kind === 'mcp_server' && rule.effect === 'allow')
      .map((rule) => rule.text);
    return needing.filter((config) => !given.includes(this.#ruleText(config)));
  }

  /** One question for the project's servers that the user has not decided on, and one for their own. */
  async ask(
    cwd: string,
    configs: ServerConfig[],
    askUser: (title: string, markdown: string) => Promise<boolean>,
  ): Promise<void> {
    const undecided = (await this.lacking(cwd, configs)).filter((config) => !this.#refused.has(this.#ruleText(config)));
    for (const source of ['project', 'user'] as const) {
      const open = undecided.filter((config) => config.source === source);
      if (open.length === 0) continue;
      const texts = open.map((config) => this.#ruleText(config));
      const store = source === 'project' ? new RuleStore(this.#env, cwd) : RuleStore.ofUser(this.#env);
      if (await askUser(...(source === 'project' ? aboutProjects(open) : aboutUsers(open))))
        await store.add(texts.map((text) => ({ effect: 'allow', kind: 'mcp_server', text })));
      else for (const text of texts) this.#refused.add(text);
    }
  }

  askAgain(config: ServerConfig): void {
    this.#refused.delete(this.#ruleText(config));
  }

  /** The consent to one of the user's own holds in every project. */
  #ruleText({ name, source, folder, launch }: ServerConfig): string {
    return `${name} (${digest(JSON.stringify([source === 'project' ? inProject(this.#env, folder) : source, launch]))})`;
  }
}

function aboutProjects(configs: ServerConfig[]): [title: string, markdown: string] {
  const question = t('This project wants to start these MCP servers. They can do anything that you can.');
  const launches = Object.fromEntries(configs.map(({ name, launch }) => [name, launch]));
  return [t("Start this project's MCP servers?"), `${question}\n\n${fenced(launches)}`];
}

/** The user wrote these, with their keys in them. So only what starts each is shown. */
function aboutUsers(configs: ServerConfig[]): [title: string, markdown: string] {
  const question = t('Your other agents or their plugins have these MCP servers. They can do anything that you can.');
  const shown = configs.map(({ name, launch, file }) => {
    const { url, command, args = [] } = launch as { url?: string; command?: string; args?: string[] };
    return [name, { ...(url ? { url: url.replace(/\?.*/, '?…') } : { command: [command, ...args].join(' ') }), file }];
  });
  return [t('Start your MCP servers here too?'), `${question}\n\n${fenced(Object.fromEntries(shown))}`];
}
