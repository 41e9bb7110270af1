/** @module-tag slow */
import { chmodSync, existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { safeName } from '../../../src/agent/mcp/schema.ts';
import { choose, createWorld, startAgent, startConnection } from '../../support/agent-harness.ts';
import { supportProgram } from '../../support/built.ts';
import { isRunning, pidsIn } from '../../support/is-running.ts';
import { SOON, stdioServer } from '../../support/mcp-harness.ts';
import { noisePng } from '../../support/png.ts';
import { callTool } from '../../support/tool-calls.ts';
import { serveWeb } from '../../support/zai-web-double.ts';

const node = (script: string, env: object = {}) => stdioServer(script, { env });
const fixture = (env: object = {}) => node(supportProgram('mcp-fixture'), { PIDS: 'pids', ...env });
const SAY_PID = safeName('fix', 'say.pid');

const status = async (agent) => (await agent.request('_glm/mcp/status', { cwd: agent.cwd })).servers;
const states = async (agent) => (await status(agent)).map((server) => server.state);
const pids = (agent) => pidsIn(join(agent.cwd, 'pids'));

/** Waits for the servers first, so that a loaded machine does not decide which tools the chat has. */
async function start(mcpServers: object, options: object = {}) {
  const agent = await startAgent({ ...options, settings: { mcpServers, ...options.settings } });
  await expect.poll(() => states(agent), SOON).not.toContain('starting');
  return agent;
}

describe('real servers', () => {
  test('server-everything, from session/new: a call asks, "always" is kept, and it does not get our key', async () => {
    const { command, args } = node('node_modules/@modelcontextprotocol/server-everything/dist/index.js');
    const { entry } = await startConnection('second', {});
    const mcpServers = [{ name: 'all', command, args, env: [{ name: 'GIVEN', value: 'by the client' }] }];
    const agent = await start(
      {},
      {
        newSession: { mcpServers },
        settings: { connections: [entry] },
        env: { SECOND: entry.apiKey, Z_AI_API_KEY: 'test.0000', ANTHROPIC_AUTH_TOKEN: 'other.token' },
      },
    );
    agent.onPermission = choose('allow_always');
    expect(await callTool(agent, 'mcp__all__echo', { message: '你好' })).toBe('Echo: 你好');
    expect(await callTool(agent, 'mcp__all__echo', {})).toMatch(/message/);
    expect(agent.permissions.map((request) => request._meta.glm.rules)).toEqual([['MCP tool all/echo']]);
    const env = JSON.parse(await callTool(agent, 'mcp__all__get-env', {}));
    expect([env.GIVEN, env.Z_AI_API_KEY, env.ANTHROPIC_AUTH_TOKEN]).toEqual(['by the client', undefined, undefined]);
    expect(env.SECOND).toBeUndefined();
  });

  test("Z.AI's vision server, from the user's settings", async () => {
    const world = await createWorld();
    const env = {
      Z_AI_API_KEY: world.zai.apiKey,
      Z_AI_BASE_URL: `${world.zai.paygUrl}/`,
      ZAI_MCP_LOG_PATH: join(world.scratch, 'log'),
    };
    // Either mode variable would make the server ignore the loopback URL.
    const command = [
      '-u',
      'PLATFORM_MODE',
      '-u',
      'Z_AI_MODE',
      process.execPath,
      resolve('node_modules/@z_ai/mcp-server/build/index.js'),
    ];
    const agent = await start(
      { zai: { command: 'env', args: command, env } },
      { world, files: { 'a.png': noisePng(8, 8) } },
    );
    agent.zai.scriptSide({ text: 'A grey square.' });
    expect(await callTool(agent, 'mcp__zai__analyze_image', { image_source: 'a.png', prompt: 'What is it?' })).toBe(
      'A grey square.',
    );
  });
});

test('a server over HTTP gets its headers, with variables filled in', async () => {
  const world = await createWorld();
  serveWeb(world.zai);
  const web = {
    url: `${world.zai.origin}/api/mcp/web_search_prime/mcp`,
    headers: { Authorization: `\${env:SCHEME} ${world.zai.apiKey}` },
  };
  const agent = await start({ web }, { world, env: { SCHEME: 'Bearer' } });
  expect(await callTool(agent, 'mcp__web__web_search_prime', { search_query: 'retry' })).toContain('Retry guide');
});

describe('remote servers', () => {
  const answer = ({ id, method, params }) => {
    const results = {
      initialize: {
        protocolVersion: params?.protocolVersion,
        capabilities: { tools: {} },
        serverInfo: { name: 'r', version: '1' },
      },
      'tools/list': { tools: [{ name: 'ping', inputSchema: { type: 'object' } }] },
      'tools/call': { content: [{ type: 'text', text: 'pong' }] },
    };
    return JSON.stringify({ jsonrpc: '2.0', id, result: results[method] });
  };

  test('a lost HTTP session is renewed', async () => {
    const world = await createWorld();
    let session = 'first';
    world.zai.route('/remote', async (request, response) => {
      if (request.method !== 'POST') return response.writeHead(405).end();
      if ((request.headers['mcp-session-id'] ?? session) !== session) return response.writeHead(404).end();
      const message = await json(request);
      if (message.id === undefined) return response.writeHead(202).end();
      response.writeHead(200, { 'content-type': 'application/json', 'mcp-session-id': session }).end(answer(message));
    });
    const agent = await start({ r: { url: `${world.zai.origin}/remote` } }, { world });
    session = 'second';
    expect(await callTool(agent, 'mcp__r__ping', {})).toBe('pong');
  });

  test('the older SSE transport works', async () => {
    const world = await createWorld();
    let events;
    world.zai.route('/remote', async (request, response) => {
      if (request.method === 'GET') {
        events = response.writeHead(200, { 'content-type': 'text/event-stream' });
        return events.write('event: endpoint\ndata: /remote/messages\n\n');
      }
      const message = await json(request);
      if (message.id !== undefined) events.write(`data: ${answer(message)}\n\n`);
      response.writeHead(202).end();
    });
    const mcpServers = [{ type: 'sse', name: 'r', url: `${world.zai.origin}/remote`, headers: [] }];
    const agent = await start({}, { world, newSession: { mcpServers } });
    expect(await callTool(agent, 'mcp__r__ping', {})).toBe('pong');
  });
});

describe('the supervisor', () => {
  test('five chats and two restarts of the agent leave one instance at a time, and none at the end', async () => {
    const world = await createWorld();
    world.write({ 'my tools/run.sh': `#!/bin/sh\n"$@"\nexit` });
    const wrapper = join(world.cwd, 'my tools/run.sh');
    chmodSync(wrapper, 0o755);
    const { command, args, env } = fixture();
    for (let round = 1; round <= 3; round++) {
      const agent = await start({ fix: { command: wrapper, args: [command, ...args], env } }, { world });
      await Promise.all([1, 2, 3, 4].map(() => agent.request('session/new', { cwd: agent.cwd, mcpServers: [] })));
      expect(await callTool(agent, SAY_PID, {})).toBe(String(pids(agent).at(-1)));
      expect(pids(agent)).toHaveLength(round);
      await agent.stop();
      expect(pids(agent).filter(isRunning)).toEqual([]);
    }
  });

  test('dead and silent servers do not block a chat, and each says why', async () => {
    const mcpServers = {
      missing: { command: 'no-such-program' },
      dead: { command: 'sh', args: ['-c', 'echo no licence >&2; exit 3'] },
      unset: { command: '${input:token}' },
      wrong: { args: 'x' },
      silent: fixture({ SILENT: '1' }),
    };
    const agent = await startAgent({ settings: { mcpServers } });
    expect(await agent.prompt('hi')).toMatchObject({ stopReason: 'end_turn' });
    const failed = (error: RegExp, stderr = '') => ({ state: 'failed', error: expect.stringMatching(error), stderr });
    await expect
      .poll(() => status(agent), SOON)
      .toMatchObject([
        failed(/"no-such-program" was not found/),
        failed(/"sh" exited \(3\)/, 'no licence'),
        { state: 'needs_input', error: expect.stringContaining('Set ACP_GLM_INPUT_TOKEN') },
        failed(/needs "command"/),
        { state: 'starting', stderr: 'fixture is up' },
      ]);
    await agent.stop();
    expect(pids(agent).map(isRunning)).toEqual([false]);
  });

  test('a crash is reported with its error output, and the next call starts the server again', async () => {
    const agent = await start({ fix: fixture() });
    expect(await callTool(agent, 'mcp__fix__crash', {})).toMatch(/exited \(7\)[^]*out of luck/);
    expect(await states(agent)).toEqual(['failed']);
    expect(await callTool(agent, SAY_PID, {})).toBe(`${pids(agent)[1]}\n[Files changed: changed pids]`);
  });

  test('a restart or a changed setting replaces the instance', async () => {
    const agent = await start({ fix: fixture() });
    await agent.request('_glm/mcp/restart', { cwd: agent.cwd, name: 'fix' });
    await expect.poll(() => states(agent), SOON).toEqual(['running']);
    agent.settings.mcpServers = { fix: fixture({ MANY: '1' }) };
    await expect.poll(() => status(agent), SOON).toMatchObject([{ state: 'running', tools: 7 }]);
    expect(pids(agent).map(isRunning)).toEqual([false, false, true]);
  });

  test('Stop ends a call that hangs', async () => {
    const agent = await start({ fix: fixture() });
    agent.zai.script({ calls: [{ name: 'mcp__fix__hang', args: {} }] });
    const turn = agent.prompt('Go.');
    await expect.poll(() => agent.cards()[0]?.status, SOON).toBe('in_progress');
    await agent.cancel();
    expect(await turn).toMatchObject({ stopReason: 'cancelled' });
  });

  test('a 1 MB image is passed as an image, and other binary content as a note', async () => {
    const agent = await start({ fix: fixture() }, { settings: { model: 'glm-5.3-flash' } });
    expect(await callTool(agent, 'mcp__fix__picture', {})).toMatch(/^\[Image 1 follows\]/);
    expect(agent.zai.requests.at(-1).messages.at(-1).content[0].image_url.url.length).toBeGreaterThan(1_000_000);
    expect(await callTool(agent, 'mcp__fix__sound', {})).toBe('[audio/wav, 733 KB, left out]');
  });
});

describe('limits', () => {
  test('the fifty-first server says why it does not start', async () => {
    const agent = await start(Object.fromEntries(Array.from({ length: 52 }, (_, at) => [`s${at + 1}`, {}])));
    expect((await status(agent)).slice(49)).toMatchObject([
      { name: 's50', error: expect.stringContaining('needs "command"') },
      { name: 's51', error: expect.stringContaining('past the limit of 50') },
    ]);
  });

  test('a message past 32 MB ends the server with the reason, and the next call starts it again', async () => {
    const agent = await start({ fix: fixture() });
    expect(await callTool(agent, 'mcp__fix__flood', {})).toMatch(/more than 32 MB/);
    expect(await callTool(agent, SAY_PID, {})).toBe(`${pids(agent)[1]}\n[Files changed: changed pids]`);
  });

  function fakeClock() {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
  }

  test('a server that never starts is ended', async () => {
    fakeClock();
    const agent = await startAgent({ settings: { mcpServers: { silent: fixture({ SILENT: '1' }) } } });
    await expect.poll(() => status(agent), SOON).toMatchObject([{ stderr: 'fixture is up' }]);
    await vi.advanceTimersByTimeAsync(60_000);
    await expect.poll(() => status(agent), SOON).toMatchObject([{ error: expect.stringMatching(/timed out/) }]);
    await expect.poll(() => pids(agent).filter(isRunning), SOON).toEqual([]);
  });

  test('a call that never answers fails in the end, and the turn goes on', async () => {
    const agent = await start({ fix: fixture({ HUNG: 'hung' }) });
    fakeClock();
    const result = callTool(agent, 'mcp__fix__hang', {});
    // Its time runs from the call, which waits for undo's look at the project.
    await expect.poll(() => existsSync(join(agent.cwd, 'hung')), SOON).toBe(true);
    await vi.advanceTimersByTimeAsync(240_000);
    expect(agent.cards().at(-1).status).toBe('in_progress');
    await vi.advanceTimersByTimeAsync(300_000);
    expect(await result).toMatch(/timed out/);
  });
});

describe("a project's servers", () => {
  const config = (server: object) => `\uFEFF// Ours\r\n{ "servers": { "fix": ${JSON.stringify(server)}, } }`;
  const files = { '.vscode/mcp.json': config(fixture({ PIDS: '${workspaceFolder}/pids' })) };

  test('start only after consent, which is kept for that very configuration', async () => {
    const first = await start({}, { files });
    first.onPermission = choose('reject_once');
    await first.prompt('hi');
    await first.prompt('again');
    expect(first.permissions.map((request) => request._meta.glm.question)).toEqual([
      expect.stringContaining(supportProgram('mcp-fixture')),
    ]);
    expect([await states(first), pids(first)]).toEqual([['needs_consent'], []]);

    await first.request('_glm/mcp/restart', { cwd: first.cwd, name: 'fix' });
    first.onPermission = (request) => choose(request.options[0].optionId)(request);
    await first.prompt('now');
    await expect.poll(() => states(first), SOON).toEqual(['running']);
    await first.stop();

    const second = await start({}, { world: first.world });
    expect(await callTool(second, SAY_PID, {})).toBe(String(pids(second)[1]));
    second.write({ '.vscode/mcp.json': config(fixture({ MANY: '1' })) });
    expect(await states(second)).toEqual(['needs_consent']);
  });

  test('nothing starts or is asked before trust, and the reason is shown', async () => {
    const agent = await start({ mine: fixture() }, { files, settings: { trusted: false } });
    await agent.prompt('hi');
    expect((await status(agent)).map((server) => server.error)).toEqual(
      [1, 2].map(() => expect.stringContaining('not trusted')),
    );
    expect([agent.permissions, pids(agent)]).toEqual([[], []]);
    agent.settings.trusted = true;
    await expect.poll(() => states(agent), SOON).toEqual(['running', 'needs_consent']);
  });

  test('a broken file is shown with its line', async () => {
    const agent = await start({}, { files: { '.mcp.json': '{\n"mcpServers": {\n"a" 1 } }' } });
    expect(await status(agent)).toMatchObject([
      { name: '.mcp.json', state: 'failed', error: expect.stringContaining('line 3') },
    ]);
  });
});
