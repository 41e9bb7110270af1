import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { existsSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { revert } from '../../../src/client/chat/rewind.ts';
import { withMeta } from '../../../src/protocol/meta.ts';
import { startClient } from '../../support/client-harness.ts';
import { PuppetAgent } from '../../support/puppet-agent.ts';
import { scriptedDebugger } from '../../support/scripted-debugger.ts';
import { startSite, withBrowser } from '../../support/site.ts';

const envOf = (server) => Object.fromEntries(server.env.map(({ name, value }) => [name, value]));

/** As the hosted agent would, with the official client. */
async function connect(server, more = {}) {
  const mcp = new Client({ name: 'hosted', version: '1' });
  onTestFinished(() => mcp.close());
  await mcp.connect(new StdioClientTransport({ ...server, env: { ...envOf(server), ...more }, stderr: 'ignore' }));
  const call = async (name: string, args: object, signal?: AbortSignal): Promise<string> =>
    (await mcp.callTool({ name, arguments: args }, undefined, { signal })).content[0].text;
  return { mcp, call };
}

async function start(puppet = new PuppetAgent(), getsEditorTools = () => true) {
  const editor = scriptedDebugger();
  const client = await startClient({
    builtIn: { ...puppet.definition, getsEditorTools },
    debugger: editor,
    env: withBrowser,
  });
  client.chats.options.workbench.extensions['_glm/language/locate'] = async (place) => ({
    places: [{ ...place, preview: 'found' }],
  });
  const beginTurn = async () => {
    const count = puppet.prompts.length;
    client.chats.active.submit('Work.', false);
    await vi.waitUntil(() => puppet.prompts.length > count);
  };
  onTestFinished(() => puppet.end());
  return { ...client, puppet, editor, beginTurn };
}

test('a hosted agent gets six tools, which work during its turn, and ask before they leave the workspace', async () => {
  const { puppet, beginTurn, cwd, home, approval, chats, lines } = await start();
  const { mcp, call } = await connect(puppet.mcpServers[0]);
  const names = (await mcp.listTools()).tools.map(({ name }) => name);
  expect(names).toEqual(['problems', 'definition', 'references', 'symbols', 'debug', 'browser']);
  writeFileSync(join(cwd, 'a.ts'), '\nlet total;');
  writeFileSync(join(home, 'far.ts'), 'let total;');
  symlinkSync(join(home, 'far.ts'), join(cwd, 'link.ts'));
  const query = { path: 'a.ts', line: 1, symbol: 'total' };
  expect(await call('definition', query)).toContain('only while you answer');

  await beginTurn();
  expect(await call('definition', query)).toBe(`${join(cwd, 'a.ts')}:2:5 found`);
  const outside = call('references', { ...query, path: 'link.ts' });
  expect((await approval()).warning).toContain('far.ts is outside the workspace');
  chats.active.approvals.decide((await approval()).id, 'reject', undefined);
  expect(await outside).toContain('The user rejected');
  expect(lines()).toEqual(['user: Work.']);
});

test(
  'its browser asks once for an origin, gives screenshots as images, and ends with Stop',
  { tags: ['slow'] },
  async () => {
    const [{ puppet, beginTurn, approval, chats, idle }, site] = await Promise.all([
      start(),
      startSite({ '/': '<h1>Herons</h1>' }),
    ]);
    const { mcp, call } = await connect(puppet.mcpServers[0]);
    await beginTurn();
    const opening = call('browser', { action: 'open', url: site.url });
    expect([(await approval()).title, site.seen]).toEqual([`Let the browser reach localhost:${site.port}`, []]);
    chats.active.approvals.decide((await approval()).id, 'allow', undefined);
    expect(await opening).toContain('h1 "Herons"');
    const { content } = await mcp.callTool({ name: 'browser', arguments: { action: 'screenshot' } });
    expect(content[1]).toMatchObject({ type: 'image', mimeType: 'image/png' });
    chats.active.stop();
    puppet.end();
    await idle();
    await beginTurn();
    expect(await call('browser', { action: 'read' })).toMatch(/^The browser was closed/);
    expect(await call('browser', { action: 'open', url: site.url })).toContain('h1 "Herons"');
  },
);

test('its debugger runs only after our approval, which a cancelled call or Stop withdraws', async () => {
  const { puppet, beginTurn, approval, chats, editor } = await start();
  const { call } = await connect(puppet.mcpServers[0]);
  await beginTurn();
  const launch = { action: 'start', program: 'a.js' };
  const giveUp = new AbortController();
  const cancelled = call('debug', launch, giveUp.signal).catch(() => 'cancelled');
  await approval();
  giveUp.abort();
  await cancelled;
  await expect.poll(() => chats.active.state.approvals).toEqual([]);

  const approved = call('debug', launch);
  expect(await approval()).toMatchObject({ kind: 'command', body: 'start' });
  expect(editor.ran).toEqual([]);
  chats.active.approvals.decide((await approval()).id, 'allow', undefined);
  expect([await approved, await call('debug', { action: 'step_over' })]).toEqual(['Did start.', 'Did step_over.']);

  const stopped = call('debug', { action: 'evaluate', expression: 'n' });
  await approval();
  chats.active.stop();
  expect(await stopped).toContain('the user stopped');
  expect(editor.ran).toHaveLength(2);
  expect(editor.released).toContain(editor.ran[0].chatId);
});

test("what the user edits while our question waits is not reverted as the agent's", async () => {
  const { puppet, beginTurn, approval, chats, write, read, idle } = await start();
  const { call } = await connect(puppet.mcpServers[0]);
  write({ 'a.js': 'old' });
  await beginTurn();
  await puppet.update({ sessionUpdate: 'tool_call', toolCallId: 't', title: 'debug', status: 'in_progress' });
  const started = call('debug', { action: 'start', program: 'a.js' });
  const { id } = await approval();
  await sleep(50);
  write({ 'a.js': 'mine' });
  chats.active.approvals.decide(id, 'allow', undefined);
  await started;
  puppet.end();
  await idle();
  await revert(chats.active, undefined);
  expect(read('a.js')).toBe('mine');
});

test('the socket is private, wants a token that no log shows, and goes with the agent', async () => {
  const { puppet, traffic, chats } = await start();
  const [server] = puppet.mcpServers;
  const { GLM_EDITOR_SOCKET: socket, GLM_EDITOR_TOKEN: token } = envOf(server);
  expect(statSync(dirname(socket)).mode & 0o077).toBe(0);
  expect(traffic.lines.join()).toContain('GLM_EDITOR_TOKEN');
  expect(traffic.lines.join()).not.toContain(token);
  for (const wrong of ['', '0'.repeat(64)])
    await expect(connect(server, { GLM_EDITOR_TOKEN: wrong })).rejects.toThrow('Connection closed');
  await chats.active.link.stop();
  await expect.poll(() => existsSync(dirname(socket))).toBe(false);
});

test("an agent that keeps its first chat's server reaches the chat that is working", async () => {
  const { puppet, beginTurn, chats, editor, idle } = await start();
  const { call } = await connect(puppet.mcpServers[0]);
  await beginTurn();
  puppet.end();
  await idle();
  const second = await chats.show({ agentId: chats.active.address.agentId });
  await beginTurn();
  await call('debug', { action: 'continue' });
  expect(editor.ran.map(({ chatId }) => chatId)).toEqual([second.project.workspace.chatId]);
});

test('none is given where the user turned it off, or to an agent with its own way to these tools', async () => {
  expect((await start(undefined, () => false)).puppet.mcpServers).toEqual([]);
  const ours = new PuppetAgent();
  ours.capabilities = withMeta({ editorTools: true });
  expect((await start(ours)).puppet.mcpServers).toEqual([]);
});
