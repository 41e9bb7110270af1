import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { listenForCallback } from '../../../src/agent/mcp/callback.ts';
import { digest } from '../../../src/workspace/setup/rule-store.ts';
import { isSafePage } from '../../../src/protocol/forms.ts';
import { createWorld, startAgent } from '../../support/agent-harness.ts';
import { supportProgram } from '../../support/built.ts';
import { SOON, startWithServers, stdioServer, trackerForTest } from '../../support/mcp-harness.ts';
import { callTool } from '../../support/tool-calls.ts';

const CLOSE = ['mcp__t__close_ticket', { id: 1 }] as const;
const SECRETS = '.config/glm-agent/mcp-secrets.json';

async function startPrivate(more: object = {}) {
  const tracker = await trackerForTest();
  const servers = { t: { url: `${tracker.origin}/private`, ...more } };
  return { tracker, servers, client: await startWithServers(servers) };
}

/** Accepts the card, and follows its link as a browser would. */
async function signIn(client) {
  const card = await client.form();
  client.answer(card, {});
  expect(await (await fetch(card.form.url)).text()).toContain('close this page');
}

async function startSignedIn(more?: object) {
  const started = await startPrivate(more);
  started.client.begin(...CLOSE);
  await signIn(started.client);
  expect(await started.client.result()).toBe('Closed 1');
  return started;
}

