import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { buildMessages } from '../../../src/agent/context/messages.ts';
import { Ledger } from '../../../src/agent/log/ledger.ts';
import { MAX_LOG_BYTES, parseLog } from '../../../src/agent/log/log-file.ts';
import { recordSchema } from '../../../src/agent/log/records.ts';
import { replay } from '../../../src/agent/acp/replay.ts';
import { describeWriteFailure } from '../../../src/agent/log/store-error.ts';
import { createWorld, startAgent } from '../../support/agent-harness.ts';
import { agentEnv, IMPATIENT_CLI, spawnAgent } from '../../support/agent-process.ts';
import { findRefusal } from '../../support/zai-double-rules.ts';
import { resolveEndpoint } from '../../../src/glm/endpoint.ts';
import { findModel } from '../../../src/glm/models.ts';
import { requestBody } from '../../../src/glm/request-body.ts';

const FIXTURE = join(import.meta.dirname, '../../fixtures/chat-log/v1');
const logOf = (agent, id = agent.sessionId) => join(agent.sessionDir, `${id}.jsonl`);
const said = (agent) =>
  agent.zai.requests
    .at(-1)
    .messages.slice(1)
    .map((message) => message.content);
const command = (line) => ({ name: 'run_command', args: { command: line } });

async function reopen(world, sessionId) {
  const agent = await startAgent({ world, newSession: false });
  agent.opened = await agent.load(sessionId);
  return agent;
}

async function chatWith(...answers) {
  const agent = await startAgent();
  for (const [index, text] of answers.entries()) {
    agent.zai.script({ text });
    await agent.prompt(`q${index}`, { messageId: `m${index}` });
  }
  await vi.waitFor(() => expect(agent.ofKind('session_info_update').at(-1).title).toBe(agent.zai.title));
  return agent;
}

async function spawnChat(world, cli = IMPATIENT_CLI) {
  const agent = await spawnAgent(cli, agentEnv(world));
  onTestFinished(() => agent.kill());
  const { sessionId } = await agent.request('session/new', { cwd: world.cwd, mcpServers: [] });
  return { agent, sessionId };
}

