/** @module-tag slow */
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { RuleStore } from '../../../src/workspace/setup/rule-store.ts';
import { makeCertificate } from '../../../src/workspace/sandbox/network/certificate.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { asUsersServer, startRegistry, startUsersProxy, startUsersServer } from '../../support/network.ts';
import { createOpenWorld, forThisTest, installTool, startAuto, startOwnServer } from '../../support/sandbox-harness.ts';
import { runCommand } from '../../support/tool-calls.ts';
import { run } from '../../support/undo-harness.ts';

// Every host here is a name that does not exist, behind a proxy of the test's own.

const TOKEN = 'npm_0123456789abcdefghij';
const PACKAGE = { 'package.json': '{ "name": "app", "version": "1.0.0" }' };

async function startWithServer(options = {}) {
  const [auto, server] = await Promise.all([startAuto({}, options), forThisTest(startUsersServer())]);
  return { auto, server, get: `curl -sS localhost:${server.port}` };
}

async function startBehindProxy(port: number, { kind = 'http', login = '', tool = 'npm' } = {}) {
  const [world, proxy] = await Promise.all([createOpenWorld(), forThisTest(startUsersProxy(port, kind))]);
  Object.assign(world.env, { all_proxy: `${kind}://${login}127.0.0.1:${proxy.port}` });
  if (tool !== 'npm') installTool(world, tool);
  world.write(PACKAGE);
  return { auto: await startAuto({}, { world }), proxy };
}

describe.runIf(process.platform === 'linux')('a port of this machine', () => {
  test('is asked about once for a command, however often it connects', async () => {
    const { auto, server, get } = await startWithServer();
    const { asked, told } = await auto.step(run(`${get} & ${get}; wait; ${get}`), 'allow');
    expect(asked).toMatchObject({ title: `Connect to localhost:${server.port}`, warning: /server on your machine/ });
    expect(asked.options.map(({ name }) => name)).toEqual([
      'Allow once',
      'Allow for this chat',
      'Allow for this project',
      'Reject',
    ]);
    expect(told).toContain('reached 3');
    expect((await auto.step(run(`${get}; ${get}`), 'reject')).told).toMatch(
      /sandbox refused localhost:\d+\. The user rejected/,
    );
    expect(server.seen).toHaveLength(3);
  });

  test('can be allowed for the chat, which opens no other port and no other chat', async () => {
    const { auto, get } = await startWithServer();
    const other = await forThisTest(startUsersServer());
    await auto.step(run(get), 'chat');
    expect(await auto.unasked(get)).toContain('reached 2');
    await auto.step(run(`curl -sS 127.0.0.1:${other.port}`), 'reject');
    await auto.chats.show({ agentId: 'glm' });
    await auto.step(run(get), 'reject');
    expect(other.seen).toEqual([]);
  });

  test('can be allowed for the project, which outlasts a reload until the rule is removed', async () => {
    const { auto, server, get } = await startWithServer();
    await auto.step(run(get), 'always');
    const store = new RuleStore(auto.env, auto.cwd);
    const rules = [{ effect: 'allow', kind: 'network', text: `localhost:${server.port}` }];
    expect(JSON.parse(readFileSync(store.path, 'utf8'))).toMatchObject({ version: 3, rules });
    await auto.close();
    const again = await startAuto({}, { world: auto.world });
    expect(await again.unasked(get)).toContain('reached 2');
    again.write({ [store.path]: '{ "version": 1, "workspace": "", "rules": [] }' }, '/');
    await again.step(run(get), 'reject');
  });

  test('may speak first and answer after the client has finished, as a database does', async () => {
    const greet = (socket) =>
      socket
        .on('end', () => socket.end('bye'))
        .resume()
        .write('hello ');
    const [auto, server] = await Promise.all([
      startAuto(),
      forThisTest(asUsersServer(createServer({ allowHalfOpen: true }, greet))),
    ]);
    const client = `node -e 'const s = require("net").connect(${server.port}); s.once("data", () => s.end()).pipe(process.stdout)'`;
    expect((await auto.step(run(client), 'allow')).told).toContain('hello bye');
  });

  test("is never offered if it is the agent's or an editor's, by either way in", async () => {
    const [auto, own, editor] = await Promise.all([
      startAuto(),
      startOwnServer(),
      forThisTest(startUsersServer('code-server')),
    ]);
    for (const port of [own.port, editor.port]) {
      const told = await auto.unasked(`curl -sS localhost:${port}; curl -sS --noproxy '' localhost:${port}`);
      expect(told).toContain('is a port of the editor or of the agent');
    }
    expect([own.requests(), editor.seen]).toEqual([0, []]);
  });

  test('is asked about with --local-tools too', async () => {
    const [agent, server] = await Promise.all([
      startAgent({ settings: { defaultMode: 'auto' } }),
      forThisTest(startUsersServer()),
    ]);
    await runCommand(agent, `curl -sS localhost:${server.port}`);
    expect(agent.permissions.map(({ toolCall }) => toolCall.title)).toEqual([`Connect to localhost:${server.port}`]);
    expect(agent.toolResults()[0]).toContain('reached 1');
  });
});

