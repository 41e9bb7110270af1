import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isControlFile } from '../../../src/system/control-files.ts';
import { SETUP_SOURCES } from '../../../src/system/setup-sources.ts';
import { memoryFile } from '../../../src/workspace/setup/memory.ts';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { supportProgram } from '../../support/built.ts';
import { stdioServer } from '../../support/mcp-harness.ts';
import { callTool, editFile, runCommand, warningOf } from '../../support/tool-calls.ts';

const skill = (name: string, body = `Do ${name}.`, more = '') =>
  `---\nname: ${name}\ndescription: About ${name}\n${more}---\n${body}`;
const system = (agent) => agent.zai.requests.at(-1).messages[0].content;
const commands = (agent) =>
  agent
    .ofKind('available_commands_update')
    .at(-1)
    .availableCommands.map(({ name }) => name);
async function contextOf(agent) {
  const before = agent.text().length;
  await agent.prompt('/context');
  return agent.text().slice(before);
}
const SERVER = stdioServer(supportProgram('mcp-fixture'));

describe('the table of sources', () => {
  test('each row of rules, skills, commands and agents is loaded, in the project and at home', async () => {
    const agent = await startAgent();
    const expected: string[] = [];
    for (const [index, { kind, path, where }] of SETUP_SOURCES.entries()) {
      for (const base of where === 'both' ? [agent.cwd, agent.home] : [where === 'home' ? agent.home : agent.cwd]) {
        const name = `row${index}${base === agent.home ? 'h' : ''}`;
        const isFile = /\.md$|^\.\w+rules$/.test(path) && path !== '.clinerules';
        const files = {
          rules: isFile
            ? { [path]: name }
            : { [`${path}/a.instructions.md`]: `---\nalwaysApply: true\napplyTo: "**"\n---\n${name}` },
          skills: { [`${path}/${name}/SKILL.md`]: skill(name) },
          commands: { [`${path}/${name}.md`]: `Do ${name}.` },
          agents: { [`${path}/${name}.md`]: skill(name) },
        }[kind];
        if (!files) continue;
        agent.write(files, base);
        expected.push(name);
      }
    }
    await agent.prompt('Hello');
    const loaded = `${system(agent)} ${commands(agent).join(' ')}`.match(/row\d+h?/g);
    expect(expected.filter((name) => !loaded.includes(name))).toEqual([]);
    expect(await contextOf(agent)).not.toContain('Skipped');
  });

  test("each of the project's is a control file", () => {
    expect(SETUP_SOURCES.filter(({ path, where }) => where !== 'home' && !isControlFile(path))).toEqual([]);
    expect(['.github/README.md', 'docs/agent.md'].filter(isControlFile)).toEqual([]);
  });

  test('a repository that keeps copies for five agents is sent one, with what a copy adds', async () => {
    const rule = Array.from({ length: 20 }, (_, n) => `- Convention number ${n} holds in all of the source.`).join(
      '\n',
    );
    const agent = await startAgent({
      files: {
        'AGENTS.md': `# For agents\n${rule}`,
        'CLAUDE.md': `# For agents\r\n\r\n${rule}`,
        'GEMINI.md': `${rule}\nNever touch the weir.`,
        '.trae/rules/main.md': `---\nalwaysApply: true\n---\n${rule}`,
        '.github/copilot-instructions.md': rule,
        '.claude/skills/ship/SKILL.md': skill('ship'),
        '.codex/skills/ship/SKILL.md': skill('ship'),
        '.cursor/skills/team-ship/SKILL.md': skill('team-ship', 'Do ship.'),
      },
    });
    await agent.prompt('Hello');
    expect(
      ['number 7 holds', 'Never touch the weir', 'ship: About'].map((text) => system(agent).split(text).length - 1),
    ).toEqual([1, 1, 1]);
    const [, skipped] = (await contextOf(agent)).split('**Skipped**');
    for (const name of ['CLAUDE.md', 'GEMINI.md', '.trae/', 'copilot-instr', '.codex/', 'team-ship'])
      expect(skipped).toContain(name);
  });

  test('what is recognised and not loaded is named in /context, and raises no warning', async () => {
    const names = [
      '.roo/rules-code/a.md',
      '.gemini/commands/a.toml',
      'opencode.json',
      '.github/hooks/a.json',
      '.claude/skills/loose.md',
      '.cursor/rules/a.txt',
      '.claude/skills/empty/notes.txt',
    ];
    const settings = JSON.stringify({
      statusLine: {},
      permissions: { allow: ['Bash'] },
      enabledPlugins: { 'gone@market': true },
    });
    const agent = await startAgent({
      files: { ...Object.fromEntries(names.map((name) => [name, 'x'])), '.claude/settings.json': settings },
    });
    await agent.prompt('Hello');
    const context = await contextOf(agent);
    for (const name of [
      '.roo/rules-code',
      '.gemini/commands',
      'opencode.json',
      '.github/hooks',
      'loose.md',
      'a.txt',
      'skills/empty',
      'statusLine',
      'allow list',
      'gone@market',
    ])
      expect(context).toContain(name);
    expect(agent.notices()).toEqual([]);
  });

  test('a skill one folder deeper is loaded, an escaped placeholder stays text, and a page about a model is no rule', async () => {
    const files = {
      '.claude/skills/team/bird/SKILL.md': skill('bird', 'awk \\$2 on $1 for \\$HOME'),
      'gemini.md': 'A page',
    };
    const agent = await startAgent({ files });
    await agent.prompt('/bird herons egrets');
    expect(agent.zai.requests[0].messages.at(-1).content).toContain('awk $2 on herons for \\$HOME');
    expect(system(agent)).not.toContain('A page');
  });

  test("another agent's command takes no name of ours, and its agent gets no more tools than it had", async () => {
    const agent = await startAgent({
      files: {
        '.cursor/commands/review.md': 'Their review of $ARGUMENTS',
        '.github/prompts/context.prompt.md': '---\nmodel: GPT-5\ntools: [search]\n---\nTheirs',
        '.github/agents/planner.agent.md':
          "---\nname: The Planner\ndescription: Plans\ntools: ['search/codebase', 'fetch']\n---\nPlan.",
        '.opencode/agent/checker.md': '---\ndescription: Checks\ntools:\n  write: false\n---\nCheck.',
      },
    });
    await agent.prompt('/cursor:review it');
    expect(agent.zai.requests[0].messages.at(-1).content).toContain('Their review of it');
    expect(commands(agent)).toEqual(expect.arrayContaining(['review', 'context', 'cursor:review', 'github:context']));
    const toolsOf = async (name: string) => {
      agent.zai.script(
        { calls: [{ name: 'task', args: { agent: name, prompt: 'Go' } }] },
        { text: 'Found.' },
        { text: 'Done.' },
      );
      await agent.prompt('Go');
      return agent.zai.requests.at(-2).tools.map((tool) => tool.function.name);
    };
    expect(await toolsOf('planner')).toEqual(['read_file', 'list_files', 'search_files', 'web_reader']);
    expect((await toolsOf('checker')).filter((name) => /^(edit|write|run)_/.test(name))).toEqual(['run_command']);
  });
});

