import { describe, expect, test } from 'vitest';
import { parseFlags } from '../../../src/cli/flags.ts';
import { allowsHost, parseHost } from '../../../src/protocol/sandbox.ts';
import { isBrowsersOwn, kindOfAddress, usersProxy } from '../../../src/workspace/sandbox/network/addresses.ts';
import { isEditor } from '../../../src/workspace/sandbox/network/local-ports.ts';
import { NpmSettings } from '../../../src/workspace/sandbox/network/npm-settings.ts';
import { findRegistries } from '../../../src/workspace/sandbox/network/registries.ts';
import { scratchFolder } from '../../support/tool-calls.ts';
import { writeFiles } from '../../support/write-files.ts';

// Pure functions: nothing here connects to anything.

async function homeWith(files: Record<string, string>) {
  const HOME = scratchFolder();
  await writeFiles(HOME, files);
  return { HOME, USERPROFILE: HOME };
}

test.each([
  ['127.8.0.1', 'this_machine'],
  ['::ffff:127.0.0.1', 'this_machine'],
  ['0.0.0.0', 'this_machine'],
  ['::1', 'this_machine'],
  ['192.168.1.5', 'this_machine'],
  ['169.254.169.254', 'metadata'],
  ['::ffff:a9fe:a9fe', 'metadata'],
  ['100.100.100.200', 'metadata'],
  ['fd00:ec2::254', 'metadata'],
  ['192.168.1.6', 'other'],
])('the address %s is of the kind %s', (address, kind) => {
  expect(kindOfAddress(address, ['192.168.1.5'])).toBe(kind);
});

describe('a host', () => {
  test.each([
    ['Example.TEST.', { host: 'example.test' }],
    ['2130706433:80', { host: 'localhost', port: 80 }],
    ['[::1]:3000', { host: 'localhost', port: 3000 }],
    ['exаmple.test', { host: 'xn--exmple-4nf.test' }],
  ])('has one spelling: %s', (text, parsed) => {
    expect(parseHost(text)).toEqual(parsed);
  });

  test.each(['https://example.test', '*.example.test', 'a.test,b.test', 'a.test:0', 'a.test:70000', 'me@a.test'])(
    'cannot be %s, and --allow-host says so',
    (text) => expect(() => parseFlags(['-p', 'x', '--allow-host', text])).toThrow('Give one HOST or HOST:PORT'),
  );

  test('is allowed by its own name alone', () => {
    const wanted = { host: 'api.example.test', port: 8443, registry: false };
    const entries = ['api.example.test', 'api.example.test:8443', 'api.example.test:443', 'example.test', 'registries'];
    expect(entries.map((entry) => allowsHost(entry, wanted))).toEqual([true, true, false, false, false]);
  });

  test("is the browser's own only for a browser", () => {
    const asks = (host: string, agent: string) => isBrowsersOwn({ host, port: 443 }, agent);
    expect([
      asks('update.googleapis.com', 'HeadlessChrome/1'),
      asks('update.googleapis.com', 'curl/8'),
      asks('fonts.googleapis.com', 'Chrome/1'),
    ]).toEqual([true, false, false]);
  });
});

test("the user's proxy is used but for what no_proxy names", () => {
  const env = { HTTPS_PROXY: 'proxy.test:3128', NO_PROXY: '.corp.test, 10.0.0.0/8,one.test:8443' };
  const via = (host: string, port = 443) => usersProxy({ host, port }, env)?.host;
  expect([via('a.test'), via('notcorp.test'), via('one.test')]).toEqual(Array(3).fill('proxy.test:3128'));
  expect([via('npm.corp.test'), via('10.1.2.3'), via('one.test', 8443), via('a.test', 80)]).toEqual(
    Array(4).fill(undefined),
  );
  expect(() => usersProxy({ host: 'a.test', port: 443 }, { all_proxy: 'socks4://proxy.test' })).toThrow('socks5');
});

test.each([
  ['/usr/share/code/code --type=utility', true],
  ['/home/me/.vscode-server/cli/servers/Stable-1/server/node out/server-main.js', true],
  ['node /usr/lib/code-server/out/node/entry', true],
  ['Code Helper (Plugin)', true],
  ['node /home/me/code/app/server.js', false],
  ['/home/me/code/target/debug/api', false],
  ['node /home/me/.local/share/glm-agent/worktrees/a/server.js', false],
  ['postgres -D /var/lib/postgresql', false],
])('%s is an editor: %s', (commandLine, expected) => {
  expect(isEditor(commandLine)).toBe(expected);
});

test("the registries include the mirrors in the user's settings, and no other address in those", async () => {
  const env = await homeWith({
    '.npmrc':
      '@corp:registry=https://npm.corp.test/\nhttps-proxy=http://proxy.test\n# registry=https://old.test\ninit-author-url=https://me.test',
    '.config/pip/pip.conf': '[global]\nindex-url = https://me:secret@pip.corp.test:8443/simple',
    '.cargo/config.toml': '[source.mirror]\nregistry = "sparse+https://crates.corp.test/index/"',
    '.m2/settings.xml': '<settings xmlns="http://maven.test/x">\n<url>https://maven.corp.test/</url></settings>',
  });
  const found = findRegistries({ ...env, GOPROXY: 'https://go.corp.test,direct', SITE: 'https://site.test' });
  expect(found.filter(({ host }) => host.endsWith('.test')).map(({ host, port }) => `${host}:${port}`)).toEqual([
    'npm.corp.test:443',
    'pip.corp.test:8443',
    'crates.corp.test:443',
    'maven.corp.test:443',
    'go.corp.test:443',
  ]);
  expect(found).toContainEqual({ host: 'registry.npmjs.org', port: 443 });
});

test('a login goes only to its own place, never in the clear, and only to read', async () => {
  const env = await homeWith({
    '.npmrc':
      '//npm.test/team/:_authToken=${TOKEN}\r\n//old.test/:username=me\r\n//old.test/:_password="cHc="\r\nfund=false\r\n',
  });
  const settings = new NpmSettings(env, { TOKEN: 'abc' });
  const sent = (method: string, url: string) => settings.authorization(method, new URL(url));
  expect([sent('GET', 'https://npm.test/team/a'), sent('GET', 'https://old.test/a')]).toEqual([
    'Bearer abc',
    `Basic ${btoa('me:pw')}`,
  ]);
  expect([
    sent('PUT', 'https://npm.test/team/a'),
    sent('GET', 'http://npm.test:443/team/a'),
    sent('GET', 'https://npm.test/team/../other/a'),
    sent('GET', 'https://npm.test/teams/a'),
    sent('GET', 'https://old.test/-/npm/v1/tokens'),
  ]).toEqual(Array(5).fill(undefined));
  expect(settings.withoutLogins).toMatch(/^(?![^]*(TOKEN|cHc))[^]*fund=false/);
});
