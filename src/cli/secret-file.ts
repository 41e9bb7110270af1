import { join } from 'node:path';
import { t } from '@vscode/l10n';
import type { SecretStore } from '../protocol/settings.ts';
import { configFolder } from '../system/folders.ts';
import { readPrivateJson, writePrivateJson } from './private-json.ts';

const VERSION = 1;

/** The sign-ins and inputs of MCP servers. The file is read at each use, since several agents may share it. */
export function secretFile(env: NodeJS.ProcessEnv): SecretStore {
  const path = join(configFolder(env), 'mcp-secrets.json');
  const read = (): Record<string, string> =>
    Object(readPrivateJson(path, VERSION, t('{0} is damaged. Delete it, and sign in again.', path))?.secrets);
  const change = async (key: string, value: string | undefined): Promise<void> =>
    writePrivateJson(path, { version: VERSION, secrets: { ...read(), [key]: value } });
  return { get: async (key) => read()[key], store: change, delete: (key) => change(key, undefined) };
}
