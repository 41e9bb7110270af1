import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { handshake } from '../../../src/agent/acp/handshake.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { PuppetAgent } from '../../support/puppet-agent.ts';
import { call } from '../../support/team-script.ts';

const text = (words) => ({ type: 'text', text: words });

describe('our agent, under another client', () => {
  test('one that approves everything answers no question and leaves no plan, though a person can', async () => {
    const agent = await startAgent({ capabilities: {}, settings: { defaultMode: 'plan' } });
    const script = [call('ask_user', { question: 'Drop it?', options: ['Drop', 'Keep'] }), { text: '1. One\n2. Two' }];
    agent.zai.script(...script);
    await agent.prompt('go');
    expect([agent.permissions.length, agent.ofKind('current_mode_update')]).toEqual([2, []]);
    expect(agent.toolResults()).toEqual([expect.stringContaining('did not answer')]);

    agent.onPermission = (request) => choose(request.toolCall.title === 'Drop it?' ? '1' : 'auto')(request);
    agent.zai.script(...script);
    await agent.prompt('again');
    expect(agent.toolResults().at(-1)).toBe('The user answered: Keep');
    expect(agent.ofKind('current_mode_update').at(-1).currentModeId).toBe('auto');
  });

  test.each([
    { mode: 'prepend', content: [text('x')] },
    { mode: 'append', content: [{ type: 'image', mimeType: 'image/png', data: 'AA==' }] },
  ])('a system prompt that cannot be applied is refused: %j', async (systemPrompt) => {
    const agent = await startAgent({ newSession: false });
    const opening = agent.request('session/new', { cwd: agent.cwd, mcpServers: [], systemPrompt });
    await expect(opening).rejects.toMatchObject({ code: -32602 });
  });

  test('one with only the older terminal sign-in gets a command to run', () => {
    const hello = { protocolVersion: 1, clientCapabilities: { _meta: { 'terminal-auth': true } } };
    const [method] = handshake({ terminalSetup: true }, hello, []).authMethods;
    expect(method._meta['terminal-auth']).toMatchObject({
      command: process.execPath,
      args: [process.argv[1], '--setup'],
    });
  });

  test.each(['additionalDirectories', 'cwd'])('an empty chat stays when it is resumed with other %s', async (field) => {
    const agent = await startAgent();
    await agent.setMode('plan');
    const change = field === 'cwd' ? { cwd: agent.home } : { additionalDirectories: [agent.home] };
    const { modes } = await agent.call('session/resume', { cwd: agent.cwd, ...change });
    expect([modes.currentModeId, (await agent.prompt('go')).stopReason]).toEqual(['plan', 'end_turn']);
  });

  test("one that offers compactions gets ACP's updates, live and in a replay", async () => {
    const agent = await startAgent({ capabilities: { session: { compaction: {} } } });
    await agent.prompt('go');
    agent.zai.scriptSide({ hold: true }, { text: 'The gist.' });
    const stopped = agent.prompt('/compact');
    await vi.waitUntil(() => agent.zai.sideRequests.some((body) => body.messages[0].content.startsWith('Summarize')));
    await agent.cancel();
    await stopped;
    await agent.prompt('/compact');
    await agent.load(agent.sessionId);
    expect(agent.ofKind('compaction_update').map(({ status, summary }) => summary?.[0].text ?? status)).toEqual([
      'in_progress',
      'cancelled',
      'in_progress',
      'The gist.',
      'The gist.',
    ]);
  });
});

