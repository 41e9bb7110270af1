import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { KEYS_SECRET, OLD_SECRET, StoredKeys } from '../../../src/editor/account/stored-keys.ts';

function keyring(entries: Record<string, string>) {
  const secrets = {
    get: async (name) => entries[name],
    store: async (name, value) => void (entries[name] = value),
    delete: async (name) => void delete entries[name],
  };
  return { entries, secrets, open: (origin = 'https://zai.test') => new StoredKeys(secrets, () => origin) };
}

test('the key of release 0.1.0 is tied to where it has been going, and follows no later address', async () => {
  const { entries, open } = keyring({ [OLD_SECRET]: 'old.0000' });
  expect(await open().find('default', 'https://zai.test')).toBe('old.0000');
  const later = open('https://other.test');
  expect(await later.find('default', 'https://other.test')).toBeUndefined();
  expect(await later.find('default', 'https://zai.test')).toBe('old.0000');
  expect(Object.keys(entries)).toEqual([KEYS_SECRET]);
});

test('that key is kept, and works, where the keyring cannot be written', async () => {
  const { entries, secrets, open } = keyring({ [OLD_SECRET]: 'old.0000' });
  secrets.store = () => Promise.reject(new Error('locked'));
  expect(await open().find('default', 'https://zai.test')).toBe('old.0000');
  expect(entries).toEqual({ [OLD_SECRET]: 'old.0000' });
});

test('version 1 is read, and a change to one connection leaves the others', async () => {
  const keys = keyring({ [KEYS_SECRET]: readFileSync('test/fixtures/editor-keys/v1/keys.json', 'utf8') }).open();
  expect(await keys.find('home', 'http://home.test:8000')).toBe('');
  await Promise.all([
    keys.save({ connection: 'paid', origin: 'https://zai.test', key: 'paid.0000' }),
    keys.remove('home'),
  ]);
  expect((await keys.all()).map(({ connection, key }) => `${connection} ${key}`)).toEqual([
    'default first.0000',
    'paid paid.0000',
  ]);
});

test('a newer version is never written over', async () => {
  const { entries, open } = keyring({ [KEYS_SECRET]: '{"version":2}' });
  await expect(open().save({ connection: 'a', origin: 'https://zai.test', key: 'k' })).rejects.toThrow('newer');
  expect(entries[KEYS_SECRET]).toBe('{"version":2}');
});
