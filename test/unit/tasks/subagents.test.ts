import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { revert } from '../../../src/client/chat/rewind.ts';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { call, resultsOf, scriptTeam, taskOf, tasks } from '../../support/team-script.ts';

const read = (path) => call('read_file', { path });
const write = (path, content = 'x') => call('write_file', { path, content });
const edit = (path, old_text, new_text) => call('edit_file', { path, edits: [{ old_text, new_text }] });
const run = (command) => call('run_command', { command });
const toolNames = (request) => request.tools.map((tool) => tool.function.name);
const BYPASS = { defaultMode: 'bypass_permissions' };

describe('several in one reply', () => {
  test('run side by side up to the setting, and each call gets its own answer', async () => {
    const agent = await startAgent({ settings: { maxSubagents: 2 } });
    const { promise: hold, resolve } = Promise.withResolvers();
    const scripts = Object.fromEntries(['a', 'b', 'c'].map((name) => [name, [{ text: `Answer ${name}`, hold }]]));
    scriptTeam(agent.zai, { go: [tasks('a', 'b', 'c')], ...scripts });
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(agent.zai.requests.map(taskOf).sort()).toEqual(['a', 'b', 'go']));
    expect(agent.cards().map((card) => card.status)).toEqual(['in_progress', 'in_progress', 'pending']);
    resolve();
    await turn;
    expect(agent.toolResults()).toEqual(['Answer a', 'Answer b', 'Answer c']);
    expect(agent.text()).toBe('go is done.');
  });

  test("go on when the user stops one of them, whose command ends while another's does not", async () => {
    const { zai, chats, idle, cwd, write: save } = await startClient({ settings: BYPASS });
    const requestsOf = scriptTeam(zai, {
      go: [tasks('a', 'b')],
      a: [run('touch began; sleep 30')],
      b: [run('grep -m1 go fifo')],
    });
    execFileSync('mkfifo', [join(cwd, 'fifo')]);
    const chat = chats.active;
    chat.submit('go', false);
    const cards = () => chat.view.transcript.items.filter(({ kind }) => kind === 'tool');
    await vi.waitUntil(() => existsSync(join(cwd, 'began')) && cards()[1].children[0]?.parts.length > 0);
    await chat.stopSubagent(cards()[0].id);
    await vi.waitUntil(() => cards()[0].status !== 'in_progress');
    expect(cards()[1].children[0].status).toBe('in_progress');
    save({ fifo: 'go\n' });
    await idle();
    expect(resultsOf(requestsOf('b').at(-1))).toEqual([expect.stringMatching(/^go\n\[Exit code 0/)]);
    expect(resultsOf(requestsOf('go').at(-1))).toEqual([
      expect.stringContaining('The user stopped it'),
      expect.stringMatching(/^b is done/),
    ]);
  });

  test('take turns once the service refuses a second request at a time', async () => {
    const agent = await startAgent({ files: { f: '' }, patience: { maxAttempts: 200, firstDelayMs: 10 } });
    let busy = false;
    let refusedLater = 0;
    const limited = (reply, isFirst) => async () => {
      await new Promise((resolve) => setTimeout(resolve, 30));
      busy = false;
      return isFirst ? reply : { text: 'Done' };
    };
    agent.zai.script(tasks('a', 'b', 'c'));
    agent.zai.fallback = (body) => {
      const isFirst = resultsOf(body).length === 0;
      if (busy) {
        if (!isFirst) refusedLater++;
        return { error: { status: 429, code: '1302' } };
      }
      busy = true;
      return limited(read('f'), isFirst)();
    };
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual(['Done', 'Done', 'Done']);
    expect(agent.notices().at(-1)).toContain('1 at a time');
    expect(refusedLater).toBe(0);
  });

  test('all end on Stop, and one that was still waiting never starts', async () => {
    const agent = await startAgent({ settings: { ...BYPASS, maxSubagents: 2 } });
    scriptTeam(agent.zai, { go: [tasks('a', 'b', 'c')], a: [write('a.txt'), { hold: true }], b: [{ hold: true }] });
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(agent.zai.requests).toHaveLength(4));
    await agent.cancel();
    expect((await turn).stopReason).toBe('cancelled');
    await agent.prompt('again');
    expect(agent.toolResults()).toEqual([
      expect.stringMatching(/stopped it[^]*Files changed: .*a\.txt/),
      expect.stringContaining('stopped it'),
      expect.stringContaining('Not run'),
    ]);
    expect(agent.zai.requests.map(taskOf)).not.toContain('c');
  });
});

