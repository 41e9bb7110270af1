import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { findResources, readResource } from '../../../src/client/chat/resources.ts';
import { SOON, startWithServers, trackerForTest } from '../../support/mcp-harness.ts';

async function start({ extraTools = 0, ...options } = {}) {
  const tracker = await trackerForTest({ extraTools });
  return { tracker, ...(await startWithServers({ t: { url: `${tracker.origin}/mcp` } }, options)) };
}

const through = (tool: string, args?: unknown) => ['call_mcp_tool', { server: 't', tool, arguments: args }] as const;

describe('results', () => {
  test('instructions and structured content reach the model, and progress the card', async () => {
    const { call, told, tracker, begin, result, chats } = await start();
    expect(await call('mcp__t__count')).toBe('Counted.\n{"open":7}');
    expect(told()).toContain('Ticket ids start with T-.');
    const { promise, resolve } = Promise.withResolvers<void>();
    tracker.gate = promise;
    begin('mcp__t__export');
    await expect
      .poll(() => chats.active.view.transcript.last.parts, SOON)
      .toEqual([{ type: 'text', text: 'Packing (1/4)' }]);
    resolve();
    expect(await result()).toBe('Exported.');
  });
});

describe('many tools', () => {
  test('200 tools grow the first request by at most 2 KB, and each can be found and called', async () => {
    const bare = await startWithServers({});
    await bare.say('Hello');
    const { say, zai, call } = await start({ extraTools: 196 });
    await say('Hello');
    const growth = JSON.stringify(zai.requests[0]).length - JSON.stringify(bare.zai.requests[0]).length;
    expect(growth).toBeLessThanOrEqual(2000);

    const found = await call('find_mcp_tools', { query: 'closing tickets close' });
    expect(JSON.parse(found.split('\n')[0])).toMatchObject({ tool: 'close_ticket', arguments: { required: ['id'] } });
    expect(found).toContain('Ticket ids start with T-.');
    expect(await call('find_mcp_tools')).toContain('report_195');
    expect(await call(...through('close_ticket', '{"id":"4"}'))).toBe('Closed 4');
    expect(await call('mcp__t__report_150', { since: 'May' })).toBe('Report 150');
    expect(await call(...through('close_ticket'))).toMatch(/^Not run. close_ticket needs id/);
    expect(await call(...through('close_tickets'))).toMatch(/no tool named[^]*"close_ticket"/);
    expect(zai.requests.at(-1).tools).toEqual(zai.requests[0].tools);
  });

  test('approvals, rules and plan mode see the real tool', async () => {
    const { begin, call, result, chats, approval } = await start({
      extraTools: 60,
      settings: { defaultMode: 'default' },
    });
    const chat = chats.active;
    begin(...through('close_ticket', { id: 1 }));
    const card = await approval();
    expect(card).toMatchObject({ title: 't: close_ticket', rules: ['MCP tool t/close_ticket'] });
    chat.approvals.decide(card.id, card.options.find(({ kind }) => kind === 'allow_always').optionId);
    await result();
    expect(await call('mcp__t__close_ticket', { id: 2 })).toBe('Closed 2');
    begin(...through('count'));
    chat.approvals.decide((await approval()).id);
    expect(await result()).not.toContain('Counted');
    await chat.pick(chat.view.controls.find('mode').id, 'plan');
    begin(...through('close_ticket', { id: 3 }));
    await expect.poll(() => JSON.stringify(chat.view.transcript.items), SOON).toContain('Plan mode changes nothing');
  });

  test('a nested skill reaches the tools that it names, and no others', async () => {
    const { write, zai, say } = await start({ extraTools: 200 });
    const skill = (name: string, tools: string) =>
      `---\nname: ${name}\ndescription: Works\ntools: ${tools}\n---\nWork.`;
    const seen = (at: number) => zai.requests.at(at).tools.map((tool) => tool.function.name);
    const reports = Array.from({ length: 41 }, (_, at) => `mcp__t__report_${at}`).join(', ');
    write({
      '.agents/skills/one/SKILL.md': skill('one', 'mcp__t__count'),
      '.agents/skills/many/SKILL.md': skill('many', reports),
    });
    zai.script({ text: 'Nothing to do.' }, { text: 'Done.' });
    await say('/one');
    expect(seen(-2)).toEqual(['mcp__t__count']);

    const calls = [through('report_1', { since: 'May' }), through('count')].map(([name, args]) => ({ name, args }));
    zai.script({ calls }, { text: 'Reported.' }, { text: 'Done.' });
    await say('/many');
    expect(seen(-2)).toEqual(['find_mcp_tools', 'call_mcp_tool']);
    const results = zai.requests.at(-2).messages.filter(({ role }) => role === 'tool');
    expect(results.map(({ content }) => content)).toEqual(['Report 1', expect.stringContaining('not among the tools')]);
  });

  test('a server that comes in the middle of a turn is used in it, and the prefix stays', async () => {
    const tracker = await trackerForTest();
    const { promise, resolve } = Promise.withResolvers<void>();
    tracker.gate = promise;
    const client = await startWithServers({ t: { url: `${tracker.origin}/mcp` } }, { wait: false });
    client.begin(...through('close_ticket', { id: 5 }));
    await vi.waitUntil(() => client.zai.requests[0], SOON);
    resolve();
    expect(await client.result()).toBe('Closed 5');
    await client.say('Again');
    const [first, last] = [client.zai.requests[0], client.zai.requests.at(-1)];
    expect([last.tools, last.messages.slice(0, first.messages.length)]).toEqual([first.tools, first.messages]);
    expect(client.told()).toContain('t (4 tools, resources)');
    expect(client.notices()).toEqual([]);
  });

  test("a chat's first server, and a tool that a server adds, need no new chat", async () => {
    const tracker = await trackerForTest();
    const { say, settings, call, status } = await startWithServers({});
    await say('Hello');
    settings.mcpServers = { t: { url: `${tracker.origin}/mcp` } };
    expect(await call(...through('count'))).toContain('Counted.');
    tracker.servers[0].registerTool('fresh', {}, () => ({ content: [{ type: 'text', text: 'New.' }] }));
    await expect.poll(status, SOON).toMatchObject([{ tools: 5 }]);
    expect(await call(...through('fresh'))).toBe('New.');
  });
});

