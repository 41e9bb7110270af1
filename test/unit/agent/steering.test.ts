import { expect, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';

const LIST = { calls: [{ name: 'list_files' }] };
const lastRequest = (agent) => JSON.stringify(agent.zai.requests.at(-1).messages);

/** Plays a turn in which `texts` steer while the model writes `reply`. Returns whether each was taken. */
async function steerDuring(agent, reply: object, ...texts: string[]): Promise<boolean[]> {
  let answers;
  agent.zai.script(async () => {
    answers = texts.map((text) => agent.call('_glm/steer', { prompt: [{ type: 'text', text }] }));
    await agent.request('session/list');
    await agent.request('session/list');
    return reply;
  });
  await agent.prompt('go');
  return (await Promise.all(answers)).map(({ taken }) => taken);
}

test('/usage is answered at the next step, and the model never sees it', async () => {
  const agent = await startAgent();
  expect(await steerDuring(agent, LIST, '/usage')).toEqual([true]);
  expect(agent.text('user_message_chunk')).toBe('/usage');
  expect(agent.text()).toContain('- Context: ');
  expect(agent.zai.requests).toHaveLength(2);
  expect(lastRequest(agent)).not.toMatch(/\/usage|Context: /);
});

test('/compact summarizes at the next step, and keeps the newest step, the mode and a later message', async () => {
  const agent = await startAgent({ settings: { defaultMode: 'accept_edits' } });
  agent.zai.scriptSide({ text: 'The summary.' });
  agent.zai.script(LIST);
  expect(await steerDuring(agent, LIST, '/compact the API', 'in Go')).toEqual([true, true]);
  expect(agent.zai.sideRequests[0].messages[0].content).toContain('Above all keep: the API');
  expect(agent.zai.requests).toHaveLength(3);
  expect(agent.toolResults()).toHaveLength(1);
  expect(lastRequest(agent)).toMatch(/The summary\..*Accept-edits mode.*in Go/);
  expect(lastRequest(agent)).not.toContain('/compact');
});

test.each(['/compact', '/usage'])('%s is not taken by a turn that ends, and costs no request', async (text) => {
  const agent = await startAgent();
  expect(await steerDuring(agent, { text: 'Done.' }, text)).toEqual([false]);
  expect(agent.zai.requests).toHaveLength(1);
  expect(agent.ofKind('user_message_chunk')).toEqual([]);
});

test.each([
  ['/init briefly', /^Write an AGENTS.md[^]*briefly$/],
  ['/tidy now', /^<skill name="tidy">\nSort the imports[^]*now$/],
  ['/etc/hosts is wrong', /^\/etc\/hosts is wrong$/],
])('%s steers with what it stands for', async (text, expansion) => {
  const files = { '.agents/skills/tidy/SKILL.md': '---\ndescription: Tidy up\n---\nSort the imports' };
  const agent = await startAgent({ files });
  expect(await steerDuring(agent, { text: 'Done.' }, text)).toEqual([true]);
  expect(agent.zai.requests.at(-1).messages.at(-1).content).toMatch(expansion);
  expect(agent.text('user_message_chunk')).toBe(text);
});

test.each([
  [LIST, 2],
  [{ text: 'Done.' }, 1],
])('a skill that runs as another agent is left for a turn of its own (%#)', async (reply, requests) => {
  const agent = await startAgent();
  expect(await steerDuring(agent, reply, '/explore the zebra')).toEqual([false]);
  expect(agent.zai.requests).toHaveLength(requests);
  expect(lastRequest(agent)).not.toContain('zebra');
});

test('a plan is still offered after /usage steered its turn', async () => {
  const agent = await startAgent({ settings: { defaultMode: 'plan' } });
  const plan = { name: 'update_plan', args: { steps: [{ content: 'Ship', status: 'pending' }] } };
  expect(await steerDuring(agent, { calls: [plan] }, '/usage')).toEqual([true]);
  expect(agent.permissions[0].toolCall.title).toBe('Carry out this plan?');
});
