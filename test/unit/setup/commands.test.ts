import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { callTool } from '../../support/tool-calls.ts';

const skill = (header: string, body = 'The steps.', folder = '.claude') => ({
  [`${folder}/skills/job/SKILL.md`]: `---\ndescription: Does the job.\n${header}\n---\n${body}\n`,
});
const lastMessage = (agent) => agent.zai.requests.at(-1).messages.at(-1).content;
const toolNames = (request) => request.tools.map((tool) => tool.function.name);
const offered = (agent) =>
  agent.updates.findLast((update) => update.sessionUpdate === 'available_commands_update').availableCommands;

describe('a command file', () => {
  test('is offered with its hint, under the name of its folders', async () => {
    const agent = await startAgent({
      files: {
        '.claude/commands/fix.md': '---\ndescription: Fix: one issue\nargument-hint: [file] [level]\n---\nFix it.',
        '.claude/commands/db/reset.md': '# Reset the database\nSteps',
      },
    });
    await agent.prompt('/db:reset');
    expect(lastMessage(agent)).toContain('Steps');
    expect(offered(agent)).toEqual(
      expect.arrayContaining([
        { name: 'fix', description: 'Fix: one issue', input: { hint: '[file] [level]' } },
        expect.objectContaining({ name: 'db:reset', description: 'Reset the database' }),
      ]),
    );
  });

  test.each([
    ['All: $ARGUMENTS', 'a $1', 'All: a $1'],
    ['$1 at $2, for $3 or $1.50', '"a b" high', 'a b at high, for $3 or $1.50'],
    ['$0 then $1', 'a b', 'a then b'],
    ['$ARGUMENTS[1] then $ARGUMENTS[0]', 'a b', 'b then a'],
    ['---\narguments: [file, level]\n---\n$file at $level in $HOME', 'a b', 'a at b in $HOME'],
  ])('%j with %j', async (text, typed, expected) => {
    const agent = await startAgent({ files: { '.claude/commands/go.md': text } });
    await agent.prompt(`/go ${typed}`);
    expect(lastMessage(agent).split('\n')[1]).toBe(expected);
  });

  test('has its ! lines run first, through the gate, and allowed-tools gives them no rights', async () => {
    const text = '---\nallowed-tools: Bash(touch:*)\n---\nNotes: !`cat $1`\nMark: !`touch marker`';
    const agent = await startAgent({ files: { '.claude/commands/go.md': text, 'a.txt': 'the notes' } });
    agent.onPermission = choose('reject_once');
    await agent.prompt('/go a.txt !`touch typed`');
    expect(agent.zai.requests).toHaveLength(1);
    expect(agent.toolResults()).toEqual([expect.stringContaining('the notes'), expect.stringContaining('rejected')]);
    expect(existsSync(join(agent.cwd, 'marker'))).toBe(false);
  });
});

describe('a skill', () => {
  test.each([
    ['.claude', ''],
    ['.claude', 'context: fork'],
    ['.agents', ''],
  ])('for the user alone is hidden from the model and refused to it (%s %s)', async (folder, more) => {
    const agent = await startAgent({ files: skill(`disable-model-invocation: true\n${more}`, 'The steps.', folder) });
    expect(await callTool(agent, 'use_skill', { name: 'job', task: 'go' })).toMatch(/^Only the user/);
    expect(JSON.stringify(agent.zai.requests)).not.toMatch(/Does the job|The steps/);
    await agent.prompt('/job');
    expect(JSON.stringify(agent.zai.requests)).toContain('The steps');
  });

  test('for the model alone is no slash command', async () => {
    const agent = await startAgent({ files: skill('user-invocable: false') });
    expect(await callTool(agent, 'use_skill', { name: 'job' })).toContain('The steps');
    expect(offered(agent).map(({ name }) => name)).not.toContain('job');
  });

  test("has Claude Code's tool names mapped to ours, and is told of one that we lack", async () => {
    const agent = await startAgent({ files: skill('tools: Read, Grep, Bash(git log:*), Teleport') });
    await agent.prompt('/job');
    expect(toolNames(agent.zai.requests[0]).toSorted()).toEqual([
      'manage_command',
      'read_file',
      'run_command',
      'search_files',
    ]);
    expect(agent.notices()).toEqual([expect.stringContaining('without Teleport')]);
  });

  test.each([
    ['.claude', 'model: sonnet', true, 'glm-5.4'],
    ['.claude', 'model: claude-haiku-4-5', true, 'glm-5.3-flash'],
    ['.claude', 'context: fork', false, 'glm-5.4'],
    ['.claude', 'context: fork\nagent: Explore', false, 'glm-5.3-flash'],
    ['.agents', 'model: sonnet', false, 'glm-5.4'],
  ])('under %s with %j sees the chat: %s, on %s', async (folder, header, seesChat, model) => {
    const agent = await startAgent({ files: skill(header, 'The steps.', folder) });
    await agent.prompt('an earlier word');
    await agent.prompt('/job');
    await agent.prompt('later');
    const request = agent.zai.requests[1];
    expect([JSON.stringify(request).includes('an earlier word'), request.model]).toEqual([seesChat, model]);
    expect(agent.zai.requests.at(-1).model).toBe('glm-5.4');
  });

  test('with a long description is loaded', async () => {
    const description = 'word '.repeat(230).trim();
    const agent = await startAgent({
      files: { '.agents/skills/job/SKILL.md': `---\ndescription: ${description}\n---\nx` },
    });
    await agent.prompt('go');
    expect(agent.zai.requests[0].messages[0].content).toContain(`- job: ${description}`);
  });

  test.each(['the model', 'the user'])('that %s started is kept, once, through two compactions', async (starter) => {
    const agent = await startAgent({
      files: skill('', `${'Some step. '.repeat(400)}THE_MIDDLE${' More.'.repeat(400)}`),
    });
    if (starter === 'the user') await agent.prompt('/job');
    else await callTool(agent, 'use_skill', { name: 'job' });
    for (const text of ['one', '/compact', 'two', '/compact', 'three']) await agent.prompt(text);
    const [, compacted] = agent.zai.requests.at(-1).messages;
    expect(compacted.content).toContain('was compacted');
    expect(compacted.content.match(/THE_MIDDLE/g)).toHaveLength(1);
  });
});
