import { expect, test } from 'vitest';
import { secretMask } from '../../../src/system/secret-values.ts';
import { scratchFolder } from '../../support/tool-calls.ts';
import { writeFiles } from '../../support/write-files.ts';

const KEY_LINE = 'MIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQg0123456789abcdef';

async function maskOf(files: Record<string, string>, variables = {}) {
  const [root, HOME] = [scratchFolder(), scratchFolder()];
  await writeFiles(root, files);
  const env = { HOME, USERPROFILE: HOME, ...variables };
  return secretMask({ roots: [root], cwd: root, env, revealed: { files: [], variables: [] } });
}

test.each([
  ['.env', "export DB_PASSWORD='two words 9'\r\n", 'two words 9'],
  ['.env', 'SMTP_PASS=a,b"c$&d\n', 'a,b"c$&d'],
  ['.env.production', 'STRIPE=sk_live_51HxYzAbCdEf1234567\n', 'sk_live_51HxYzAbCdEf1234567'],
  ['.env', 'URL=redis://:s3cr3t-pw@cache:6379\n', 's3cr3t-pw'],
  ['.npmrc', '//npm.test/:_authToken=npm_abc123\n', 'npm_abc123'],
  ['deep/er/secrets.yaml', 'api:\n  token: t0ken-value\n', 't0ken-value'],
  ['credentials.json', '{"id":"x","client_secret":"GOCSPX-a1b2"}', 'GOCSPX-a1b2'],
  ['service-account.json', `{"private_key":"-----BEGIN PRIVATE KEY-----\\n${KEY_LINE}\\n"}`, KEY_LINE],
  ['tls/server.key', `-----BEGIN PRIVATE KEY-----\n${KEY_LINE}\n`, KEY_LINE],
])('%s is masked: %j', async (name, text, secret) => {
  const mask = await maskOf({ [name]: text });
  expect([mask(text), mask(`sent ${secret}.`)].join()).not.toContain(secret);
  expect(mask(text).split('\n')).toHaveLength(text.split('\n').length);
});

test('ordinary values stay, and so does a word that is also a password, except beside its name', async () => {
  const settings =
    'PORT=3000\nNODE_ENV=development\nMODEL=glm-4.7-flash-20260101\nUSE_AUTH=true\nKEY_FILE_PASS=./keys/a.txt\n';
  const mask = await maskOf(
    { '.env': `${settings}DB_PASSWORD=postgres\n`, '.env.example': 'API_KEY=your-key-1234' },
    {
      PWD: '/app',
      OLDPWD: '/app',
      TOKENIZERS_PARALLELISM: 'false',
      MAX_TOKENS: '128000',
      GIT_CONFIG_KEY_0: 'safe.directory',
    },
  );
  const ordinary = `${settings}postgres started in /app with 128000, your-key-1234 and safe.directory`;
  expect(mask(ordinary)).toBe(ordinary);
  expect(mask('DB_PASSWORD=postgres')).toBe('DB_PASSWORD=[masked: DB_PASSWORD]');
});