describe('prompts', () => {
  test('a prompt is a slash command with arguments', async () => {
    const { chats, say, told, lines } = await start();
    await expect
      .poll(() => chats.active.state.commands, SOON)
      .toContainEqual({ name: 'mcp__t__triage', description: 'Triage a ticket', hint: 'id [focus]' });
    await say('/mcp__t__triage "T 1" speed and cost');
    expect(told()).toContain('Triage ticket T 1, looking at speed and cost.');
    expect(lines()[0]).toBe('user: /mcp__t__triage "T 1" speed and cost');
  });

  test('a missing argument is asked for, and neither a refusal, Stop nor a wrong name costs a request', async () => {
    const { chats, say, form, answer, told, zai, notices } = await start();
    await Promise.all([say('/mcp__t__triage'), form().then((card) => answer(card))]);
    await say('/mcp__t__nothing');
    expect(notices().join()).toMatch(/No running MCP server has the prompt/);
    await Promise.all([say('/mcp__t__triage'), form().then(() => chats.active.stop())]);
    expect(zai.requests).toEqual([]);
    await Promise.all([say('/mcp__t__triage'), form().then((card) => answer(card, { id: 'T-2' }))]);
    expect(told()).toContain('Triage ticket T-2, looking at anything.');
    expect(told()).not.toContain('/mcp__t__triage');
  });

  test('a prompt sent into a running turn gets a turn of its own', async () => {
    const { chats, begin, form, answer, told } = await start();
    begin('mcp__t__file_ticket');
    const card = await form();
    chats.active.submit('/mcp__t__triage T-3', true);
    answer(card);
    await expect.poll(told, SOON).toContain('Triage ticket T-3');
  });
});

