import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeRestore } from '../../../src/protocol/changes.ts';
import { createWorld, startAgent } from '../../support/agent-harness.ts';
import { callTool } from '../../support/tool-calls.ts';

const write = (path) => ({ name: 'write_file', args: { path, content: 'x' } });
const sent = (agent): string[] => agent.zai.requests.at(-1).messages.map((message) => message.content);
const told = (report) => `<context>\n${describeRestore(report)}\n</context>`;
const section = (text: string, heading: string) => text.split(`## ${heading}\n`)[1]?.split('\n\n## ')[0];
const logLines = (agent) => readFileSync(join(agent.sessionDir, `${agent.sessionId}.jsonl`), 'utf8').split('\n');
const REVERTED = 'Files that the user reverted';

/** A chat whose first message wrote `a` and `b`, and the report that reverts `a`. */
async function chatWithFiles() {
  const agent = await startAgent();
  agent.zai.script({ calls: [write('a'), write('b')] }, { text: 'Both written.' });
  await agent.prompt('q0', { messageId: 'm0' });
  const [a, b] = [join(agent.cwd, 'a'), join(agent.cwd, 'b')];
  return { agent, a, b, revert: { id: 'r1', action: 'revert', paths: [a], stillChanged: [b] } };
}

async function compact(agent): Promise<{ text: string; input: string }> {
  await agent.prompt('/compact');
  const input = agent.zai.sideRequests.findLast((body) => body.messages[0].content.startsWith('Summarize'));
  await agent.prompt('next');
  return { text: sent(agent)[1], input: input.messages[1].content };
}

describe('the model is told of a restore', () => {
  test.each([
    ['a new message', (agent) => agent.prompt('next')],
    ['Retry', (agent) => agent.prompt([], { resume: true })],
    ['/usage and a message', (agent) => agent.prompt('/usage').then(() => agent.prompt('next'))],
  ])('after %s, once, in a request that extends the last', async (_, goOn) => {
    const { agent, revert } = await chatWithFiles();
    const before = sent(agent);
    expect(await agent.call('_glm/restored', revert)).toEqual({});
    await goOn(agent);
    expect(sent(agent).slice(0, before.length + 2)).toEqual([...before, 'Both written.', told(revert)]);
    expect(sent(agent).filter((text) => text === told(revert))).toHaveLength(1);
  });

  test('that is sent just before a prompt, with no wait for its answer', async () => {
    const { agent, revert } = await chatWithFiles();
    await Promise.all([agent.call('_glm/restored', revert), agent.prompt('next')]);
    expect(sent(agent)).toContain(told(revert));
  });

  test('once, though it is reported again after a restart and to a closed chat', async () => {
    const { agent, revert } = await chatWithFiles();
    await Promise.all([agent.call('_glm/restored', revert), agent.call('_glm/restored', revert)]);
    await agent.stop();
    const again = await startAgent({ world: agent.world, newSession: false });
    await again.request('_glm/restored', { sessionId: agent.sessionId, ...revert });
    await again.load(agent.sessionId);
    await again.call('_glm/restored', revert);
    await again.prompt('next');
    expect(sent(again).filter((text) => text === told(revert))).toHaveLength(1);
    expect(logLines(again).filter((line) => line.startsWith('{"type":"restore"'))).toHaveLength(1);
  });

  test('after an edit-and-resend drops the messages around it', async () => {
    const { agent, revert } = await chatWithFiles();
    await agent.prompt('q1', { messageId: 'm1' });
    await agent.call('_glm/restored', revert);
    await agent.prompt('q2');
    await agent.call('_glm/rewind', { messageId: 'm1' });
    await agent.prompt('q1 again');
    expect(sent(agent).slice(-3)).toEqual(['Both written.', told(revert), 'q1 again']);
  });

  test('in its place after a rewind is undone, which it does not prevent', async () => {
    const { agent, revert, a, b } = await chatWithFiles();
    const rewind = { id: 'r2', action: 'rewind', paths: [b], stillChanged: [] };
    const undo = { id: 'r3', action: 'undo', paths: [a, b], stillChanged: [a, b] };
    await agent.call('_glm/restored', revert);
    agent.zai.script({ text: 'a1' });
    await agent.prompt('q1');
    await agent.call('_glm/rewind', { messageId: 'm0' });
    await agent.call('_glm/restored', rewind);
    await agent.call('_glm/undo_rewind');
    await agent.call('_glm/restored', undo);
    await agent.call('session/close');
    await agent.load(agent.sessionId);
    await agent.prompt('next');
    expect(sent(agent).slice(-7)).toEqual([
      'Both written.',
      told(revert),
      'q1',
      'a1',
      told(rewind),
      told(undo),
      'next',
    ]);
  });

  test('that lies inside a refused turn, whose note leaves the file out', async () => {
    const { agent, revert, b } = await chatWithFiles();
    await agent.call('_glm/restored', revert);
    agent.zai.script({ text: 'No', finish: 'sensitive' });
    expect((await agent.prompt([], { resume: true })).stopReason).toBe('refusal');
    await agent.prompt('next');
    expect(sent(agent).slice(1)).toEqual([told(revert), expect.stringContaining(`changed: ${b}\n`), 'next']);
  });

  test('in a fork from before it, since the files are shared', async () => {
    const { agent, revert } = await chatWithFiles();
    await agent.prompt('q1', { messageId: 'm1' });
    await agent.call('_glm/restored', revert);
    const fork = await agent.call('session/fork', { cwd: agent.cwd, _meta: { glm: { beforeMessageId: 'm1' } } });
    agent.sessionId = fork.sessionId;
    await agent.prompt('next');
    expect(sent(agent).slice(-3)).toEqual(['Both written.', told(revert), 'next']);
  });
});