describe('OAuth', () => {
  test('one sign-in serves the same turn, a renewal and the next window, and leaks nothing', async () => {
    const { tracker, servers, client } = await startSignedIn({ headers: { 'X-Team': 'ours' } });
    tracker.access.clear();
    expect(await client.call(...CLOSE)).toBe('Closed 1');
    expect(tracker.grants).toEqual(['code', 'refresh']);

    const next = await startWithServers(servers, { world: client.world });
    expect(await next.call(...CLOSE)).toBe('Closed 1');
    expect(client.notices()).toEqual([]);
    expect(statSync(join(client.home, SECRETS)).mode & 0o777).toBe(0o600);
    expect(JSON.stringify([client.traffic.lines, client.zai.requests])).not.toMatch(/access-|refresh-/);
    const withOurHeaders = tracker.requests.filter(({ headers }) => headers['x-team'] || headers.authorization);
    expect(new Set(withOurHeaders.map(({ path }) => path))).toEqual(new Set(['/private']));
  });

  test('a token is not sent to another address', async () => {
    const { tracker, client } = await startSignedIn();
    await startWithServers({ t: { url: `${tracker.origin}/mcp` } }, { world: client.world });
    const open = tracker.requests.filter(({ path }) => path === '/mcp');
    expect(new Set(open.map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
  });

  test('a revoked sign-in is asked for in the middle of a call, which then runs', async () => {
    const { tracker, client } = await startSignedIn();
    tracker.access.clear();
    tracker.refresh.clear();
    client.begin(...CLOSE);
    await signIn(client);
    expect(await client.result()).toBe('Closed 1');
  });

  test('Stop while the browser is open closes the port, and the next message asks again', async () => {
    const { client } = await startPrivate();
    client.chats.active.submit('Hello', false);
    const card = await client.form();
    client.answer(card, {});
    const back = new URL(card.form.url).searchParams.get('redirect_uri');
    expect((await fetch(`${back}?code=x&state=other`)).status).toBe(400);
    await expect.poll(() => client.chats.active.state.wait?.text).toContain('Waiting for you to sign in');
    client.chats.active.stop();
    await client.idle();
    await expect(fetch(back)).rejects.toThrow('fetch failed');
    expect(client.zai.requests).toEqual([]);
    client.begin(...CLOSE);
    await signIn(client);
    expect(await client.result()).toBe('Closed 1');
  });

  test('a refusal is told once and not asked again, until the user chooses to sign in; signing out forgets', async () => {
    const { client } = await startPrivate();
    const { link, sessionId } = client.chats.active;
    const turn = client.say('Hello');
    client.answer(await client.form());
    await turn;
    await client.say('Again');
    expect(client.notices()).toEqual([expect.stringMatching(/sign in \(HTTP 401\).*Show MCP Servers/)]);

    await Promise.all([link.request('_glm/mcp/sign_in', { sessionId, name: 't' }), signIn(client)]);
    expect(await client.call(...CLOSE)).toBe('Closed 1');
    await link.request('_glm/mcp/sign_out', { cwd: client.cwd, name: 't' });
    await expect.poll(client.states, SOON).toEqual(['needs_sign_in']);
    expect(readFileSync(join(client.home, SECRETS), 'utf8')).not.toContain('access-');
  });

  test('a second chat goes on while the first one signs in', async () => {
    const { client } = await startPrivate();
    const first = client.chats.active;
    first.submit('Hello', false);
    const card = await client.form();
    await client.chats.show({ agentId: first.link.definition.id });
    await client.say('Meanwhile');
    client.answer(card, {}, first);
    await fetch(card.form.url);
    await client.idle(first);
    expect(await client.call(...CLOSE)).toBe('Closed 1');
  });

  test('a window that was waiting takes the sign-in of another', async () => {
    const { servers, client } = await startPrivate();
    const other = await startWithServers(servers, { world: client.world });
    await Promise.all([other.say('Hello'), signIn(other)]);
    expect(await client.call(...CLOSE)).toBe('Closed 1');
  });

  test('a server over SSE can ask for a sign-in too', async () => {
    expect(await (await startPrivate({ type: 'sse' })).client.states()).toEqual(['needs_sign_in']);
  });

  test('an app that was registered by hand signs in with its own id and port', async () => {
    const tracker = await trackerForTest();
    const spare = await listenForCallback(undefined);
    spare.close();
    const callbackPort = Number(new URL(spare.url).port);
    tracker.clients.set('ours', { client_id: 'ours', redirect_uris: [`http://localhost:${callbackPort}/callback`] });
    const oauth = { clientId: 'ours', callbackPort };
    const client = await startWithServers({ t: { url: `${tracker.origin}/private`, oauth } });
    client.begin(...CLOSE);
    await signIn(client);
    expect([await client.result(), tracker.clients.size]).toEqual(['Closed 1', 1]);
  });

  test('a sign-in that the user refuses in the browser is told, and the turn goes on', async () => {
    const { client } = await startPrivate();
    const turn = client.say('Hello');
    const card = await client.form();
    client.answer(card, {});
    const query = new URL(card.form.url).searchParams;
    await fetch(`${query.get('redirect_uri')}?error=access_denied&state=${query.get('state')}`);
    await turn;
    expect(client.notices()).toEqual([expect.stringContaining('refused: access_denied')]);
    expect(client.zai.requests).toHaveLength(1);
  });

  test('a refused Authorization header is named, and starts no sign-in', async () => {
    const { tracker, client } = await startPrivate({ headers: { authorization: 'Bearer stale' } });
    await client.say('Hello');
    expect(client.notices()).toEqual([expect.stringMatching(/Authorization header \(HTTP 401\).*glmAgent.mcpServers/)]);
    expect(tracker.requests.map(({ path }) => path)).toEqual(['/private']);
  });

  test('a client without elicitation gets the link in a question', async () => {
    const tracker = await trackerForTest();
    const agent = await startAgent({ settings: { mcpServers: { t: { url: `${tracker.origin}/private` } } } });
    agent.onPermission = async ({ _meta, options }) => {
      if (_meta.glm.question) await fetch(/<(.*)>/.exec(_meta.glm.question)[1]);
      return { outcome: { outcome: 'selected', optionId: options[0].optionId } };
    };
    expect(await callTool(agent, ...CLOSE)).toBe('Closed 1');
  });

  test.each([
    ['https://example.com/a', true],
    ['http://127.0.0.1:9/a', true],
    ['http://example.com/a', false],
    ['http://localhost.example.com/', false],
    ['vscode://a.b/c', false],
    ['javascript:1', false],
    ['nonsense', false],
  ])('%s may be opened: %s', (address, expected) => expect(isSafePage(address)).toBe(expected));
});

describe('inputs', () => {
  const echo = {
    command: 'sh',
    args: ['-c', 'echo "got $KEY" >&2; echo "$KEY" > seen; exit 1'],
    env: { KEY: '${input:key}' },
  };

  test('a secret is asked for once, reaches the server, and shows nowhere', async () => {
    const client = await startWithServers({ echo });
    const turn = client.say('Hello');
    const card = await client.form();
    expect(card.form.fields).toMatchObject([{ name: 'key', kind: 'secret', required: true }]);
    client.answer(card, { key: 'open "sesame"' });
    await turn;
    expect(client.read('seen')).toBe('open "sesame"\n');
    expect(client.notices()).toEqual([expect.stringContaining('got ***')]);
    expect(JSON.stringify([client.traffic.lines, client.zai.requests, await client.status()])).not.toContain('sesame');
    expect(await (await startWithServers({ echo }, { world: client.world })).states()).toEqual(['failed']);
    const changed = { ...echo, args: ['-c', 'true'] };
    expect(await (await startWithServers({ echo: changed }, { world: client.world })).states()).toEqual([
      'needs_input',
    ]);
  });

  test("a project's input is asked for after consent, as its file declares it", async () => {
    const world = await createWorld();
    const inputs = [{ id: 'many', type: 'pickString', description: 'How many', options: ['1', '2'], default: '1' }];
    const fix = stdioServer(supportProgram('mcp-fixture'), { env: { MANY: '${input:many}' } });
    world.write({ '.vscode/mcp.json': JSON.stringify({ inputs, servers: { fix } }) });
    const client = await startWithServers({}, { world });
    const turn = client.say('Hello');
    await expect.poll(() => client.chats.active.state.approvals, SOON).toHaveLength(1);
    client.chats.active.approvals.decide((await client.approval()).id, 'allow');
    const card = await client.form();
    expect(card.form.fields).toMatchObject([{ label: 'How many', kind: 'choice', initial: '1' }]);
    client.answer(card, { many: '2' });
    await turn;
    await expect.poll(client.status, SOON).toMatchObject([{ state: 'running', tools: 8 }]);
  });

  test('a variable stands in for the form', async () => {
    const agent = await startAgent({ settings: { mcpServers: { echo } }, env: { ACP_GLM_INPUT_KEY: 'given' } });
    await expect.poll(() => agent.read('seen'), SOON).toBe('given\n');
  });
});

test('secrets of version 1 are read', async () => {
  const tracker = await trackerForTest();
  const world = await createWorld();
  const servers = { t: { url: `${tracker.origin}/private`, headers: { 'X-Team': '${input:team}' } } };
  const stored = readFileSync('test/fixtures/mcp-secrets/v1/mcp-secrets.json', 'utf8')
    .replace('ADDRESS', digest(JSON.stringify(servers.t.url)))
    .replace('SERVER', digest(JSON.stringify(['t', 'user', servers.t])));
  world.write({ [SECRETS]: stored }, world.home);
  tracker.access.add('access-0000');
  expect(await (await startWithServers(servers, { world })).states()).toEqual(['running']);
  expect(tracker.requests[0].headers['x-team']).toBe('core');
});