describe('resources', () => {
  test('the user mentions one, and the model finds and reads one', async () => {
    const { chats, say, told, call } = await start();
    const chat = chats.active;
    await expect.poll(() => findResources(chat, 'hand'), SOON).toMatchObject([{ label: 't:handbook' }]);
    chat.outbox.attach(await readResource(chat, (await findResources(chat, 't:'))[0]));
    await say('Read this.');
    expect(told()).toContain('Bugs come before features.');
    expect(await call('find_mcp_tools', { query: 'handbook' })).toContain('t: tracker://handbook');
    expect(await call('read_mcp_resource', { server: 't', uri: 'tracker://handbook' })).toBe(
      'Bugs come before features.',
    );
    expect(await call('read_mcp_resource', { server: 't', uri: 'tracker://none' })).toMatch(/not found/);
  });
});

describe('forms', () => {
  const TICKET = { title: 'Slow start', team: 'core', points: 3, labels: ['bug'], urgent: true };

  test('only valid values reach the server, and so does a refusal', async () => {
    const { begin, form, answer, result } = await start();
    begin('mcp__t__file_ticket');
    const card = await form();
    expect(card.body).toBe('The MCP server t asks: What should the **ticket** say?');
    for (const wrong of [{ title: 'ab' }, { points: 9 }, { points: 1.5 }, { team: 'other' }, { labels: ['x'] }])
      expect(() => answer(card, { ...TICKET, ...wrong })).toThrow('Check the field');
    answer(card, { ...TICKET, stray: 1 });
    expect(JSON.parse(await result())).toEqual({ action: 'accept', content: TICKET });
    begin('mcp__t__file_ticket');
    answer(await form());
    expect(JSON.parse(await result())).toEqual({ action: 'decline' });
  });

  test('Stop, and a restart of the server, take the form away', async () => {
    const { begin, form, chats, idle, call, cwd, result, zai } = await start();
    begin('mcp__t__file_ticket');
    await form();
    await chats.active.link.request('_glm/mcp/restart', { cwd, name: 't' });
    expect(await result()).toContain('The MCP server t failed');
    begin('mcp__t__file_ticket');
    await form();
    chats.active.stop();
    await idle();
    expect(chats.active.state.approvals).toEqual([]);
    zai.reset();
    expect(await call('mcp__t__count')).toContain('Counted.');
  });

  test('two chats each get their own form', async () => {
    const { chats, zai, form, answer, idle } = await start();
    const ask = { calls: [{ name: 'mcp__t__file_ticket', args: {} }] };
    zai.script(ask, ask);
    const first = chats.active;
    first.submit('One', false);
    const firstCard = await form(first);
    const second = await chats.show({ agentId: first.link.definition.id });
    second.submit('Two', false);
    answer(await form(second), undefined, second);
    await idle(second);
    expect(first.attention).toBe('waiting');
    answer(firstCard, TICKET, first);
    await idle(first);
    expect(JSON.stringify(first.view.transcript.items)).toContain('Slow start');
  });

  test("a call's deadline rests while its form is open", async () => {
    const { begin, form, answer, result } = await start();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    begin('mcp__t__file_ticket');
    const card = await form();
    await vi.advanceTimersByTimeAsync(400_000);
    answer(card, TICKET);
    expect(await result()).toContain('Slow start');
  });
});

test('a hook sees a call through the fixed pair as a call of that tool, and /context lists the server', async () => {
  const { call, write, home, read, say, lines } = await start({ extraTools: 50 });
  const hooks = { PreToolUse: [{ matcher: 'mcp__t__.*', hooks: [{ command: 'cat > seen; exit 2' }] }] };
  write({ '.config/glm-agent/settings.json': JSON.stringify({ hooks }) }, home);
  expect(await call(...through('report_1', { since: 'May' }))).toMatch(/^Not run/);
  const { tool_name, tool_input } = JSON.parse(read('seen'));
  expect([tool_name, tool_input]).toEqual(['mcp__t__report_1', { since: 'May' }]);
  await say('/context');
  expect(lines().at(-1)).toMatch(/`t`, from your settings: 54 tools, 0 tokens/);
});