describe('a saved chat', () => {
  test('replays its thoughts, diffs, command output, plan and choices, and goes on', async () => {
    const first = await startAgent();
    await first.call('session/set_config_option', { configId: 'thought_level', value: 'max' });
    const plan = { name: 'update_plan', args: { steps: [{ content: 'Ship', status: 'completed' }] } };
    first.zai.script(
      {
        thought: 'Hm.',
        calls: [{ name: 'write_file', args: { path: 'a', content: 'x' } }, command('echo printed'), plan],
      },
      { text: 'Done.' },
    );
    await first.prompt('go', { messageId: 'm1' });
    await first.setMode('accept_edits');
    await first.stop();

    const agent = await reopen(first.world, first.sessionId);
    expect(agent.ofKind('user_message_chunk')).toMatchObject([{ messageId: 'm1', content: { text: 'go' } }]);
    expect([agent.text('agent_thought_chunk'), agent.text()]).toEqual(['Hm.', 'Done.']);
    expect(agent.cards()).toMatchObject([
      { kind: 'edit', status: 'completed', content: [{ type: 'diff', newText: 'x' }] },
      { kind: 'execute', content: [{ content: { text: expect.stringContaining('printed') } }] },
      { name: 'update_plan' },
    ]);
    expect(agent.ofKind('plan')).toMatchObject([{ entries: [{ content: 'Ship' }] }]);
    expect(agent.opened.configOptions.map((option) => option.currentValue)).toEqual(['accept_edits', 'glm-5.4', 'max']);
    expect((await agent.prompt('more')).stopReason).toBe('end_turn');
  });

  test('is readable only by its owner, holds no key, and does not exist until it is used', async () => {
    const agent = await startAgent();
    await agent.setMode('plan');
    expect(existsSync(agent.sessionDir)).toBe(false);
    await agent.prompt('go');
    const modes = [agent.sessionDir, logOf(agent), logOf(agent).replace('.jsonl', '.label')].map(
      (path) => statSync(path).mode & 0o777,
    );
    expect(modes).toEqual([0o700, 0o600, 0o600]);
    expect(readFileSync(logOf(agent), 'utf8')).not.toContain(agent.zai.apiKey);
  });

  test('with its last 20 bytes cut off loses that record only, says so once, and nothing is deleted', async () => {
    const first = await chatWith('a0', 'a1');
    await first.stop();
    truncateSync(logOf(first), statSync(logOf(first)).size - 20);
    const torn = readFileSync(logOf(first), 'utf8');

    const agent = await reopen(first.world, first.sessionId);
    expect(agent.notices()).toEqual([expect.stringContaining('1 damaged record')]);
    expect(agent.text()).toContain('a0');
    await agent.prompt('after');
    expect(readFileSync(logOf(first), 'utf8').startsWith(torn)).toBe(true);
    const third = await reopen(first.world, first.sessionId);
    expect(third.notices()).toEqual([]);
    expect(third.ofKind('user_message_chunk').map((chunk) => chunk.content.text)).toEqual(['q0', 'q1', 'after']);
  });

  test('survives a kill in the second of three calls: it is taken over at once and reruns nothing', async () => {
    const world = await createWorld();
    const { agent: doomed, sessionId } = await spawnChat(world);
    world.zai.script({
      calls: [command('echo 1 >> ran'), command('echo 2 >> ran; sleep 60'), command('echo 3 >> ran')],
    });
    doomed.say(sessionId, 'go').catch(() => {});
    await vi.waitFor(() => expect(world.read('ran')).toBe('1\n2\n'));

    const agent = await reopen(world, sessionId);
    await expect(agent.prompt('me too')).rejects.toMatchObject({
      message: expect.stringContaining('another window'),
      data: { unsaved: true },
    });
    await expect(agent.call('session/delete')).rejects.toThrow('another window');
    await doomed.kill();
    agent.updates.length = 0;
    await agent.load(sessionId);
    await agent.prompt('go on');
    expect(agent.cards().map((card) => card.status)).toEqual(['completed', 'failed', 'failed']);
    expect(agent.toolResults().slice(1)).toEqual([
      expect.stringContaining('effect is unknown'),
      expect.stringContaining('before it ran'),
    ]);
    expect(world.read('ran')).toBe('1\n2\n');
  });

  test('open in two windows takes their turns one after the other', async () => {
    const one = await chatWith('a0');
    const two = await reopen(one.world, one.sessionId);
    one.zai.script({ text: 'a1' }, { text: 'a2' });
    await two.prompt('from two');
    await one.prompt('from one');
    expect(said(one)).toEqual(['q0', 'a0', 'from two', 'a1', 'from one']);
    expect(one.notices()).toEqual([expect.stringContaining('went on in another window')]);

    await one.call('session/delete');
    await expect(two.prompt('hello?')).rejects.toThrow('deleted in another window');
    expect(readdirSync(one.sessionDir)).toEqual(['checkpoints', 'claims']);
    expect(readdirSync(join(one.sessionDir, 'checkpoints/chats'))).toEqual([]);
  });

  test('a write that the disk refuses gives a clear error and leaves the log whole', async () => {
    const world = await createWorld();
    const { agent: limited, sessionId } = await spawnChat(world, [
      'bash',
      '-c',
      'ulimit -f 100; exec "$@"',
      '-',
      ...IMPATIENT_CLI,
    ]);
    await limited.say(sessionId, 'small');
    await expect(limited.say(sessionId, 'x'.repeat(200_000))).rejects.toMatchObject({
      message: expect.stringMatching(/cannot be saved in .*EFBIG/),
      data: { unsaved: true },
    });
    await limited.say(sessionId, 'small again');
    const agent = await reopen(world, sessionId);
    expect([agent.notices(), agent.text('user_message_chunk')]).toEqual([[], 'smallsmall again']);
    expect(describeWriteFailure({ code: 'ENOSPC' }, '/chats').message).toMatch(
      /disk that holds \/chats is full\. Free some space/,
    );
  });

  test.each([
    ['from a newer release', (path) => writeFileSync(path, '{"type":"chat","version":99}\n'), 'newer GLM Agent'],
    ['past the size limit', (path) => truncateSync(path, MAX_LOG_BYTES + 1), 'larger than 1 GB'],
  ])('%s is refused with the reason', async (_, change, words) => {
    const first = await chatWith('a0');
    await first.stop();
    change(logOf(first));
    await expect(reopen(first.world, first.sessionId)).rejects.toThrow(words);
  });

  test('can be rewound, and the rewind undone until the next message', async () => {
    const agent = await chatWith('a0', 'a1', 'a2');
    await agent.call('_glm/rewind', { messageId: 'm1' });
    await agent.call('_glm/undo_rewind');
    await agent.call('_glm/rewind', { messageId: 'm2' });
    const again = await reopen(agent.world, agent.sessionId);
    await again.prompt('instead');
    expect(said(again)).toEqual(['q0', 'a0', 'q1', 'a1', 'instead']);
    await expect(again.call('_glm/undo_rewind')).rejects.toThrow('cannot be undone');
    await expect(again.call('_glm/rewind', { messageId: 'm2' })).rejects.toThrow('no longer in the chat');
  });

  test('can be forked, whole or before a message, and the two go their own ways', async () => {
    const agent = await chatWith('a0', 'a1');
    const original = agent.sessionId;
    const fork = (glm) => agent.request('session/fork', { sessionId: original, cwd: agent.cwd, _meta: { glm } });
    const [whole, part] = [await fork({}), await fork({ beforeMessageId: 'm1' })];
    for (const [sessionId, expected] of [
      [part.sessionId, ['q0', 'a0', 'next']],
      [whole.sessionId, ['q0', 'a0', 'q1', 'a1', 'next']],
      [original, ['q0', 'a0', 'q1', 'a1', 'next']],
    ]) {
      agent.sessionId = sessionId;
      await agent.prompt('next');
      expect(said(agent)).toEqual(expected);
    }
  });
});

