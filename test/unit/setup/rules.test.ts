import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { createWorld, startAgent } from '../../support/agent-harness.ts';
import { callTool } from '../../support/tool-calls.ts';

/** The marks, such as R_ROOT, in the model's last request. */
const sent = (agent) => JSON.stringify(agent.zai.requests.at(-1)).match(/R_[A-Z\d]+/g) ?? [];
const rule = (header: string, text: string) => `---\n${header}\n---\n${text}\n`;

async function firstRequest(files: object, inHome: object = {}) {
  const agent = await startAgent({ files });
  agent.write(inHome, agent.home);
  await agent.prompt('go');
  return agent;
}

test("each tool's rules for all work are loaded, in any letter case", async () => {
  const agent = await firstRequest(
    {
      'Agents.md': 'R_AGENTS',
      'claude.MD': 'R_CLAUDE',
      '.claude/CLAUDE.md': 'R_INNER',
      '.claude/rules/deep/style.md': 'R_STYLE',
      'CLAUDE.local.md': 'R_LOCAL',
      '.cursorrules': 'R_OLDCURSOR',
      '.cursor/rules/all.mdc': rule('description:\nglobs: *.py\nalwaysApply: true', 'R_CURSOR'),
      '.cursor/rules/manual.mdc': rule('alwaysApply: false', 'R_MANUAL'),
      '.cursor/rules/asked.mdc': rule('description: For R_DESCRIBED work: migrations', 'R_BODY'),
      '.github/copilot-instructions.md': 'R_COPILOT',
      '.github/instructions/all.instructions.md': rule('applyTo: "**"', 'R_APPLY'),
      '.clinerules/01-style.md': 'R_CLINE',
      '.clinerules/workflows/release.md': 'R_WORKFLOW',
    },
    { '.claude/CLAUDE.md': 'R_USER' },
  );
  expect(sent(agent).join(' ')).toBe(
    'R_USER R_AGENTS R_CLAUDE R_INNER R_STYLE R_LOCAL R_OLDCURSOR R_CURSOR R_DESCRIBED R_COPILOT R_APPLY R_CLINE',
  );
  expect(agent.notices()).toEqual([]);
});

test('the same text under several names is sent once', async () => {
  const files = {
    'AGENTS.md': 'R_SAME',
    'CLAUDE.md': '@AGENTS.md',
    '.clinerules': 'R_SAME\r\n',
    'a/CLAUDE.md': 'R_SAME',
  };
  const agent = await firstRequest({ ...files, '.cursor/rules/a.mdc': rule('globs: a/**', 'R_SAME') });
  await callTool(agent, 'list_files', { path: 'a' });
  expect(sent(agent)).toEqual(['R_SAME']);
});

describe('with a package of a repository open', () => {
  async function openPackage(gitAt: string) {
    const world = await createWorld();
    const repository = join(world.home, 'repo');
    world.write(
      {
        '../AGENTS.md': 'R_ABOVE',
        'AGENTS.md': 'R_ROOT @docs/style.md',
        'docs/style.md': 'R_STYLE',
        'packages/AGENTS.md': 'R_BETWEEN',
        'packages/api/AGENTS.md': 'R_SIBLING',
        'packages/web/AGENTS.md': 'R_WEB',
        'packages/web/a.ts': '',
        '.claude/rules/web.md': rule('paths: packages/web/*.ts', 'R_SCOPED'),
        '.claude/skills/ship/SKILL.md': rule('description: R_SKILL', 'Ship it.'),
      },
      repository,
    );
    mkdirSync(join(repository, gitAt, '.git'));
    const agent = await startAgent({ world, newSession: { cwd: join(repository, 'packages/web') } });
    await callTool(agent, 'read_file', { path: 'a.ts' });
    return sent(agent).join(' ');
  }

  test('rules and skills come from the Git root down', async () =>
    expect(await openPackage('.')).toBe('R_SKILL R_ROOT R_STYLE R_BETWEEN R_WEB R_SCOPED'));

  test('a repository of the whole home folder is not searched', async () =>
    expect(await openPackage('..')).toBe('R_WEB'));
});

describe('a rule for some paths', () => {
  const FORMATS = {
    '.claude/rules/a.md': 'paths:\n  - "docs/**"\n  - **/*.{ts,tsx}',
    '.cursor/rules/a.mdc': 'description: Types\nglobs: *.tsx, *.ts\nalwaysApply: false',
    '.github/instructions/a.instructions.md': "applyTo: '**/*.tsx,src/**/*.ts'",
    '.clinerules/a.md': 'paths: ["src/**/*.ts"]',
  };

  test.each(Object.entries(FORMATS))('in %s joins once, when such a path is first touched', async (name, header) => {
    const agent = await startAgent({ files: { [name]: rule(header, 'R_TYPES'), 'src/a.py': '', 'src/ui/a.ts': '' } });
    const after = [];
    for (const path of ['src/a.py', 'src/ui/a.ts', 'src/ui/a.ts']) {
      await callTool(agent, 'read_file', { path });
      after.push(sent(agent));
    }
    expect(after).toEqual([[], ['R_TYPES'], ['R_TYPES']]);
  });

  test('joins for a file that a message names, or that a command changes', async () => {
    const scoped = (ending) => ({ [`.claude/rules/${ending}.md`]: rule(`paths: "*.${ending}"`, `R_${ending}`) });
    const agent = await startAgent({ files: { ...scoped('A'), ...scoped('B') } });
    await agent.prompt([{ type: 'resource_link', name: 'a', uri: `${pathToFileURL(join(agent.cwd, 'a.A'))}#L1` }]);
    expect(sent(agent)).toEqual(['R_A']);
    await callTool(agent, 'run_command', { command: 'touch b.B' });
    expect(sent(agent)).toEqual(['R_A', 'R_B']);
  });
});