test('a restored file must be read again before it is rewritten', async () => {
  const { agent, revert } = await chatWithFiles();
  await agent.call('_glm/restored', revert);
  expect(await callTool(agent, 'write_file', { path: 'a', content: 'y' })).toMatch(/you have not read it/);
  expect(await callTool(agent, 'write_file', { path: 'b', content: 'y' })).toMatch(/^Changed b/);
});

describe('a summary', () => {
  test('knows of a revert, and so does each later one', async () => {
    const { agent, revert, a, b } = await chatWithFiles();
    await agent.call('_glm/restored', revert);
    const [first, second] = [await compact(agent), await compact(agent)];
    expect(first.text).toContain(describeRestore(revert));
    for (const { text, input } of [first, second]) {
      expect(text.split('\n')[0]).toContain('apart from what the user reverted');
      expect(section(text, 'Files already changed')).toBe(b);
      expect(section(text, REVERTED).split('\n').slice(1)).toEqual([a]);
      expect(section(input, REVERTED).split('\n').slice(1)).toEqual([a]);
    }
  });

  test('knows of a revert that came after the last one, of its undo, and of work done again', async () => {
    const { agent, a, b } = await chatWithFiles();
    expect(section((await compact(agent)).text, 'Files already changed')).toBe(`${a}\n${b}`);
    await agent.call('_glm/restored', { id: 'r1', action: 'revert', paths: [a, b], stillChanged: [] });
    const reverted = (await compact(agent)).text;
    expect(section(reverted, 'Files already changed')).toBeUndefined();
    expect(section(reverted, REVERTED).split('\n').slice(1)).toEqual([a, b]);

    await callTool(agent, 'edit_file', { path: 'a', edits: [{ old_text: 'x', new_text: 'y' }] });
    const undo = { id: 'r2', action: 'undo', paths: [b], stillChanged: [a, b] };
    await agent.call('_glm/restored', undo);
    const undone = (await compact(agent)).text;
    expect(undone).toContain(describeRestore(undo));
    expect(section(undone, 'Files already changed')).toBe(`${a}\n${b}`);
    expect(section(undone, REVERTED).split('\n').slice(1)).toEqual([`${a} (changed again since)`]);
  });
});

describe('the version of the log', () => {
  const versions = (agent) =>
    logLines(agent).flatMap((line) => /^{"type":"chat","version":(\d+)/.exec(line)?.[1] ?? []);

  async function openFixture(version: string, double = {}) {
    const world = await createWorld(double);
    cpSync(join(import.meta.dirname, '../../fixtures/chat-log', version), world.sessionDir, { recursive: true });
    const agent = await startAgent({ world, newSession: false });
    await agent.load('sample');
    return agent;
  }

  test('is 4 in a new chat', async () => {
    const { agent, revert } = await chatWithFiles();
    await agent.call('_glm/restored', revert);
    expect(versions(agent)).toEqual(['4']);
  });

  test('stays 1 until the first restore, and is raised once, just ahead of it', async () => {
    const agent = await openFixture('v1');
    await agent.prompt('more');
    expect(versions(agent)).toEqual(['1']);
    const report = { action: 'revert', paths: ['/project/sum.js'], stillChanged: [] };
    await agent.call('_glm/restored', { id: 'r1', ...report });
    await agent.call('_glm/restored', { id: 'r2', ...report });
    await agent.call('session/close');
    await agent.load('sample');
    await agent.call('_glm/restored', { id: 'r3', ...report });
    expect(versions(agent)).toEqual(['1', '4']);
    const firstRestore = logLines(agent).findIndex((line) => line.startsWith('{"type":"restore"'));
    expect(JSON.parse(logLines(agent)[firstRestore - 1])).toMatchObject({ type: 'chat', version: 4 });
  });

  test('a log of version 2 opens whole', async () => {
    const agent = await openFixture('v2', { host: 'openrouter', extraModels: ['z-ai/glm-5.3'] });
    expect(agent.notices()).toEqual([expect.stringContaining('summarized')]);
    expect(agent.cards().at(-1)._meta.glm.observed.changes).toMatchObject([{ kind: 'moved' }]);
    agent.settings.connections = [
      { name: 'router', baseUrl: agent.zai.baseUrl, apiKey: agent.zai.apiKey, host: 'openrouter' },
    ];
    await agent.prompt('more');
    expect(sent(agent).join('\n')).toMatch(/Stored summary[^]*moved sum.js[^]*reverted your changes[^]*more/);
  });
});
