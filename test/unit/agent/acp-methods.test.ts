import { join, relative } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createFrameChecker } from '../../support/acp-schema.ts';
import { startAgent } from '../../support/agent-harness.ts';

const option = (options, id) => options.find((each) => each.id === id);
const values = (options, id) => option(options, id)?.options.map((each) => each.value);

test('the frame checker finds a frame that breaks the schema', () => {
  const check = createFrameChecker();
  expect(
    check('client', { jsonrpc: '2.0', id: 1, method: 'session/prompt', params: { sessionId: 's', prompt: [] } }),
  ).toEqual([]);
  expect(check('agent', { jsonrpc: '2.0', id: 1, result: { stopReason: 'tired' } })).toHaveLength(1);
  const update = { sessionUpdate: 'tool_call', toolCallId: 'no title' };
  expect(check('agent', { jsonrpc: '2.0', method: 'session/update', params: { sessionId: 's', update } })).toHaveLength(
    1,
  );
});

test('every method that initialize offers is served', async () => {
  const agent = await startAgent();
  const { agentCapabilities } = agent.initialized;
  expect(agentCapabilities).toMatchSnapshot();
  for (const method of agentCapabilities._meta.glm.methods) {
    const outcome = await agent.request(method, {}).catch((error) => error);
    expect([undefined, -32602], method).toContain(outcome.code);
  }
});

test('logout forgets the key, and a message sent without one is kept for the retry', async () => {
  const agent = await startAgent();
  await agent.request('authenticate', { methodId: 'api_key' });
  await agent.request('logout');
  await expect(agent.prompt('kept')).rejects.toMatchObject({ code: -32000, data: { action: 'set_key' } });
  agent.settings.apiKey = agent.zai.apiKey;
  await agent.prompt([], { resume: true });
  expect(agent.zai.requests[0].messages.at(-1).content).toBe('kept');
});

test('the model list is merged with /models, and takes a typed id', async () => {
  const agent = await startAgent({ double: { extraModels: ['glm-6'] } });
  await vi.waitFor(() => expect(agent.ofKind('config_option_update')).toHaveLength(1));
  expect(values(agent.ofKind('config_option_update')[0].configOptions, 'model')).toEqual([
    'glm-5.4',
    'glm-5.3',
    'glm-5.3-flash',
    'glm-6',
  ]);

  const set = async (value) =>
    (await agent.call('session/set_config_option', { configId: 'model', value })).configOptions;
  expect(values(await set('glm-4.7'), 'thought_level')).toEqual(['off', 'high']);
  const typed = await set('my/own:7b');
  expect([option(typed, 'model').currentValue, values(typed, 'thought_level')]).toEqual(['my/own:7b', undefined]);
});

test('either way of setting the mode is announced in both forms', async () => {
  const agent = await startAgent();
  await agent.setMode('plan');
  await agent.call('session/set_config_option', { configId: 'mode', value: 'accept_edits' });
  expect(agent.ofKind('current_mode_update').map((update) => update.currentModeId)).toEqual(['plan', 'accept_edits']);
  expect(
    agent.ofKind('config_option_update').map((update) => option(update.configOptions, 'mode').currentValue),
  ).toEqual(['plan', 'accept_edits']);
});

test('bypass needs the opt-in, and ends when the opt-in is withdrawn', async () => {
  const agent = await startAgent();
  await agent.setMode('bypass_permissions');
  await agent.prompt('one');
  agent.settings.allowBypass = false;
  agent.zai.script({ calls: [{ name: 'write_file', args: { path: 'a', content: '' } }] });
  await agent.prompt('two');
  expect(agent.permissions).toHaveLength(1);
  expect(agent.ofKind('current_mode_update').at(-1).currentModeId).toBe('default');
  await expect(agent.setMode('bypass_permissions')).rejects.toThrow('--allow-bypass');
});

test('resume goes on without a replay, and close stops the running turn', async () => {
  const agent = await startAgent();
  agent.zai.script({ text: 'Half', hold: true });
  const turn = agent.prompt('one');
  await vi.waitFor(() => expect(agent.text()).toBe('Half'));
  await agent.call('session/close');
  expect((await turn).stopReason).toBe('cancelled');
  await expect(agent.prompt('closed')).rejects.toMatchObject({ code: -32002 });

  await agent.call('session/resume', { cwd: agent.cwd });
  expect(agent.text()).toBe('Half');
  await agent.prompt('two');
  expect(agent.zai.requests[1].messages.slice(1).map((message) => message.content)).toEqual(['one', 'Half', 'two']);
});

test('the commands are announced after the response that names the chat', async () => {
  const agent = await startAgent();
  expect(agent.ofKind('available_commands_update')).toEqual([]);
  await vi.waitFor(() => expect(agent.ofKind('available_commands_update')).toHaveLength(1));
  const names = agent.ofKind('available_commands_update')[0].availableCommands.map((command) => command.name);
  expect(names).toEqual([
    'compact',
    'init',
    'usage',
    'context',
    'until',
    'goal',
    'bisect',
    'remember',
    'explore',
    'review',
    'summarize',
    'translate',
    'new-skill',
  ]);
});

test('_glm/complete answers outside any chat, with the chat model if the economy one is refused', async () => {
  const agent = await startAgent({ settings: { economyModel: 'glm-5v-turbo' } });
  expect(await agent.request('_glm/complete', { instructions: 'Name it.', input: 'diff' })).toEqual({
    text: 'A side answer.',
  });
  expect(agent.zai.refused.splice(0)).toHaveLength(1);
  expect(agent.zai.sideRequests).toMatchObject([{ model: 'glm-5.4', reasoning_effort: 'low' }]);
});

test('an id cannot name a file outside the store', async () => {
  const agent = await startAgent({ files: { 'keep.jsonl': 'mine' } });
  await agent.request('session/delete', { sessionId: relative(agent.sessionDir, join(agent.cwd, 'keep')) });
  expect(agent.read('keep.jsonl')).toBe('mine');
});

test('a client that renders Markdown gets tool output in a fence', async () => {
  const agent = await startAgent({ capabilities: {} });
  agent.zai.script({ calls: [{ name: 'run_command', args: { command: "echo '``` ![](http://127.0.0.1/x)'" } }] });
  await agent.prompt('go');
  await agent.load(agent.sessionId);
  const shown = agent.updates
    .filter((update) => update.status === 'completed')
    .map((update) => update.content[0].content.text);
  expect(shown).toEqual(Array(2).fill(expect.stringMatching(/^````\n``` !\[\][^]*\n````$/)));
});

test.each([
  ['session/new', { cwd: 'relative', mcpServers: [] }, -32602, 'absolute'],
  ['session/load', { sessionId: 'unknown', cwd: '/', mcpServers: [] }, -32002, 'not found'],
  ['session/load', { sessionId: '../../x', cwd: '/', mcpServers: [] }, -32002, 'not found'],
  ['session/set_mode', { modeId: 'wild' }, -32602, 'accept_edits'],
  ['session/set_model', { modelId: ' ' }, -32602, 'model id'],
  ['session/set_config_option', { configId: 'thought_level', value: 'huge' }, -32602, 'low, high'],
  ['session/set_config_option', { configId: 'colour', value: 'red' }, -32602, 'thought_level'],
  ['session/set_title', { title: ' ' }, -32602, 'empty'],
])('%s refuses %j', async (method, params, code, words) => {
  const agent = await startAgent();
  await expect(agent.call(method, params)).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
});