describe('imports', () => {
  test('are followed from file to file, but not from code, and a cycle ends', async () => {
    const agent = await firstRequest({
      'CLAUDE.md':
        'See @docs/a.md. 另见@说明.md。Not `@no.md`, me@no.md or @types/node.\n```\n@no.md\n```\n@package.json',
      'docs/a.md': 'R_A @b\\ c.md#part',
      'docs/b c.md': 'R_B @a.md @../CLAUDE.md',
      '说明.md': 'R_ZH',
      'package.json': '{"name": "R_JSON"}',
      'no.md': 'R_NO',
    });
    expect([sent(agent).join(' '), agent.notices()]).toEqual(['R_A R_B R_ZH R_JSON', []]);
  });

  test('bring in no secret and no outside file, and say so', async () => {
    const agent = await startAgent({
      files: {
        'AGENTS.md': '@.env @link.md @../home/a.md @~/a.md @.git/config @gone.md',
        '.env': 'R_NO',
        '.git/config': 'R_NO',
      },
    });
    agent.write(
      { 'a.md': 'R_NO', '.claude/CLAUDE.md': '@mine.md @~/b.md', '.claude/mine.md': 'R_MINE', 'b.md': 'R_NO' },
      agent.home,
    );
    symlinkSync('.env', join(agent.cwd, 'link.md'));
    await agent.prompt('go');
    expect(sent(agent)).toEqual(['R_MINE']);
    expect(agent.notices()).toEqual(
      [
        /b\.md.*may not leave/,
        /\.env.*secrets/,
        /link.*secrets/,
        /a\.md.*may not leave/,
        /config.*secrets/,
        /gone.*not exist/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('stop at a depth of five, and at 256 KB in all', async () => {
    const chain = Array.from({ length: 7 }, (_, index) => [`${index}.md`, `R_${index} @${index + 1}.md`]);
    const large = ['A', 'B', 'C'].map((name) => [`${name}.md`, `R_${name}`.padEnd(100_000, ' x')]);
    const agent = await firstRequest({
      'AGENTS.md': '@0.md @A.md @B.md @C.md',
      ...Object.fromEntries([...chain, ...large]),
    });
    expect(sent(agent).join(' ')).toBe('R_0 R_1 R_2 R_3 R_4 R_A R_B');
    expect(agent.notices()).toEqual([expect.stringMatching(/5\.md.*5 deep/), expect.stringMatching(/C\.md.*256 KB/)]);
  });
});

test('/context lists what is loaded, where from and at what cost, and what is skipped and why, with no request', async () => {
  const agent = await firstRequest({
    'AGENTS.md': 'word '.repeat(300),
    'CLAUDE.md': 'word '.repeat(300),
    '.claude/rules/types.md': rule('paths: "*.ts"', 'Types'),
    '.claude/commands/ship.md': rule('allowed-tools: Bash(git push:*)\ndisable-model-invocation: true', 'Ship it.'),
    '.claude/settings.json': JSON.stringify({
      permissions: { deny: ['Read(.env)'] },
      hooks: { Stop: [{ hooks: [{ type: 'command', command: 'true' }] }], FileChanged: [] },
    }),
    'sub/AGENTS.md': 'Inner',
  });
  await callTool(agent, 'list_files', { path: 'sub' });
  agent.write(
    { '.config/glm-agent/settings.json': '{"hooks": {"Stop": [{"hooks": [{"command": "ls"}]}]}}' },
    agent.home,
  );
  const requests = agent.zai.requests.length;
  await agent.prompt('/context');
  for (const line of [
    /`AGENTS\.md`: [345]\d\d tokens/,
    /types\.md`: \d+ tokens once `\*\.ts` is touched/,
    /`sub\/AGENTS\.md`: \d+ tokens/,
    /`ship`, `\.claude\/commands\/ship\.md`: \d+ tokens when you start it/,
    /Denied[^]*settings\.json`: `Read\(\.env\)`/,
    /Stop: `ls`, `~\/\.config\/glm-agent\/settings\.json`/,
    /Skipped[^]*`CLAUDE\.md`: .*same text[^]*allowed-tools[^]*FileChanged[^]*your consent/,
  ])
    expect(agent.text()).toMatch(line);
  expect(agent.zai.requests).toHaveLength(requests);
});