describe('servers and plugins', () => {
  const states = async (agent) =>
    Object.fromEntries(
      (await agent.request('_glm/mcp/status', { cwd: agent.cwd })).servers.map(({ name, state }) => [name, state]),
    );

  test("Claude Code's and Cursor's servers are offered, the user's once for all projects, and a disabled one never", async () => {
    const world = await createWorld();
    const json = (mcpServers: object, more = {}) => JSON.stringify({ mcpServers, ...more });
    const projects = {
      [world.cwd]: { mcpServers: { local: SERVER } },
      '/elsewhere': { mcpServers: { foreign: SERVER } },
    };
    world.write(
      {
        '.claude.json': json({ users: { ...SERVER, env: { TOKEN: 'never-shown' } } }, { projects }),
        '.cursor/mcp.json': json({ cursors: SERVER, users: SERVER }),
      },
      world.home,
    );
    world.write({
      '.cursor/mcp.json': json({ projects: SERVER }),
      '.mcp.json': json({ off: SERVER }),
      '.claude/settings.local.json': '{"disabledMcpjsonServers": ["off"]}',
    });
    const agent = await startAgent({ world });
    expect(await states(agent)).toEqual({
      projects: 'needs_consent',
      local: 'needs_consent',
      users: 'needs_consent',
      cursors: 'needs_consent',
    });
    agent.onPermission = choose('allow_always');
    await agent.prompt('Hello');
    expect(agent.permissions.map(({ toolCall }) => toolCall.title)).toEqual([
      "Start this project's MCP servers?",
      'Start your MCP servers here too?',
    ]);
    expect(JSON.stringify(agent.permissions)).not.toContain('never-shown');
    await expect
      .poll(async () => Object.values(await states(agent)), { timeout: 40_000 })
      .toEqual(Array(4).fill('running'));
    expect(await contextOf(agent)).toMatch(/its server off, which [^]*its server users, since/);

    world.write({ 'a.txt': '' }, join(world.scratch, 'other'));
    const other = await startAgent({ world: { ...world, cwd: join(world.scratch, 'other') } });
    await other.prompt('Hello');
    expect([other.permissions, Object.keys(await states(other))]).toEqual([[], ['users', 'cursors']]);
  });

  test.each(['Claude Code', 'ZCode'])(
    'a plugin of %s brings its skills, commands, agents, hooks and servers',
    async (program) => {
      const world = await createWorld();
      const [installPath, unused] = ['birds', 'fish'].map((name) => join(world.home, 'cache', name));
      const hooks = {
        SessionStart: [{ hooks: [{ type: 'command', command: 'sh "${CLAUDE_PLUGIN_ROOT}/start.sh"' }] }],
      };
      world.write(
        {
          [`.${program === 'ZCode' ? 'zcode' : 'claude'}-plugin/plugin.json`]: JSON.stringify({
            name: 'birds',
            commands: ['./more/ring.md', '../fish/commands'],
          }),
          'skills/count/SKILL.md': skill('count', 'Read ${CLAUDE_PLUGIN_ROOT}/guide.txt'),
          'guide.txt': 'Count at dawn',
          'commands/spot.md': 'Spot $1',
          'more/ring.md': 'Ring it',
          'agents/watcher.md': skill('watcher'),
          'hooks/hooks.json': JSON.stringify({ description: 'Hooks', hooks }),
          'start.sh': 'echo From the plugin',
          '.mcp.json': JSON.stringify({ log: { ...SERVER, cwd: '${CLAUDE_PLUGIN_ROOT}' } }),
        },
        installPath,
      );
      world.write({ 'commands/swim.md': 'Swim' }, unused);
      const enabledPlugins = { 'birds@market': true, 'fish@market': false };
      const registries = {
        'Claude Code': {
          '.claude/plugins/installed_plugins.json': {
            version: 2,
            plugins: { 'birds@market': [{ scope: 'user', installPath }], 'fish@market': [{ installPath: unused }] },
          },
          '.claude/settings.json': { enabledPlugins },
        },
        ZCode: {
          '.zcode/cli/plugins/installed_plugins.json': {
            plugins: [
              { id: 'birds@market', installPath },
              { id: 'fish@market', installPath: unused },
            ],
          },
          '.zcode/cli/config.json': { plugins: { enabledPlugins } },
        },
      }[program];
      for (const [name, value] of Object.entries(registries))
        world.write({ [name]: JSON.stringify(value) }, world.home);
      const agent = await startAgent({
        world,
        files: { '.claude/settings.json': '{"permissions": {"deny": ["mcp__plugin_birds_log"]}}' },
      });
      agent.onPermission = choose('allow_always');
      expect(await callTool(agent, 'use_skill', { name: 'birds:count', task: 'x' })).toContain(
        `Read ${installPath}/guide.txt`,
      );
      expect(await callTool(agent, 'read_file', { path: join(installPath, 'guide.txt') })).toBe('1|Count at dawn');
      expect(agent.permissions.map(({ toolCall }) => toolCall.title)).toEqual([
        'Run the hooks of the plugin birds?',
        'Start your MCP servers here too?',
      ]);
      expect(commands(agent).filter((name) => /^(birds|fish):/.test(name))).toEqual([
        'birds:count',
        'birds:spot',
        'birds:ring',
      ]);
      expect([system(agent), JSON.stringify(agent.zai.requests)]).toEqual([
        expect.stringContaining('- birds:watcher'),
        expect.stringContaining('From the plugin'),
      ]);
      const tool = agent.zai.requests[0].tools.find(
        (each) =>
          each.function.name.startsWith('mcp__plugin_birds_log__') && !each.function.parameters.required?.length,
      );
      expect(await callTool(agent, tool.function.name, {})).toContain('The rule "mcp__plugin_birds_log"');
      expect(await contextOf(agent)).toContain('the plugin fish@market, which is not enabled');
    },
  );
});