describe('two that write', () => {
  /** The first has changed the file and is still at work when the second, which read it earlier, makes its call. */
  async function race(second) {
    const agent = await startAgent({ files: { f: 'one\ntwo\n' }, settings: BYPASS });
    const [hasRead, hasWritten, mayEnd] = [0, 1, 2].map(() => Promise.withResolvers());
    const requestsOf = scriptTeam(agent.zai, {
      go: [tasks('a', 'b')],
      a: [
        () => hasRead.promise.then(() => edit('f', 'one', 'ONE')),
        () => {
          hasWritten.resolve();
          return { text: 'ok', hold: mayEnd.promise };
        },
      ],
      b: [
        read('f'),
        () => {
          hasRead.resolve();
          return hasWritten.promise.then(() => second);
        },
      ],
    });
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(JSON.stringify(agent.cards())).toMatch(/Waiting for another subagent|changed since/));
    expect(agent.read('f')).toBe('ONE\ntwo\n');
    mayEnd.resolve();
    await turn;
    return { agent, last: requestsOf('b').at(-1) };
  }

  test('both keep their edit of one file', async () => {
    const { agent } = await race(edit('f', 'two', 'TWO'));
    expect(agent.read('f')).toBe('ONE\nTWO\n');
    expect(agent.permissions).toEqual([]);
  });

  test.each([
    ['a command', run('echo stale > f'), /another agent has changed files/],
    ['a whole file', write('f', 'stale'), /changed since you read it/],
  ])('the later one cannot replace the work with %s made from what it read before', async (_, second, refusal) => {
    const { agent, last } = await race(second);
    expect(agent.read('f')).toBe('ONE\ntwo\n');
    expect(resultsOf(last).at(-1)).toMatch(refusal);
  });

  test('a command that only reads does not wait for the one that writes', async () => {
    const agent = await startAgent({ files: { f: 'text' }, settings: BYPASS });
    const [hasWritten, hasListed] = [0, 1].map(() => Promise.withResolvers());
    const reached = (signal, reply) => () => {
      signal.resolve();
      return reply;
    };
    const requestsOf = scriptTeam(agent.zai, {
      go: [tasks('a', 'b')],
      a: [write('g'), reached(hasWritten, { text: 'ok', hold: hasListed.promise })],
      b: [() => hasWritten.promise.then(() => run('cat f')), reached(hasListed, { text: 'ok' })],
    });
    await agent.prompt('go');
    expect(resultsOf(requestsOf('b').at(-1))).toEqual(['text\n[Exit code 0]']);
  });
});

describe('their work is kept', () => {
  test('across a crash: the chat shows it, the model is told, and the subagent goes on from where it was', async () => {
    const first = await startAgent({ files: { secret: 'what it learned' }, settings: BYPASS });
    scriptTeam(first.zai, { go: [tasks('a')], a: [read('secret'), write('made'), { hold: true }] });
    const turn = first.prompt('go');
    await vi.waitFor(() => expect(first.zai.requests).toHaveLength(4));
    const log = join(first.sessionDir, `${first.sessionId}.jsonl`);
    const atCrash = readFileSync(log);
    await first.cancel();
    await turn;
    await first.stop();
    writeFileSync(log, atCrash);

    const agent = await startAgent({ world: first.world, newSession: false, settings: BYPASS });
    await agent.load(first.sessionId);
    const [card, ...inner] = agent.cards();
    expect([card.title, card._meta.glm.stopped]).toEqual(['general: a', true]);
    expect(inner.map((each) => [each.title, each._meta.glm.parentId])).toEqual([
      ['Read secret', card.toolCallId],
      ['Create made', card.toolCallId],
    ]);
    const resume = (body) => tasks({ prompt: 'finish', resume: /resume "(.+?)"/.exec(resultsOf(body)[0])[1] });
    const requestsOf = scriptTeam(agent.zai, { go: [resume] });
    await agent.prompt([], { resume: true });
    expect(agent.toolResults()).toEqual([
      expect.stringMatching(/interrupted[^]*Create made \(completed\)[^]*Files changed: .*made/),
      'a is done.',
    ]);
    const [before, after] = requestsOf('a').slice(-2);
    expect(after.messages.slice(0, before.messages.length)).toEqual(before.messages);
    expect(after.messages.at(-1).content).toBe('finish');
  });

  test('and counted once, also after a reload', async () => {
    const agent = await startAgent({ files: { f: '' } });
    const usage = { prompt_tokens: 100, completion_tokens: 1 };
    agent.zai.script(...[tasks('a'), read('f'), { text: 'ok' }, { text: 'ok' }].map((reply) => ({ ...reply, usage })));
    expect((await agent.prompt('go')).usage.inputTokens).toBe(400);
    await agent.call('session/close');
    agent.updates.length = 0;
    await agent.load(agent.sessionId);
    expect(agent.cards()[0]._meta.glm.tokens).toBe(202);
    expect((await agent.prompt('/usage')).usage.inputTokens).toBe(400);
  });

  test('a subagent that goes on after a revert learns of it', async () => {
    const client = await startClient({ settings: { defaultMode: 'accept_edits' } });
    const quota = { error: { status: 429, code: '1308' } };
    const resume = (body) => tasks({ prompt: 'finish', resume: /resume "(.+?)"/.exec(resultsOf(body)[0])[1] });
    const requestsOf = scriptTeam(client.zai, { go: [tasks('a'), quota, resume], a: [write('made'), quota] });
    await client.say('go');
    expect(client.chats.active.state.changes).toHaveLength(1);
    await revert(client.chats.active, undefined);
    expect(existsSync(join(client.cwd, 'made'))).toBe(false);
    client.chats.active.turns.resume();
    await client.idle();
    expect(requestsOf('a').at(-1).messages.at(-2).content).toMatch(/revert[^]*made/i);
  });

  test('in a log of version 3, which opens whole', async () => {
    const world = await createWorld();
    cpSync(join(import.meta.dirname, '../../fixtures/chat-log/v3'), world.sessionDir, { recursive: true });
    const agent = await startAgent({ world, newSession: false });
    await agent.load('sample');
    expect(agent.cards().map((card) => [card.title, card._meta.glm.parentId])).toEqual([
      ['explore: Find the sum', undefined],
      ['Read sum.js', 'call_1'],
      ['npm test', undefined],
    ]);
    expect(agent.notices()).toEqual([expect.stringContaining('after 1 rounds')]);
    expect(agent.ofKind('session_info_update').at(-1)._meta.glm.goal).toMatchObject({ text: 'npm test' });
  });
});