describe('our client, with another agent', () => {
  async function inTurn(prepare = () => {}) {
    const puppet = new PuppetAgent();
    prepare(puppet);
    const client = await startClient({ builtIn: puppet.definition });
    const chat = client.chats.active;
    chat.submit('go', false);
    await vi.waitUntil(() => puppet.prompts.length === 1);
    const shown = async (...updates) => {
      await puppet.update(...updates);
      await new Promise((resolve) => setImmediate(resolve));
      return chat.view.transcript.items.slice(1);
    };
    return { puppet, client, chat, shown };
  }

  test('shows an image, a raw result, groups of options, a cost and a cleared title', async () => {
    const group = (name) => ({ group: name, name, options: [{ value: name, name: 'Large' }] });
    const option = { id: 'm', name: 'Model', type: 'select', currentValue: 'A', options: [group('A'), group('B')] };
    const { chat, shown } = await inTurn((puppet) => (puppet.session = { configOptions: [option] }));
    const items = await shown(
      { sessionUpdate: 'agent_message_chunk', content: { type: 'image', mimeType: 'image/png', data: 'AA==' } },
      { sessionUpdate: 'tool_call', toolCallId: '1', title: 'ls', status: 'completed', rawOutput: { output: 'a.txt' } },
      { sessionUpdate: 'usage_update', used: 1, size: 9, cost: { amount: 0.25, currency: 'USD' } },
      { sessionUpdate: 'usage_update', used: 2, size: 9 },
      { sessionUpdate: 'session_info_update', title: 'Named' },
      { sessionUpdate: 'session_info_update', title: null },
    );
    expect(items).toMatchObject([{ image: 'data:image/png;base64,AA==' }, { parts: [text('a.txt')] }]);
    expect(chat.state).toMatchObject({ title: 'go', usage: { used: 2, spent: { costs: [{ amount: 0.25 }] } } });
    expect(chat.state.pickers[0].options.map(({ name }) => name)).toEqual(['Large · A', 'Large · B']);
  });

  test('shows named plans, and a compaction with its summary', async () => {
    const { chat, shown } = await inTurn();
    const checklist = (planId) => ({
      sessionUpdate: 'plan_update',
      plan: { type: 'items', planId, entries: [{ content: planId, status: 'pending', priority: 'low' }] },
    });
    const markdown = (content) => ({ sessionUpdate: 'plan_update', plan: { type: 'markdown', planId: 'm', content } });
    const chunk = (words) => ({ sessionUpdate: 'compaction_summary_chunk', compactionId: 'c', content: text(words) });
    await shown(checklist('a'), checklist('b'), { sessionUpdate: 'plan_removed', planId: 'a' });
    await shown(markdown('old'), markdown('new'), chunk('The '), chunk('gist'));
    expect([chat.state.plan.map(({ content }) => content), chat.state.wait.type]).toEqual([['b'], 'busy']);
    const items = await shown({ sessionUpdate: 'compaction_update', compactionId: 'c', status: 'completed' });
    expect(items).toMatchObject([{ parts: [text('new')] }, { kind: 'notice', summary: 'The gist' }]);
  });

  test("shows a call's last raw result, unless it has content", async () => {
    const { shown } = await inTurn();
    const update = (toolCallId, more) => ({ sessionUpdate: 'tool_call_update', toolCallId, ...more });
    const items = await shown(
      update('1', { rawOutput: 'Working' }),
      update('1', { rawOutput: '3 failed' }),
      update('1', { status: 'completed' }),
      update('2', { content: [{ type: 'content', content: text('In words') }] }),
      update('2', { rawOutput: 'raw' }),
    );
    expect(items).toMatchObject([{ parts: [text('3 failed')] }, { parts: [text('In words')] }]);
  });

  test('does not bring back a finished plan with the next one', async () => {
    const { puppet, client, chat, shown } = await inTurn();
    const checklist = (planId, status) => ({
      sessionUpdate: 'plan_update',
      plan: { type: 'items', planId, entries: [{ content: planId, status, priority: 'low' }] },
    });
    await shown(checklist('old', 'completed'));
    puppet.end();
    await client.idle();
    chat.submit('more', false);
    await vi.waitUntil(() => puppet.prompts.length === 2);
    await shown(checklist('new', 'pending'));
    expect(chat.state.plan.map(({ content }) => content)).toEqual(['new']);
  });

  test("shows a compaction's summary once when the chat is loaded again", async () => {
    const compaction = [
      { sessionUpdate: 'compaction_summary_chunk', compactionId: 'c', content: text('The gist') },
      { sessionUpdate: 'compaction_update', compactionId: 'c', status: 'completed' },
    ];
    const { puppet, client, chat, shown } = await inTurn((agent) => {
      agent.capabilities = { loadSession: true };
      agent.answers['session/load'] = () => agent.update(...compaction).then(() => ({}));
    });
    await shown(...compaction);
    puppet.end();
    await client.idle();
    await chat.reopen();
    expect(chat.view.transcript.items).toMatchObject([{ summary: 'The gist' }]);
  });

  test("shows a subagent's session in a card, and its writes and commands are the chat's", async () => {
    const { puppet, client, chat, shown } = await inTurn();
    const announce = (sessionId, state) => ({ sessionUpdate: 'subagent_update', sessionId, title: sessionId, state });
    const started = (title) => ({ sessionUpdate: 'tool_call', toolCallId: '1', title, status: 'completed' });
    const inChild = (sessionId, update) => puppet.client.notify('session/update', { sessionId, update });
    await shown(started('own'), announce('child', { state: 'running' }));
    await inChild('child', started('inner'));
    await inChild('child', announce('grandchild', { state: 'running' }));
    await inChild('grandchild', started('innermost'));
    await inChild('child', { sessionUpdate: 'agent_message_chunk', content: text('Found it.') });

    const sessionId = 'child';
    const options = [{ optionId: 'yes', kind: 'allow_once', name: 'Yes' }];
    const asked = puppet.client.request('session/request_permission', {
      sessionId,
      toolCall: { toolCallId: '1' },
      options,
    });
    const approval = await client.approval();
    expect(approval.title).toBe('inner');
    chat.approvals.decide(approval.id, 'yes');
    await asked;
    await puppet.client.request('fs/write_text_file', { sessionId, path: join(client.cwd, 'a'), content: 'text' });
    const terminal = await puppet.client.request('terminal/create', { sessionId, command: 'cp a b' });
    await puppet.client.request('terminal/wait_for_exit', { sessionId, ...terminal });
    expect(readFileSync(join(client.cwd, 'b'), 'utf8')).toBe('text');

    const items = await shown(announce('child', { state: 'idle', stopReason: 'end_turn' }));
    const inner = [{ title: 'inner' }, { title: 'grandchild', children: [{ title: 'innermost' }] }];
    expect(items).toMatchObject([
      { title: 'own' },
      { title: 'child', status: 'completed', parts: [text('Found it.')], children: inner },
    ]);
    puppet.end();
    await vi.waitFor(() => expect(chat.state.changes).toHaveLength(2));
  });

  test('does not ask one that cannot load a chat to load it for an export', async () => {
    const { puppet, client } = await inTurn();
    await expect(client.history.export('closed')).rejects.toThrow('only an open chat can be exported');
    expect(puppet.requests).toEqual([]);
  });
});
