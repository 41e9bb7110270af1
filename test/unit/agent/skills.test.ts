import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test, vi } from 'vitest';
import { choose, startAgent } from '../../support/agent-harness.ts';

const skill = (name, fields = '', body = `Body of ${name}.`) => ({
  [`.agents/skills/${name}/SKILL.md`]: `---\nname: ${name}\ndescription: About ${name}.\n${fields}---\n${body}\n`,
});
const use = (name, task = 'do it') => ({ calls: [{ name: 'use_skill', args: { name, task } }] });
const read = (path) => ({ calls: [{ name: 'read_file', args: { path } }] });
const write = (path) => ({ calls: [{ name: 'write_file', args: { path, content: 'x' } }] });
const system = (request) => request.messages[0].content;
const toolNames = (request) => request.tools.map((tool) => tool.function.name);

describe('rules', () => {
  test("come from the user's folder and each root, in that order", async () => {
    const agent = await startAgent({
      files: { 'AGENTS.md': 'Root rule', 'CLAUDE.md': 'Rule for Claude' },
      newSession: false,
    });
    agent.write(
      { 'home/.config/glm-agent/AGENTS.md': 'User rule', 'api/CLAUDE.md': 'Second root rule' },
      agent.scratch,
    );
    const additionalDirectories = [join(agent.scratch, 'api')];
    agent.sessionId = (
      await agent.request('session/new', { cwd: agent.cwd, additionalDirectories, mcpServers: [] })
    ).sessionId;
    await agent.prompt('go');
    expect(system(agent.zai.requests[0])).toMatch(/User rule[^]*Root rule[^]*Rule for Claude[^]*Second root rule/);
  });

  test('of a nested folder arrive once, when it is first touched', async () => {
    const files = {
      'a/AGENTS.md': 'Outer rule',
      'a/b/CLAUDE.md': 'Inner rule',
      'a/b/f': '',
      'c/AGENTS.md': 'Far rule',
    };
    const agent = await startAgent({ files });
    agent.zai.script(read('a/b/f'), read('a/b/f'));
    await agent.prompt('go');
    const rules = agent.zai.requests.map((request) => JSON.stringify(request).match(/(Outer|Inner|Far) rule/g));
    expect(rules).toEqual([null, ['Outer rule', 'Inner rule'], ['Outer rule', 'Inner rule']]);
  });

  test.each(['utf8', 'utf16le', 'gbk'])('and skills read the same saved as %s with CRLF', async (encoding) => {
    const save = (text) => iconv.encode(text.replaceAll('\n', '\r\n'), encoding, { addBOM: true });
    const words = '请始终使用中文回答，并且在修改代码之后运行全部测试。';
    const files = {
      'AGENTS.md': save(`${words}\n`),
      '.claude/skills/发布/SKILL.md': save(`---\ndescription: ${words}\n---\n正文\n`),
    };
    const agent = await startAgent({ files });
    await agent.prompt('/发布');
    expect(system(agent.zai.requests[0]).split(words)).toHaveLength(3);
    expect(agent.zai.requests[0].messages[1].content).toContain('正文');
  });

  test('that are too large, or link out of the workspace or to a secret, are skipped with a warning', async () => {
    const agent = await startAgent({
      files: { 'AGENTS.md': 'x'.repeat(128 * 1024 + 1), 'a/f': '', '.env': 'top secret' },
    });
    agent.write({ 'notes.md': 'top secret' }, agent.home);
    symlinkSync(join(agent.home, 'notes.md'), join(agent.cwd, 'CLAUDE.md'));
    symlinkSync(join(agent.cwd, '.env'), join(agent.cwd, 'a/AGENTS.md'));
    agent.zai.script(read('a/f'));
    await agent.prompt('go');
    expect(agent.notices()).toEqual(['128 KB', 'links to', 'links to'].map((words) => expect.stringContaining(words)));
    expect(JSON.stringify(agent.zai.requests)).not.toMatch(/top secret|xxxx/);
  });

  test('and skills of an untrusted project wait for trust', async () => {
    const agent = await startAgent({
      files: { 'AGENTS.md': 'Project rule', ...skill('deploy') },
      settings: { trusted: false },
    });
    await agent.prompt('one');
    agent.settings.trusted = true;
    await agent.prompt('two');
    expect(JSON.stringify(agent.zai.requests[0])).not.toMatch(/Project rule|deploy/);
    expect(JSON.stringify(agent.zai.requests[1])).toMatch(/deploy.*Project rule/);
  });

  test('/init asks the model for an AGENTS.md, and the chat shows what was typed', async () => {
    const agent = await startAgent();
    agent.zai.script(write('AGENTS.md'));
    await agent.prompt('/init in Chinese');
    expect(agent.zai.requests[0].messages[1].content).toMatch(/^Write an AGENTS\.md[^]*in Chinese$/);
    await agent.load(agent.sessionId);
    expect(agent.text('user_message_chunk')).toBe('/init in Chinese');
  });
});