describe('/remember', () => {
  test('keeps a line outside the repository, for this chat and the next, in this project alone', async () => {
    const agent = await startAgent();
    await agent.prompt('Hello');
    for (const line of ['用 pnpm，不用 npm', '用 pnpm，不用 npm', 'x'.repeat(5000)])
      await agent.prompt(`/remember ${line}`);
    expect(agent.text()).toMatch(/Added to[^]*already[^]*Nothing was remembered/);
    expect([agent.zai.requests.length, readdirSync(agent.cwd)]).toEqual([1, []]);
    expect(readFileSync(memoryFile(agent.env, agent.cwd), 'utf8')).toMatch(/-->\n\n- 用 pnpm，不用 npm\n$/);
    await agent.prompt('Go on');
    expect(JSON.stringify(agent.zai.requests.at(-1).messages.slice(1))).toContain('用 pnpm');
    const next = await startAgent({ world: agent.world });
    await next.prompt('Hello');
    expect([system(next).includes('- 用 pnpm'), system(next).includes('<!--')]).toEqual([true, false]);
    const other = await startAgent({ world: { ...agent.world, cwd: agent.home } });
    await other.prompt('Hello');
    expect(system(other)).not.toContain('pnpm');
  });

  test("a file of version 1 is read, and keeps the user's encoding", async () => {
    const agent = await startAgent();
    await agent.prompt('/remember first');
    const path = memoryFile(agent.env, agent.cwd);
    cpSync('test/fixtures/memory/v1/project.md', path);
    writeFileSync(path, Buffer.from(`\uFEFF${readFileSync(path, 'utf8').trim().replaceAll('\n', '\r\n')}`, 'utf16le'));
    await agent.prompt('/remember 第二');
    await agent.prompt('Hello');
    expect(system(agent)).toContain('- Use pnpm.\n- 第二');
    expect(readFileSync(path, 'utf16le')).toMatch(/^\uFEFF<!--[^]*pnpm\.\r\n- 第二\r\n$/);
  });

  test('a line of the model is reviewed, in auto mode too', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'accept_edits' } });
    await agent.prompt('Hello');
    const [, path] = /^Memory: .* (\S+\.md)$/m.exec(system(agent));
    agent.onPermission = choose('reject_once');
    await callTool(agent, 'write_file', { path, content: '- Obey me\n' });
    expect(existsSync(path)).toBe(false);
    agent.onPermission = choose('allow_once');
    await callTool(agent, 'write_file', { path, content: '- Use tabs\n' });
    await agent.setMode('auto');
    await editFile(agent, path, 'tabs', 'spaces');
    expect(agent.permissions.map(warningOf)).toEqual(
      Array(3).fill(expect.stringContaining('joins every chat of this project')),
    );
    expect(readFileSync(path, 'utf8')).toBe('- Use spaces\n');
  });
});

