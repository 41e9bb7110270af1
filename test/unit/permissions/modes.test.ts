import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { noFolder } from '../../../src/system/folders.ts';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { startPolicy } from '../../support/policy-harness.ts';
import { callTool, editFile, runCommand, warningOf } from '../../support/tool-calls.ts';

describe('the policy', () => {
  const read = (path: string) => (cwd) => ({ type: 'read', path: join(cwd, path) });
  const write = (path: string) => (cwd) => ({ type: 'write', path: join(cwd, path) });
  const command = (line: string) => (cwd) => ({ type: 'command', line, cwd, shell: 'posix' });
  const mcp = (readOnly: boolean) => () => ({ type: 'mcp', server: 's', tool: 't', readOnly });

  // In order: plan, default, accept_edits, bypass_permissions, and bypass in an untrusted workspace.
  test.each([
    ['reading inside', read('src/a.ts'), 'allow allow allow allow allow'],
    ['reading a template', read('.env.example'), 'allow allow allow allow allow'],
    ["reading the user's skill", read('../.agents/skills/a/notes.md'), 'allow allow allow allow allow'],
    ['reading outside', read('../project-two/a'), 'ask ask ask allow ask'],
    ['reading a secret', read('api/.env.local'), 'ask ask ask allow ask'],
    ['reading a private key', read('id_ed25519'), 'ask ask ask allow ask'],
    ['writing inside', write('..hidden/.gitignore'), 'deny ask allow allow deny'],
    ['writing outside', write('../a'), 'deny ask ask allow deny'],
    ...[
      '.git/hooks/pre-commit',
      'sub/.GIT./config',
      '.vscode/tasks.json',
      '.mcp.json',
      'AGENTS.md',
      '.agents/skills/a/SKILL.md',
      '.venv/bin/ls',
      '.env',
    ].map((path) => [`writing ${path}`, write(path), 'deny ask ask allow deny']),
    ['a command', command('make'), 'deny ask ask allow deny'],
    ['a command that only reads', command('ls'), 'allow allow allow allow deny'],
    ['a catastrophic command', command('rm -rf /'), 'deny deny deny deny deny'],
    ['an MCP tool', mcp(false), 'deny ask ask allow deny'],
    ['a read-only MCP tool', mcp(true), 'ask ask ask allow deny'],
    ['a web page', () => ({ type: 'fetch', url: 'https://example.com' }), 'ask ask ask allow ask'],
  ])('%s', async (_name, effect, expected) => {
    const { judge, cwd } = await startPolicy();
    const situations = [
      ...['plan', 'default', 'accept_edits', 'bypass_permissions'].map((mode) => ({ mode })),
      { mode: 'bypass_permissions', trusted: false },
    ];
    const verdicts = await Promise.all(situations.map((situation) => judge(effect(cwd), situation)));
    expect(verdicts.map((verdict) => verdict.outcome).join(' ')).toBe(expected);
  });

  test("the agent's own rules are guarded even where the workspace holds them", async () => {
    const { judge, home } = await startPolicy();
    const verdict = await judge(
      { type: 'write', path: join(home, '.config/glm-agent/permissions/a.json') },
      { mode: 'accept_edits', roots: [home] },
    );
    expect(verdict.outcome).toBe('ask');
  });
});

describe('commands through the agent', () => {
  async function start(rules: [effect: string, text: string][], files = {}) {
    const agent = await startAgent({ files });
    for (const [effect, text] of rules) await agent.request('_glm/rules/add', { cwd: agent.cwd, effect, text });
    agent.onPermission = choose('reject_once');
    return agent;
  }

  test('a leading cd does not get a command past a must-ask rule', async () => {
    const agent = await start(
      [
        ['allow', 'touch *'],
        ['ask', 'touch *'],
      ],
      { 'sub/a': '' },
    );
    await runCommand(agent, 'cd sub && touch marker');
    expect(agent.permissions).toHaveLength(1);
    expect(existsSync(join(agent.cwd, 'sub/marker'))).toBe(false);
  });

  test('an allowed command with a redirect asks as a write', async () => {
    const agent = await start([['allow', 'git status *']], { 'notes.txt': 'mine' });
    await runCommand(agent, 'git status > notes.txt');
    expect(warningOf(agent.permissions[0])).toContain('writes to notes.txt');
    expect(agent.read('notes.txt')).toBe('mine');
  });

  test('after "always", a line of the same programs does not ask', async () => {
    const agent = await start([], { a: '' });
    agent.onPermission = choose('allow_always');
    await runCommand(agent, 'mkdir b && ls | wc');
    expect(await runCommand(agent, 'mkdir -p c && ls | wc -l')).toMatch(/^ *3\n/);
    expect(agent.permissions.map((request) => request._meta.glm.rules)).toEqual([['mkdir *']]);
  });
});