describe('the list of chats', () => {
  test('holds the chats of every window, newest first, in pages and by folder', async () => {
    const agent = await chatWith('a0');
    for (let copy = 0; copy < 110; copy++) cpSync(logOf(agent), logOf(agent, `copy-${copy}`));
    const other = await startAgent({ world: agent.world, newSession: { cwd: agent.home } });
    await other.prompt('elsewhere');

    const pages = [];
    for (let cursor; pages.length === 0 || cursor; cursor = pages.at(-1).nextCursor) {
      // Alternating shows that a cursor does not depend on the process that made it.
      pages.push(await [agent, other, other][pages.length].request('session/list', { cwd: `${agent.cwd}/`, cursor }));
    }
    const listed = pages.flatMap((page) => page.sessions);
    expect(pages.map((page) => page.sessions.length)).toEqual([50, 50, 11]);
    expect(new Set(listed.map((chat) => chat.sessionId)).size).toBe(111);
    expect(listed.map((chat) => chat.updatedAt)).toEqual(
      listed
        .map((chat) => chat.updatedAt)
        .sort()
        .reverse(),
    );
    expect((await agent.request('session/list')).sessions[0]).toMatchObject({
      sessionId: other.sessionId,
      cwd: agent.home,
    });
    await expect(agent.request('session/list', { cursor: 'nonsense' })).rejects.toMatchObject({ code: -32602 });
  });

  test('reads no whole log, with or without the label beside it', async () => {
    const agent = await chatWith('a0');
    await agent.stop();
    truncateSync(logOf(agent), MAX_LOG_BYTES + 1);
    const other = await startAgent({ world: agent.world, newSession: false });
    expect((await other.request('session/list')).sessions).toMatchObject([{ title: 'Scripted chat' }]);
    rmSync(logOf(agent).replace('.jsonl', '.label'));
    expect((await other.request('session/list')).sessions).toMatchObject([{ cwd: agent.cwd }]);
  });

  test('titles come from the economy model once, and a closed chat can be renamed and found', async () => {
    const agent = await chatWith('the 缓存 was stale', 'a1');
    expect(agent.zai.sideRequests).toMatchObject([{ model: 'glm-5.3-flash' }]);
    await agent.call('session/close');
    expect(await agent.call('session/set_title', { title: '  My\ntitle ' })).toEqual({ title: 'My title' });
    const search = async (query) => (await agent.request('_glm/search_sessions', { query })).matches;
    expect(await search('缓存 TITLE')).toMatchObject([
      { title: 'My title', excerpt: expect.stringContaining('缓存 was stale') },
    ]);
    expect(await search('coding agent')).toEqual([]);
  });
});

