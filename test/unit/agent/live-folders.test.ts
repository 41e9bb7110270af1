import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { callTool, runCommand, warningOf } from '../../support/tool-calls.ts';

const write = (path) => ({ name: 'write_file', args: { path, content: 'x' } });

/** A chat with a second folder, `api`. */
async function startWithTwoFolders(defaultMode = 'accept_edits') {
  const world = await createWorld();
  const api = join(world.scratch, 'api');
  world.write({ readme: '' }, api);
  const agent = await startAgent({ world, settings: { defaultMode }, newSession: { additionalDirectories: [api] } });
  const setFolders = (additionalDirectories: string[], method = 'session/resume') =>
    agent.call(method, { cwd: world.cwd, mcpServers: [], additionalDirectories });
  return { agent, api, setFolders };
}

test.each(['session/resume', 'session/load'])(
  '%s removes a folder in mid-turn: the next call asks, the model is told and the label follows',
  async (method) => {
    const { agent, api, setFolders } = await startWithTwoFolders();
    agent.onPermission = choose('reject_once');
    agent.zai.script({ calls: [write(join(api, 'a'))] }, async () => {
      await setFolders([], method);
      expect((await agent.request('session/list')).sessions).toMatchObject([{ additionalDirectories: [] }]);
      return { calls: [write(join(api, 'b'))] };
    });
    expect((await agent.prompt('go')).stopReason).toBe('end_turn');
    expect(['a', 'b'].map((name) => existsSync(join(api, name)))).toEqual([true, false]);
    expect(agent.permissions.map(warningOf)).toEqual([expect.stringContaining('outside the workspace')]);
    expect(agent.zai.requests).toHaveLength(3);
    expect(agent.zai.requests[2].messages.at(-1).content).toContain(`Workspace folder: ${agent.cwd}\n`);
  },
);

test("a call that waits for approval is asked about again as outside, with the user's edit and feedback", async () => {
  const { agent, api, setFolders } = await startWithTwoFolders('default');
  const path = join(api, 'a');
  agent.onPermission = async (request) => {
    await setFolders([]);
    agent.onPermission = choose('allow_once');
    return choose('allow_once', { edited: { [path]: 'mine' }, feedback: 'Careful' })(request);
  };
  expect(await callTool(agent, 'write_file', { path, content: 'x' })).toMatch(/\+mine[^]*The user adds: Careful/);
  expect(agent.permissions.map(warningOf)).toEqual([undefined, expect.stringContaining('outside the workspace')]);
  expect([agent.permissions[1].toolCall.content[0].newText, readFileSync(path, 'utf8')]).toEqual(['mine', 'mine']);
});

test('a waiting call that the change does not touch is asked about once', async () => {
  const { agent, setFolders } = await startWithTwoFolders('default');
  agent.onPermission = (request) => setFolders([]).then(() => choose('allow_once')(request));
  await callTool(agent, 'write_file', { path: join(agent.cwd, 'a'), content: 'x' });
  expect([agent.permissions.length, agent.read('a')]).toEqual([1, 'x']);
});

test('an empty chat survives a change of folders, stays unsaved, and has the added one inside', async () => {
  const { agent, api, setFolders } = await startWithTwoFolders();
  await setFolders([]);
  await setFolders([api]);
  expect(existsSync(agent.sessionDir)).toBe(false);
  expect(await callTool(agent, 'write_file', { path: join(api, 'a'), content: 'x' })).toBe('Created api/a.');
  expect(agent.permissions).toEqual([]);
});

test('a running command goes on', async () => {
  const { agent, setFolders } = await startWithTwoFolders();
  const [, handle] = /handle "(\w+)"/.exec(await runCommand(agent, 'sleep 60', { background: true }));
  await setFolders([]);
  expect(await callTool(agent, 'manage_command', { handle })).toContain('Running in the background');
});

test("a removed folder's MCP servers leave the chat", async () => {
  const { agent, api, setFolders } = await startWithTwoFolders();
  agent.write({ '.mcp.json': JSON.stringify({ mcpServers: { db: { command: 'never-started' } } }) }, api);
  const servers = async () => (await agent.request('_glm/mcp/status', { cwd: agent.cwd })).servers;
  expect(await servers()).toMatchObject([{ name: 'db', state: 'needs_consent' }]);
  await setFolders([]);
  expect(await servers()).toEqual([]);
});