describe('agents', () => {
  const file = (fields) => `---\nname: checker\ndescription: Checks things.\n${fields}\n---\nBe strict.`;

  test('in .claude/agents are offered, with their instructions, tools and model', async () => {
    const fields = 'tools: Read, Grep, Bash, Task\ndisallowedTools: Bash\nmodel: haiku\nhooks: x';
    const agent = await startAgent({ files: { '.claude/agents/team/c.md': file(fields) } });
    agent.zai.script(tasks({ prompt: 'check', agent: 'checker' }));
    await agent.prompt('go');
    const [chat, own] = agent.zai.requests;
    expect(chat.messages[0].content).toContain('- checker: Checks things.');
    expect(own.messages[0].content).toContain('Be strict.');
    expect([own.model, toolNames(own)]).toEqual(['glm-5.3-flash', ['read_file', 'search_files', 'use_skill']]);
    await agent.prompt('/context');
    expect(agent.text()).toMatch(/\*\*Agents\*\*\n\n- `checker`[^]*its field hooks/);
  });

  test('cannot give themselves more rights, start subagents or ask the user', async () => {
    const agent = await startAgent({ files: { '.claude/agents/c.md': file('permissionMode: bypassPermissions') } });
    agent.onPermission = choose('reject_once');
    agent.zai.script(tasks({ prompt: 'check', agent: 'checker' }), write('made'));
    await agent.prompt('go');
    expect([agent.permissions.length, existsSync(join(agent.cwd, 'made'))]).toEqual([1, false]);
    expect(toolNames(agent.zai.requests[1]).filter((name) => /task|ask_user|update_plan/.test(name))).toEqual([]);
  });

  test('lend their instructions and tools to a skill that names them', async () => {
    const skill = '---\ndescription: d\ncontext: fork\nagent: checker\n---\nCheck the docs.';
    const agent = await startAgent({
      files: { '.claude/agents/c.md': file('tools: Read'), '.claude/skills/docs/SKILL.md': skill },
    });
    await agent.prompt('/docs');
    expect(agent.zai.requests[0].messages[0].content).toContain('Be strict.\n\nCheck the docs.');
    expect(toolNames(agent.zai.requests[0])).toEqual(['read_file']);
  });

  test('an unknown one is refused with the names, and a broken one is skipped with a warning', async () => {
    const agent = await startAgent({ files: { '.claude/agents/c.md': file('maxTurns: many') } });
    agent.zai.script(tasks({ prompt: 'x', agent: 'checker' }, { prompt: 'x', resume: 'nobody' }));
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual([
      'There is no agent named checker. The agents are: general, explore.',
      expect.stringContaining('No subagent of this chat has the id nobody'),
    ]);
    expect(agent.notices()).toEqual([expect.stringContaining('maxTurns must be a whole number')]);
  });
});

test("a client that offers ACP's subagents gets each as a session of its own, live and in a replay", async () => {
  const agent = await startAgent({ capabilities: { subagents: {} } });
  agent.zai.script(tasks('a'), write('made'), { text: 'Made it.' }, { text: 'Done.' });
  await agent.prompt('go');
  const childId = agent.cards()[0].content.at(-1).sessionId;
  expect(agent.permissions.map((request) => request.sessionId)).toEqual([childId]);
  expect(agent.ofKind('subagent_update').map(({ state }) => state)).toEqual([
    { state: 'running' },
    { state: 'idle', stopReason: 'end_turn' },
  ]);
  const places = () => [
    agent.cards().map((card) => card.sessionId),
    agent.ofKind('agent_message_chunk').map((chunk) => [chunk.sessionId, chunk.content.text]),
  ];
  const expected = [
    [agent.sessionId, childId],
    [
      [childId, 'Made it.'],
      [agent.sessionId, 'Done.'],
    ],
  ];
  expect(places()).toEqual(expected);
  agent.updates.length = 0;
  await agent.load(agent.sessionId);
  expect(places()).toEqual(expected);
});
