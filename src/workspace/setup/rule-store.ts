import { t } from '@vscode/l10n';
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import * as z from 'zod';
import { renameWhenFree } from '../../system/busy-files.ts';
import { configFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { isMissing } from '../../system/text/disk.ts';
import { inProject } from '../worktrees/records.ts';

const ruleSchema = z.object({
  effect: z.enum(['allow', 'ask', 'deny']),
  /** A pattern for one command, one whole line, a web host, an MCP tool, the consent to a server or to hooks, or since version 3 what confined commands and the browser may reach, where searches may be paid for, and paths. */
  kind: z.enum([
    'command',
    'line',
    'host',
    'mcp_tool',
    'mcp_server',
    'hooks',
    'network',
    'paid_search',
    'read',
    'write',
  ]),
  text: z.string(),
  /** What an allowed command may have beyond the sandbox. Since version 2. */
  access: z.enum(['network', 'full']).optional(),
});
const fileSchema = z.object({ version: z.literal([1, 2, 3]), workspace: z.string(), rules: z.array(ruleSchema) });

const SINCE_VERSION_3: Rule['kind'][] = ['network', 'paid_search', 'read', 'write'];

export type Rule = z.infer<typeof ruleSchema>;
export type NewRule = Omit<Rule, 'effect'>;

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

export function projectKey(folder: string): string {
  return digest(process.platform === 'win32' ? folder.toLowerCase() : folder);
}

export function ruleId({ effect, kind, text, access }: Rule): string {
  return digest(`${access ? `${access} ` : ''}${effect} ${kind} ${text}`);
}

/** One change at a time, so that none is lost between a read and its write. */
let lastChange: Promise<unknown> = Promise.resolve();

/** The rules of one workspace, in the user's own storage. They are read at each use, so all windows agree. */
export class RuleStore {
  readonly path: string;
  readonly #workspace: string;

  /** For the consents that hold in every workspace. */
  static ofUser(env: Env): RuleStore {
    return new RuleStore(env, join(configFolder(env), 'permissions'));
  }

  constructor(env: Env, cwd: string) {
    this.#workspace = inProject(env, resolve(cwd));
    this.path = join(configFolder(env), 'permissions', `${projectKey(this.#workspace)}.json`);
  }

  /** Throws on a file that is damaged or from a newer version, which is therefore never overwritten. */
  async read(): Promise<Rule[]> {
    try {
      return fileSchema.parse(JSON.parse((await readFile(this.path, 'utf8')).trim())).rules;
    } catch (cause) {
      if (isMissing(cause)) return [];
      throw new Error(
        t('The permission rules in {0} are damaged or from a newer version. Mend or delete that file.', this.path),
        { cause },
      );
    }
  }

  add(added: Rule[]): Promise<void> {
    return this.#change((rules) => [...new Map([...rules, ...added].map((rule) => [ruleId(rule), rule])).values()]);
  }

  remove(id: string): Promise<void> {
    return this.#change((rules) => rules.filter((rule) => ruleId(rule) !== id));
  }

  #change(update: (rules: Rule[]) => Rule[]): Promise<void> {
    const change = lastChange.then(async () => {
      const rules = update(await this.read());
      // An older release would take a rule for the network as one for everything, so it must not read that.
      const version = Math.max(
        1,
        ...rules.map(({ access, kind }) => (SINCE_VERSION_3.includes(kind) ? 3 : access || kind === 'hooks' ? 2 : 1)),
      );
      const file = { version, workspace: this.#workspace, rules };
      const draft = `${this.path}.${randomUUID()}`;
      await mkdir(dirname(this.path), { recursive: true, mode: 0o700 });
      await writeFile(draft, `${JSON.stringify(file, null, 2)}\n`, { mode: 0o600 });
      await renameWhenFree(draft, this.path);
    });
    lastChange = change.catch(() => {});
    return change;
  }
}