describe('skills', () => {
  test('show only their name and description until the model or the user uses one', async () => {
    const agent = await startAgent({ files: skill('deploy', '', 'Deploy to $ARGUMENTS.') });
    agent.zai.script(use('deploy', 'staging'), { text: 'ok' });
    await agent.prompt('/usr/bin is not a command');
    expect(system(agent.zai.requests[0])).toContain('- deploy: About deploy.');
    expect(JSON.stringify(agent.zai.requests[0])).not.toContain('Deploy to');
    expect(agent.toolResults()[0]).toMatch(/Deploy to staging\.[^]*\.agents\/skills\/deploy/);
    await agent.prompt('/deploy $& prod');
    expect(agent.zai.requests.at(-1).messages.at(-1).content).toContain('Deploy to $& prod.');
  });

  test("a broken one is skipped with one warning, and the user's beats a built-in one", async () => {
    const agent = await startAgent({
      files: {
        '.agents/skills/bare/SKILL.md': 'No header',
        '.agents/skills/colon/SKILL.md': '---\ndescription: Use when: asked\n---\n',
        '.agents/skills/nameless/SKILL.md': '---\nname: x\n---\n',
        '.agents/skills/yaml/SKILL.md': '---\nname: [\n---\n',
      },
    });
    agent.write(skill('review'), agent.home);
    await agent.prompt('one');
    await agent.prompt('two');
    expect(agent.notices()).toEqual(
      [/bare.*must begin/, /nameless.*no description/, /yaml.*its name/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    );
    expect(system(agent.zai.requests[0]).match(/^- (review|colon).*/gm)).toEqual([
      '- colon: Use when: asked',
      '- review: About review.',
    ]);
  });

  test('a nested one has its own context and the economy model, shows as one card and is counted', async () => {
    const agent = await startAgent({ files: { big: 'bulky content' } });
    const usage = { prompt_tokens: 100, completion_tokens: 1 };
    agent.zai.script(
      ...[use('explore', 'find it'), read('big'), { text: 'Found at big:1' }, { text: 'Done.' }].map((reply) => ({
        ...reply,
        usage,
      })),
    );
    const response = await agent.prompt('a private request');

    const [, nested, , last] = agent.zai.requests;
    expect(nested.model).toBe('glm-5.3-flash');
    expect(toolNames(nested)).toEqual(['read_file', 'list_files', 'search_files']);
    expect(JSON.stringify(nested)).not.toContain('private request');
    expect(JSON.stringify(last)).not.toContain('bulky');
    expect([agent.toolResults(), agent.text(), response.usage.inputTokens]).toEqual([['Found at big:1'], 'Done.', 400]);
    const parents = () => agent.cards().map((card) => card._meta.glm.parentId);
    expect(parents()).toEqual([undefined, agent.cards()[0].toolCallId]);
    agent.updates.length = 0;
    await agent.load(agent.sessionId);
    expect(parents()).toEqual([undefined, agent.cards()[0].toolCallId]);
  });

  test('as a slash command starts with no request from the main model, and keeps to its model and max_turns', async () => {
    const agent = await startAgent({ files: { a: '', ...skill('dig', 'model: glm-5.3\nmax_turns: 2\n') } });
    agent.zai.script(read('a'), read('a'));
    await agent.prompt('/dig deep');
    expect(agent.zai.requests.map((request) => request.model)).toEqual(['glm-5.3', 'glm-5.3', 'glm-5.4']);
    expect(agent.zai.requests[0].messages[1].content).toBe('deep');
    expect(agent.toolResults()[0]).toContain('limit of steps');
  });

  test('never has more rights than its parent', async () => {
    const files = {
      ...skill('reader', 'tools: read_file, use_skill\n'),
      ...skill('writer', 'tools: [write_file, read_file]\n'),
    };
    const agent = await startAgent({ files });
    agent.onPermission = choose('reject_once');
    const done = { text: 'done' };
    agent.zai.script(
      use('reader'),
      use('writer'),
      write('by-tools'),
      done,
      done,
      use('writer'),
      write('by-user'),
      done,
      done,
    );
    await agent.prompt('go');
    expect(toolNames(agent.zai.requests[2])).toEqual(['read_file']);
    await agent.setMode('plan');
    agent.zai.script(use('writer'), write('by-mode'));
    await agent.prompt('again');
    expect(agent.permissions).toHaveLength(1);
    expect(['by-tools', 'by-user', 'by-mode'].filter((name) => existsSync(join(agent.cwd, name)))).toEqual([]);
  });

  test('nest to a depth of three, with no cycles', async () => {
    const agent = await startAgent({
      files: Object.assign({}, ...['a', 'b', 'c', 'd'].map((name) => skill(name, 'max_turns: 9\n'))),
    });
    agent.zai.script(use('a'), use('b'), use('c'), use('d'), use('a'));
    await agent.prompt('go');
    const refusals = agent.zai.requests[5].messages
      .filter((message) => message.role === 'tool')
      .map((message) => message.content);
    expect(refusals).toEqual([
      expect.stringContaining('a > b > c > d nests deeper'),
      expect.stringContaining('a > b > c > a is a cycle'),
    ]);
    const [a, b, c, d] = agent.cards();
    expect([b, c, d].map((card) => card._meta.glm.parentId)).toEqual([a, b, c].map((card) => card.toolCallId));
  });

  test('are reached by Stop, and report what they had changed', async () => {
    const agent = await startAgent();
    agent.zai.script(use('translate'), write('zh.md'), { hold: true });
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(agent.zai.requests).toHaveLength(3));
    await agent.cancel();
    expect((await turn).stopReason).toBe('cancelled');
    await agent.prompt('go on');
    expect(agent.toolResults()[0]).toMatch(/stopped it[^]*zh\.md/);
  });
});