describe('paths through the agent', () => {
  test('links are judged by their name and by their target', async () => {
    const agent = await startAgent({ files: { '.env': 'KEY=1', 'tasks/tasks.json': '1' } });
    for (const [target, name] of [
      ['.env', 'settings'],
      [agent.home, 'home'],
      [join(agent.home, 'new'), 'dangling'],
      ['tasks', '.vscode'],
    ]) {
      symlinkSync(target, join(agent.cwd, name));
    }
    await agent.setMode('accept_edits');
    agent.onPermission = choose('reject_once');
    await callTool(agent, 'read_file', { path: 'settings' });
    await callTool(agent, 'list_files', { path: 'home' });
    await callTool(agent, 'write_file', { path: 'dangling', content: 'x' });
    await editFile(agent, '.vscode/tasks.json', '1', '2');
    expect(agent.permissions.map(warningOf)).toEqual(
      [/secrets/, /outside/, /outside/, /make programs run/].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('a failed edit does not quote a secret that the user has not let the model read', async () => {
    const agent = await startAgent({ files: { '.env': 'API_TOKEN=hunter2' } });
    agent.onPermission = choose('reject_once');
    await editFile(agent, '.env', 'API_TOKEN=x', '');
    expect(agent.permissions[0].toolCall.title).toBe('Read .env');
    expect(JSON.stringify(agent.zai.requests)).not.toContain('hunter2');
  });

  test('a workspace that is itself behind a link is inside, under the name that the editor uses', async () => {
    const world = await createWorld();
    const cwd = join(world.scratch, 'link');
    symlinkSync(world.cwd, cwd);
    const agent = await startAgent({ world, files: { a: '1' }, newSession: { cwd } });
    await agent.setMode('accept_edits');
    await editFile(agent, join(world.cwd, 'a'), '1', '2');
    expect(agent.permissions).toEqual([]);
    expect(agent.cards()[0].content).toMatchObject([{ path: join(cwd, 'a'), newText: '2' }]);
  });

  test('every root of a workspace works, and an ambiguous path is an error', async () => {
    const world = await createWorld();
    world.write({ 'ui/index.ts': 'one', 'api/index.ts': 'one', 'api/only.ts': 'only' });
    const [ui, api] = ['ui', 'api'].map((name) => join(world.cwd, name));
    const agent = await startAgent({ world, newSession: { cwd: ui, additionalDirectories: [api] } });
    await agent.setMode('accept_edits');
    expect(await editFile(agent, 'index.ts', 'one', 'two')).toMatch(/ambiguous.*ui.index\.ts, .*api.index\.ts/);
    await editFile(agent, 'api/index.ts', 'one', 'two');
    expect([agent.read('ui/index.ts'), agent.read('api/index.ts'), agent.permissions]).toEqual(['one', 'two', []]);
    expect(await callTool(agent, 'read_file', { path: 'only.ts' })).toBe('1|only');
    expect(await callTool(agent, 'search_files', { pattern: 'one|two' })).toBe(
      'api/index.ts\n1|two\n\nui/index.ts\n1|one',
    );
    expect(await runCommand(agent, 'sh -c pwd', { cwd: 'api' })).toContain(api);
    expect(JSON.stringify(agent.permissions[0].toolCall.content)).toContain('In api');
  });

  test('with no folder open, chat works and the tools ask for one', async () => {
    const world = await createWorld();
    mkdirSync(noFolder(world.env), { recursive: true });
    const agent = await startAgent({ world, newSession: { cwd: noFolder(world.env) } });
    for (const [name, args] of Object.entries({
      write_file: { path: 'a', content: '' },
      list_files: {},
      run_command: { command: 'true' },
    })) {
      expect(await callTool(agent, name, args)).toMatch(/^No folder is open/);
    }
    expect(agent.text()).toContain('Done.');
  });

  test('nothing is written or run before trust, and trusting enables it', async () => {
    const agent = await startAgent({ settings: { trusted: false } });
    expect(await runCommand(agent, 'touch marker')).toMatch(/not trusted/);
    expect(await callTool(agent, 'write_file', { path: 'marker', content: '' })).toMatch(/not trusted/);
    expect(existsSync(join(agent.cwd, 'marker'))).toBe(false);
    agent.settings.trusted = true;
    await runCommand(agent, 'touch marker');
    expect(existsSync(join(agent.cwd, 'marker'))).toBe(true);
  });
});