describe.runIf(process.platform === 'linux')('an open question', () => {
  async function ask(auto, ...steps) {
    auto.zai.script(...steps, { text: 'Done.' });
    auto.chats.active.submit('Go', false);
    return auto.approval();
  }
  const allow = async (auto, { id }) => {
    auto.chats.active.approvals.decide(id, 'allow', undefined);
    await auto.idle();
  };

  test('goes with Stop, allows nothing, and is asked again', async () => {
    const { auto, server, get } = await startWithServer();
    auto.zai.script(run(get));
    auto.chats.active.submit('Go', false);
    await auto.approval();
    auto.chats.active.turns.stop();
    await auto.idle();
    expect([auto.chats.active.state.approvals, server.seen]).toEqual([[], []]);
    expect((await auto.step(run(get), 'allow')).told).toContain('reached 1');
  });

  test("does not use up the command's time", async () => {
    const { auto, get } = await startWithServer();
    const asked = await ask(auto, run(`${get} & sleep 2.5; touch late; wait`, { timeout: 2 }));
    await vi.waitUntil(() => 'late' in auto.tree());
    await allow(auto, asked);
    expect(auto.toolResults()[0]).toMatch(/reached 1[^]*Exit code 0/);
  });

  test('outlasts a command that gives up, whose next try then needs none', async () => {
    const { auto, get } = await startWithServer();
    const asked = await ask(auto, run(`${get} --max-time 0.5`), run(get));
    await vi.waitUntil(() => auto.chats.active.view.transcript.items.some(({ exitCode }) => exitCode === 28));
    await allow(auto, asked);
    expect(auto.toolResults()).toEqual([expect.stringContaining('Run it again'), expect.stringMatching(/reached \d/)]);
  });

  test('is withdrawn once the command has succeeded without the host', async () => {
    const { auto, server, get } = await startWithServer();
    await ask(auto, run(`${get} & until [ -e go ]; do sleep 0.02; done`));
    auto.write({ go: '' });
    await auto.idle();
    expect([auto.toolResults()[0], server.seen]).toEqual([expect.stringContaining('had not answered'), []]);
  });

  test('comes from a background command between turns too', async () => {
    const { auto, server, get } = await startWithServer();
    await auto.unasked(`until [ -e go ]; do sleep 0.02; done; ${get}`, { background: true });
    auto.write({ go: '' });
    await allow(auto, await auto.approval());
    await vi.waitUntil(() => server.seen.length === 1);
  });
});

