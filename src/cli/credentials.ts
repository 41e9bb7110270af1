import { join } from 'node:path';
import { t } from '@vscode/l10n';
import type { AgentSettings } from '../protocol/settings.ts';
import { configFolder } from '../system/folders.ts';
import { readPrivateJson, writePrivateJson } from './private-json.ts';

const VERSION = 1;

export type Credentials = Pick<AgentSettings, 'apiKey' | 'region' | 'billing'>;

export function credentialsPath(env: NodeJS.ProcessEnv, program?: string): string {
  return join(configFolder(env, program), 'credentials.json');
}

/** Our own file, even with no key in it, hides the one of `glm-acp-agent`: that is how signing out leaves it untouched. */
export function readCredentials(env: NodeJS.ProcessEnv): Credentials {
  const own = readJson(credentialsPath(env), VERSION);
  const key = own ? own.apiKey : readJson(credentialsPath(env, 'glm-acp-agent'), Infinity)?.z_ai_api_key;
  return {
    apiKey: typeof key === 'string' ? key : undefined,
    region: own?.region === 'china' ? 'china' : 'global',
    billing: own?.billing === 'payg' ? 'payg' : 'plan',
  };
}

export function writeCredentials(env: NodeJS.ProcessEnv, credentials: Credentials): void {
  writePrivateJson(credentialsPath(env), { version: VERSION, ...credentials });
}

function readJson(path: string, version: number): Record<string, unknown> | undefined {
  const damaged = t('{0} cannot be read as JSON. Run "glm-agent --setup" to save the key again.', path);
  return readPrivateJson(path, version, damaged);
}
