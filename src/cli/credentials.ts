import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { t } from '@vscode/l10n';
import type { AgentSettings } from '../protocol/settings.ts';
import { configFolder } from '../system/folders.ts';

const VERSION = 1;

export type Credentials = Pick<AgentSettings, 'apiKey' | 'region' | 'billing'>;

export function credentialsPath(env: NodeJS.ProcessEnv, program?: string): string {
  return join(configFolder(env, program), 'credentials.json');
}

/** Our own file, even with no key in it, hides the one of `glm-acp-agent`: that is how signing out leaves it untouched. */
export function readCredentials(env: NodeJS.ProcessEnv): Credentials {
  const own = readJson(credentialsPath(env));
  if (Number(own?.version) > VERSION) {
    throw new Error(t('{0} was saved by a newer GLM Agent. Update to use it.', credentialsPath(env)));
  }
  const key = own ? own.apiKey : readJson(credentialsPath(env, 'glm-acp-agent'))?.z_ai_api_key;
  return {
    apiKey: typeof key === 'string' ? key : undefined,
    region: own?.region === 'china' ? 'china' : 'global',
    billing: own?.billing === 'payg' ? 'payg' : 'plan',
  };
}

export function writeCredentials(env: NodeJS.ProcessEnv, credentials: Credentials): void {
  const path = credentialsPath(env);
  const draft = `${path}.${process.pid}`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(draft, `${JSON.stringify({ version: VERSION, ...credentials }, null, 2)}\n`, { mode: 0o600 });
  renameSync(draft, path);
}

function readJson(path: string): Record<string, unknown> | undefined {
  try {
    const bytes = readFileSync(path);
    // Windows PowerShell's ">" writes UTF-16.
    const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8');
    return Object(JSON.parse(text.trim())) as Record<string, unknown>;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    // The parser's message would quote the key.
    throw new Error(t('{0} cannot be read as JSON. Run "glm-agent --setup" to save the key again.', path));
  }
}