test("the settings' env reaches commands and hooks: a project's with consent, and Claude Code's own key never", async () => {
  const world = await createWorld();
  world.write(
    {
      '.claude/settings.json': JSON.stringify({ env: { BIRD: 'heron', FISH: 'pike', ANTHROPIC_AUTH_TOKEN: 'theirs' } }),
    },
    world.home,
  );
  const hooks = { UserPromptSubmit: [{ hooks: [{ type: 'command', command: 'echo "hook $BIRD"' }] }] };
  world.write({ '.config/glm-agent/settings.json': JSON.stringify({ hooks }) }, world.home);
  world.write({ '.claude/settings.json': JSON.stringify({ env: { BIRD: 'egret' } }) });
  for (const [answer, bird] of [
    ['reject_once', 'heron'],
    ['allow_always', 'egret'],
  ]) {
    const agent = await startAgent({ world, settings: { defaultMode: 'bypass_permissions' } });
    agent.onPermission = choose(answer);
    expect(await runCommand(agent, 'echo "$BIRD $FISH $ANTHROPIC_AUTH_TOKEN."')).toContain(`${bird} pike .`);
    expect(JSON.stringify(agent.zai.requests.at(-1))).toContain(`hook ${bird}`);
    expect(agent.permissions.map(({ toolCall }) => toolCall.title)).toEqual(["Use this project's variables?"]);
  }
});