describe('stored formats', () => {
  test('a log of version 1 opens whole', async () => {
    const world = await createWorld();
    cpSync(FIXTURE, world.sessionDir, { recursive: true });
    const agent = await reopen(world, 'sample');
    expect((await agent.request('session/list')).sessions).toMatchObject([
      { sessionId: 'sample', title: 'Fix the sum', cwd: '/project' },
    ]);
    expect(agent.notices()).toEqual([expect.stringContaining('summarized')]);
    expect(agent.text('user_message_chunk')).toBe('Fix the sum/usageSomething refusedThanks');
    expect(agent.cards()).toMatchObject([
      { content: [{ type: 'diff' }] },
      { title: 'explore: look' },
      { title: 'Read sum.js' },
      { title: 'List .' },
    ]);
    await agent.prompt('more');
    expect(JSON.stringify(agent.zai.requests[0].messages)).toMatch(
      /Stored prompt.*Stored summary.*Thanks.*A red test.*more/,
    );
  });

  const fixtures = ['v2', 'v3', 'v4'].map((version) => readFileSync(join(FIXTURE, '..', version, 'sample.jsonl')));

  test('the fixtures hold every kind of record', () => {
    const kinds = new Set(fixtures.flatMap((fixture) => parseLog(fixture).records.map((record) => record.type)));
    const schemas = recordSchema.options.flatMap((option) => option.options ?? option);
    expect(kinds).toEqual(new Set(schemas.map((schema) => schema.shape.type.value)));
  });

  test.for(fixtures)(
    'a log damaged anywhere still replays, and makes a request that the service accepts (%#)',
    (fixture) => {
      const plan = resolveEndpoint({ region: 'global', billing: 'plan' }, '');
      const damage = fc.record({
        at: fc.nat(fixture.length),
        drop: fc.nat(400),
        insert: fc.constantFrom('', '\n', '\0\0', '"', '}', '\\', 'x'),
      });
      fc.assert(
        fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), fc.boolean(), (damages, vision) => {
          let bytes = fixture;
          for (const { at, drop, insert } of damages)
            bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(insert), bytes.subarray(at + drop)]);
          const history = new Ledger([
            ...parseLog(bytes).records,
            { type: 'user', id: 'new', blocks: [{ type: 'text', text: 'hi' }] },
          ]);
          expect([...replay(history.records, { offer: {}, showsNotices: true })].length).toBeGreaterThan(0);
          const messages = buildMessages('system', history.window(), vision);
          const request = { model: findModel(vision ? 'glm-5.4' : 'glm-5.3'), effort: 'high', messages };
          const { body } = requestBody(plan, request, { dropped: [] });
          expect(findRefusal(body, { plan: true, contextTokens: 1e6, extraModels: [] })).toBeUndefined();
        }),
        { numRuns: 1500 },
      );
    },
  );

  test.each([1, 5])(
    'a chat of glm-acp-agent, version %i, is listed, opens and goes on, its file untouched',
    async (schemaVersion) => {
      const world = await createWorld();
      const folder = join(world.home, '.local/state/glm-acp-agent/sessions');
      const call = (id, text) => ({ id, type: 'function', function: { name: 'read_file', arguments: text } });
      const messages = [
        { role: 'system', content: 'Their prompt' },
        {
          role: 'user',
          content: [
            { type: 'text', text: 'expanded' },
            { type: 'image_url', image_url: { url: 'data:image/png;base64,AAAA' } },
          ],
        },
        {
          role: 'assistant',
          content: null,
          reasoning_content: 'Old thought',
          tool_calls: [call('1', '{"path":"a"}'), call('1', '{"pa')],
        },
        { role: 'tool', tool_call_id: '1', content: 'old result' },
        { role: 'assistant', content: 'Old answer' },
      ];
      const newer = {
        title: 'Old chat',
        model: 'glm-5.3',
        mode: 'accept_edits',
        thoughtLevel: 'max',
        displayText: { 1: '/typed' },
      };
      const content = JSON.stringify({
        sessionId: 'old',
        cwd: world.cwd,
        messages,
        schemaVersion,
        ...(schemaVersion > 1 && newer),
      });
      world.write({ 'old.json': content, 'broken.json': '{"cwd' }, folder);

      const agent = await reopen(world, 'old');
      const listed = async () =>
        (await agent.request('session/list', { cwd: world.cwd })).sessions.map((chat) => chat.sessionId);
      expect(await listed()).toEqual(['old']);
      expect(agent.ofKind('user_message_chunk')[0].content.text).toBe(schemaVersion > 1 ? '/typed' : 'expanded');
      expect([agent.text('agent_thought_chunk'), agent.text()]).toEqual(['Old thought', 'Old answer']);
      await agent.prompt('more');
      expect(agent.zai.requests[0].model).toBe(schemaVersion > 1 ? 'glm-5.3' : 'glm-5.4');
      expect(JSON.stringify(said(agent))).toMatch(/expanded.*old result.*Old answer.*more/);
      expect((await reopen(world, 'old')).text()).toBe('Old answerThe script has ended.');
      expect(await listed()).toEqual(['old']);

      await agent.call('session/delete');
      expect(await listed()).toEqual([]);
      expect(readFileSync(join(folder, 'old.json'), 'utf8')).toBe(content);
      await expect(agent.load('broken')).rejects.toThrow('is damaged');
    },
  );

  test('lines of the wrong shape count as damage', async () => {
    const first = await chatWith('a0');
    await first.stop();
    appendFileSync(logOf(first), '{"type":"user","id":"x","blocks":[{"type":"resource"}]}\n{"type":"result"}\n');
    const agent = await reopen(first.world, first.sessionId);
    expect(agent.notices()).toEqual([expect.stringContaining('2 damaged')]);
    expect((await agent.prompt('more')).stopReason).toBe('end_turn');
  });
});
