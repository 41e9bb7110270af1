import { join } from 'node:path';
import { t } from '@vscode/l10n';
import {
  type ConnectionEntry,
  FIRST_CONNECTION,
  isConnectionName,
  MAX_CONNECTIONS,
  type NamedConnection,
  originOf,
  readConnectionEntry,
} from '../protocol/connections.ts';
import { configFolder } from '../system/folders.ts';
import { readPrivateJson, writePrivateJson } from './private-json.ts';

const VERSION = 1;

export function connectionsPath(env: NodeJS.ProcessEnv): string {
  return join(configFolder(env), 'connections.json');
}

/** A key is left out once its entry's address has moved to another origin. */
export function readConnections(env: NodeJS.ProcessEnv): NamedConnection[] {
  const entries = Object.entries(readEntries(env));
  if (entries.length > MAX_CONNECTIONS) {
    throw new Error(t('{0} has more than {1} connections. Remove some.', connectionsPath(env), MAX_CONNECTIONS));
  }
  return entries.map(([name, value]) => {
    const { apiKey, keyOrigin, ...fields } = Object(value) as Record<string, unknown>;
    const entry = isConnectionName(name) && name !== FIRST_CONNECTION ? readConnectionEntry(fields) : 'name';
    if (typeof entry === 'string') {
      throw new Error(t('In {0}, correct "{1}" of the connection "{2}".', connectionsPath(env), entry, name));
    }
    const isForThisOrigin = typeof apiKey === 'string' && keyOrigin === originOf(entry.baseUrl);
    return { ...entry, name, apiKey: isForThisOrigin ? apiKey : undefined };
  });
}

/** What else the user wrote into the entry stays, unless it was meant for another server. */
export function saveConnection(env: NodeJS.ProcessEnv, name: string, entry: ConnectionEntry, apiKey?: string): void {
  const entries = readEntries(env);
  if (!Object.hasOwn(entries, name) && Object.keys(entries).length >= MAX_CONNECTIONS) {
    throw new Error(t('There are already {0} connections. Remove one first.', MAX_CONNECTIONS));
  }
  const origin = originOf(entry.baseUrl);
  const old = Object(entries[name]) as Record<string, unknown>;
  const kept = originOf(String(old.baseUrl)) === origin ? old : {};
  const saved = { ...kept, ...entry, apiKey, keyOrigin: apiKey && origin };
  writePrivateJson(connectionsPath(env), { version: VERSION, connections: { ...entries, [name]: saved } });
}

function readEntries(env: NodeJS.ProcessEnv): Record<string, unknown> {
  const path = connectionsPath(env);
  const file = readPrivateJson(path, VERSION, t('{0} cannot be read as JSON. Mend it or delete it.', path));
  return Object(file?.connections) as Record<string, unknown>;
}
