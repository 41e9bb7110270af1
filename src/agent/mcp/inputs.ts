import type { ElicitationPropertySchema } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { FieldMeta } from '../../protocol/forms.ts';
import { withMeta } from '../../protocol/meta.ts';
import type { SecretStore } from '../../protocol/settings.ts';
import { inputsOf } from '../../system/mcp-launch.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { variable } from '../../system/process/variables.ts';
import type { Input, ServerConfig } from './config.ts';
import { NeedsInput } from './needs.ts';
import type { McpUser } from './user.ts';
import { VaultEntry } from './vault.ts';

const MIN_MASKED_CHARS = 4;

/** The values of one server's `${input:…}` variables. They belong to its exact configuration. */
export class Inputs {
  readonly #config: ServerConfig;
  readonly #entry: VaultEntry<{ values: Record<string, string> }>;
  #secrets: string[] = [];

  constructor(config: ServerConfig, store: SecretStore) {
    const { name, source, folder, launch } = config;
    this.#config = config;
    this.#entry = new VaultEntry(store, 'inputs', [name, source === 'project' ? folder : source, launch]);
  }

  /** Throws `NeedsInput` if one is missing. */
  async values(env: Env): Promise<Map<string, string>> {
    const { launch, inputs = [] } = this.#config;
    const ids = typeof launch === 'string' ? [] : inputsOf(launch);
    if (ids.length === 0) return new Map();
    const values = new Map(Object.entries((await this.#entry.read()).values ?? {}));
    for (const id of ids) {
      const given = variable(env, inputVariable(id));
      if (given !== undefined) values.set(id, given);
    }
    const used = ids.map((id): Input => inputs.find((input) => input.id === id) ?? { id, password: true });
    this.#secrets = used.flatMap(({ id, password }) => (password ? (values.get(id) ?? []) : []));
    const missing = used.filter(({ id }) => !values.has(id));
    if (missing.length > 0) throw new NeedsInput(missing);
    return values;
  }

  /** False if the user gave none. */
  async ask(missing: Input[], user: McpUser, signal: AbortSignal): Promise<boolean> {
    if (!user.can.form || (!user.can.secrets && missing.some(({ password }) => password))) {
      const names = missing.map(({ id }) => inputVariable(id)).join(', ');
      throw new Error(t('This editor cannot ask for its inputs. Set {0} in the environment.', names));
    }
    const properties = Object.fromEntries(missing.map((input) => [input.id, fieldFor(input)]));
    const message = t('The MCP server {0} needs these to start. They are kept as secrets.', this.#config.name);
    const required = missing.filter((input) => input.default !== '').map(({ id }) => id);
    const { action, content } = await user.ask({ message, schema: { type: 'object', properties, required } }, signal);
    if (action !== 'accept') return false;
    const given = Object.fromEntries(missing.map(({ id }) => [id, String(content?.[id] ?? '')]));
    await this.#entry.write({ values: { ...(await this.#entry.read()).values, ...given } });
    return true;
  }

  forget(): Promise<void> {
    return this.#entry.delete();
  }

  /** An error may quote the command or the address that a secret went into. */
  mask(text: string): string {
    const secrets = this.#secrets.filter((secret) => secret.length >= MIN_MASKED_CHARS);
    return secrets.reduce((masked, secret) => masked.replaceAll(secret, '***'), text);
  }
}

function inputVariable(id: string): string {
  return `ACP_GLM_INPUT_${id.toUpperCase().replace(/\W/g, '_')}`;
}

function fieldFor({ id, description, password, options, default: initial }: Input): ElicitationPropertySchema {
  const oneOf = options?.map((option) =>
    typeof option === 'string' ? { const: option, title: option } : { const: option.value, title: option.label },
  );
  const secret = password ? withMeta<FieldMeta>({ secret: true }) : {};
  return { type: 'string', title: description ?? id, default: initial, oneOf, ...secret };
}