describe.runIf(process.platform === 'linux')("a host behind the user's proxy", () => {
  test('is asked about by name, for plain HTTP and for a tunnel, and the login of the proxy stays outside', async () => {
    const server = await forThisTest(startUsersServer());
    const { auto, proxy } = await startBehindProxy(server.port, { login: 'me:s3cret@' });
    const { asked, told } = await auto.step(
      run('curl -sS http://a.example.test/x; curl -sSp http://a.example.test'),
      'chat',
    );
    expect([asked.title, told]).toEqual(['Connect to a.example.test', expect.stringContaining('proxied 1reached 1')]);
    expect((await auto.step(run('curl -sS https://b.example.test'), 'reject')).told).toContain(
      'refused b.example.test',
    );
    expect(proxy.asked).toEqual(['http://a.example.test/x me:s3cret', 'a.example.test:80 me:s3cret']);
    expect(await auto.unasked(`node -p 'JSON.stringify(process.env).includes("s3" + "cret")'`)).toMatch(/^false/);
  });

  test("is reached through SOCKS, and by Node's own fetch", async () => {
    const server = await forThisTest(startUsersServer());
    const { auto, proxy } = await startBehindProxy(server.port, { kind: 'socks5' });
    const line = `node -e 'fetch("http://a.example.test:8080").then((reply) => reply.text()).then(console.log)'`;
    expect((await auto.step(run(line), 'allow')).told).toMatch(/^reached 1/);
    expect(proxy.asked).toEqual(['a.example.test:8080']);
  });

  test('is asked about too where a program has that proxy in its own settings', async () => {
    const [world, server] = await Promise.all([createOpenWorld(), forThisTest(startUsersServer())]);
    Object.assign(world.env, { http_proxy: `127.0.0.1:${server.port}` });
    const auto = await startAuto({}, { world });
    const { asked } = await auto.step(run(`curl -sS -x 127.0.0.1:${server.port} http://a.example.test`), 'reject');
    expect([asked.title, server.seen]).toEqual(['Connect to a.example.test', []]);
  });

  test('that cannot be reached is told from one that was refused', async () => {
    const { auto, proxy } = await startBehindProxy(1);
    proxy.close();
    const { told } = await auto.step(run('curl -sS https://a.example.test'), 'allow');
    expect(told).toMatch(/a\.example\.test is allowed, but not reached: The user's proxy at .* cannot be reached/);
  });

  test('that only the repository names as its registry is not in the group', async () => {
    const registry = await forThisTest(startRegistry());
    const { auto } = await startBehindProxy(registry.port);
    auto.write({ '.npmrc': 'registry=http://users.example.test/' }, auto.home);
    auto.write({ '.npmrc': 'registry=http://planted.example.test/' });
    const { asked } = await auto.step(run('curl -sS http://users.example.test'), 'chat');
    expect([asked.host, asked.options[1].name]).toEqual(['registries', 'Allow registries for this chat']);
    expect((await auto.step(run('npm install heron'), 'reject')).asked.host).toBe('planted.example.test');
  });

  test.each([
    ['npm install @corp/heron', 'package-lock.json', {}],
    ['npm install @corp/heron', 'package-lock.json', { access: 'network' }],
    ['pnpm add @corp/heron', 'pnpm-lock.yaml', {}],
    ['yarn add @corp/heron', 'yarn.lock', {}],
  ])('that is a private registry gets its token from outside: %s, %s, %o', async (line, lockFile, more) => {
    const tls = makeCertificate(['npm.example.test']);
    const registry = await forThisTest(
      startRegistry({ packages: { '@corp/heron': 'exports.a = 1' }, token: TOKEN, tls }),
    );
    const { auto } = await startBehindProxy(registry.port, { tool: line.split(' ')[0] });
    const settings = [
      'registry=https://npm.example.test/',
      `//npm.example.test/:_authToken=${TOKEN}`,
      `cafile=${auto.home}/ca.pem`,
    ];
    auto.write({ '.npmrc': settings.join('\n'), 'ca.pem': tls.cert }, auto.home);
    auto.write({ 'look.sh': 'cat ~/.npmrc /run/glm-agent/* > seen.txt 2>&1; env >> seen.txt; npm publish' });
    expect((await auto.step(run(line, more), 'access' in more ? 'allow' : 'chat')).told).toContain('Exit code 0');
    expect(auto.read('node_modules/@corp/heron/index.js')).toBe('exports.a = 1');
    expect(auto.read(lockFile)).not.toMatch(/localhost|127\.0\.0\.1/);
    if (!('access' in more)) expect(await auto.unasked('sh look.sh')).toMatch(/ENEEDAUTH|E401/);
    expect(Object.values(auto.tree()).join()).not.toContain(TOKEN);
  });
});

test.runIf(process.platform === 'linux')(
  'a private registry gets no token unless the user trusts its certificate',
  async () => {
    const tls = makeCertificate(['npm.example.test']);
    const [world, registry] = await Promise.all([createOpenWorld(), forThisTest(startRegistry({ token: TOKEN, tls }))]);
    const proxy = await forThisTest(startUsersProxy(registry.port));
    const settings = `registry=https://npm.example.test/\n//npm.example.test/:_authToken=${TOKEN}\nhttps-proxy=http://127.0.0.1:${proxy.port}`;
    world.write({ '.npmrc': settings, 'extra.pem': '' }, world.home);
    Object.assign(world.env, { NODE_EXTRA_CA_CERTS: join(world.home, 'extra.pem') });
    const auto = await startAuto({}, { world, settings: { defaultMode: 'auto', allowedHosts: ['registries'] } });
    const view = 'npm view heron version --fetch-retries 0';
    expect([await auto.unasked(view), registry.seen]).toEqual([
      expect.stringMatching(/not reached: self-signed certificate/),
      [],
    ]);
    world.write({ 'extra.pem': tls.cert }, world.home);
    expect(await auto.unasked(view)).toMatch(/^1\.0\.0/);
  },
);

test.runIf(process.platform === 'linux')('a private registry on this machine gets its token too', async () => {
  const [auto, registry] = await Promise.all([startAuto(PACKAGE), forThisTest(startRegistry({ token: TOKEN }))]);
  const place = `//127.0.0.1:${registry.port}/`;
  auto.write({ '.npmrc': `registry=http:${place}\n${place}:_authToken=${TOKEN}\n` }, auto.home);
  await auto.step(run('npm install heron'), 'chat');
  expect(readFileSync(join(auto.cwd, 'node_modules/heron/index.js'), 'utf8')).toContain('a heron');
  await auto.unasked(`curl -sS -X PUT -d x http:${place}heron`);
  expect(registry.seen.at(-1)).toBe('PUT /heron');
});
