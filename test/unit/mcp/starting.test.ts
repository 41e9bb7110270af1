import { setTimeout as sleep } from 'node:timers/promises';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createMcpHandler } from '@modelcontextprotocol/server';
import { describe, expect, test } from 'vitest';
import { shareServers } from '../../../src/client/acp/shared-servers.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { supportProgram } from '../../support/built.ts';
import { startClient } from '../../support/client-harness.ts';
import { SOON, startWithServers, stdioServer, trackerForTest } from '../../support/mcp-harness.ts';
import { createModernServer } from '../../support/mcp-modern.ts';

const fixture = (more?: object) => stdioServer(supportProgram('mcp-fixture'), more);

describe('a server that speaks only MCP 2026-07-28', () => {
  async function greet(client) {
    client.begin('mcp__new__greet');
    client.answer(await client.form(), { name: 'Ada' });
    return client.result();
  }

  test('works over stdio, with its form', async () => {
    expect(await greet(await startWithServers({ new: stdioServer('test/support/mcp-modern.ts') }))).toBe('Hello, Ada.');
  });

  test('works over HTTP, with its form', async () => {
    const world = await createWorld();
    const handler = createMcpHandler(createModernServer, { legacy: 'reject' });
    const url = `${world.zai.origin}/modern`;
    world.zai.route('/modern', async (request, response) => {
      const { method, headers } = request;
      const body = method === 'POST' ? await buffer(request) : undefined;
      const answer = await handler.fetch(new Request(url, { method, headers, body }));
      response.writeHead(answer.status, Object.fromEntries(answer.headers));
      Readable.from(answer.body ?? []).pipe(response);
    });
    expect(await greet(await startWithServers({ new: { url } }, { world }))).toBe('Hello, Ada.');
  });
});

test('an address that refuses POST is tried as SSE', async () => {
  const { origin } = await trackerForTest();
  const client = await startWithServers({ t: { url: `${origin}/sse` }, gone: { url: `${origin}/nothing` } });
  expect(await client.call('mcp__t__close_ticket', { id: 1 })).toBe('Closed 1');
  expect(client.notices()).toEqual([expect.stringMatching(/gone is not available. It answered HTTP 404/)]);
});

test('envFile is loaded, below env', async () => {
  const world = await createWorld();
  world.write({ '.env.mcp': '# Ours\r\nexport MANY="3"\r\nSILENT=1\r\n' });
  const servers = {
    fix: fixture({ envFile: '${workspaceFolder}/.env.mcp', env: { SILENT: '' } }),
    lost: fixture({ envFile: 'none' }),
  };
  expect(await (await startWithServers(servers, { world })).status()).toMatchObject([
    { state: 'running', tools: 9 },
    { state: 'failed', error: expect.stringMatching(/envFile .*none does not exist/) },
  ]);
});

test('servers get a clean end', async () => {
  // So that the lists of prompts and resources are still on their way when the chat ends.
  const tracker = await trackerForTest({ postDelayMs: 300 });
  const client = await startWithServers({
    fix: fixture({ env: { FAREWELL: 'bye' } }),
    t: { url: `${tracker.origin}/mcp` },
  });
  await client.close();
  expect(client.read('bye')).toBe('saved');
  await sleep(600);
  expect(tracker.requests.map(({ method, call }) => call ?? method).slice(-1)).toEqual(['DELETE']);
});

test('each problem gets one notice, with its cause and the next step', async () => {
  const world = await createWorld();
  world.write({ '.mcp.json': '{ "a": { "command": "a" } }', '.vscode/mcp.json': '{\n"servers": {\n"a" 1 } }' });
  const dead = { command: 'sh', args: ['-c', 'echo no licence >&2; exit 3'] };
  const client = await startWithServers({ dead, fix: fixture({ env: { BAD: '1' } }) }, { world });
  expect(client.notices()).toEqual([]);
  expect(await client.call('mcp__fix__sound')).toContain('audio/wav');
  await client.say('Again');
  expect(client.notices()).toEqual([
    expect.stringMatching(
      /dead is not available. "sh" exited \(3\).*no licence.*Check its entry in glmAgent.mcpServers/,
    ),
    expect.stringMatching(/fix works, but these were skipped: bad \(bad inputSchema\)/),
    expect.stringMatching(/from .vscode\/mcp.json.*line 3. Mend/),
    expect.stringMatching(/from .mcp.json.*under "mcpServers"/),
  ]);
  expect((await client.status())[1]).toMatchObject({ source: 'user', tools: 6, skipped: ['bad (bad inputSchema)'] });
});

test("another agent is given the user's servers, and the user hears of those that it cannot have", async () => {
  const { origin } = await trackerForTest();
  const table = {
    fix: fixture({ env: { MANY: '${env:COUNT}' } }),
    t: { url: `${origin}/mcp` },
    old: { url: `${origin}/sse`, type: 'sse' },
    secret: fixture({ env: { KEY: '${input:key}' } }),
    off: fixture({ disabled: true }),
  };
  const client = await startClient();
  const { link } = client.chats.active;
  link.definition.mcpServers = (cwd, takes) => shareServers(table, { cwd, takes, env: { COUNT: '1' } });
  await client.chats.active.reopen();
  await expect
    .poll(async () => (await link.request('_glm/mcp/status', { cwd: client.cwd })).servers, SOON)
    .toMatchObject([
      { name: 'fix', source: 'client', tools: 7 },
      { name: 't', source: 'client', tools: 4 },
    ]);
  expect(client.lines()).toEqual([
    expect.stringMatching(/old was not given.*SSE/),
    expect.stringMatching(/secret was not given/),
  ]);
});
