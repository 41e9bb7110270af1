import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { safeName } from '../../../src/agent/mcp/schema.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { supportProgram } from '../../support/built.ts';
import { isRunning } from '../../support/is-running.ts';
import { callTool, runCommand, warningOf } from '../../support/tool-calls.ts';

const SOON = { timeout: 20_000 };
const NOTHING = { changes: [], total: 0 };
const command = (line) => ({ name: 'run_command', args: { command: line } });
const fail = () => Promise.reject(new Error('no room'));

/** A client that watches. A test may replace `start`, `end` and `covers`; `calls` is their order. */
async function startWatched(options: object = {}) {
  const watch = { calls: [], start: () => ({ watchId: 'w1' }), end: () => NOTHING, covers: () => true };
  const handlers = {
    '_glm/watch/start'() {
      watch.calls.push('start');
      return watch.start();
    },
    '_glm/watch/end'({ watchId }) {
      watch.calls.push(`end ${watchId}`);
      return watch.end();
    },
    '_glm/undo/covers': async ({ paths }) => ({ covered: await Promise.all(paths.map((path) => watch.covers(path))) }),
  };
  const capabilities = { session: { notices: {} }, _meta: { glm: { events: true, methods: Object.keys(handlers) } } };
  const agent = await startAgent({ handlers, capabilities, ...options });
  return { agent, watch, at: (name) => join(agent.cwd, name) };
}

describe('a command', () => {
  test('runs inside a watch that starts after its approval', async () => {
    const { agent, watch, at } = await startWatched();
    const made = [];
    agent.onPermission = (request) => {
      watch.calls.push('asked');
      return choose('allow_once')(request);
    };
    watch.start = () => {
      made.push(existsSync(at('made')));
      return { watchId: 'w1' };
    };
    watch.end = () => {
      made.push(existsSync(at('made')));
      return NOTHING;
    };
    expect(await runCommand(agent, 'touch made')).toBe('[No output.]\n[Exit code 0]');
    expect(watch.calls).toEqual(['asked', 'start', 'end w1']);
    expect(made).toEqual([false, true]);
    expect(agent.cards()[0]._meta.glm).not.toHaveProperty('observed');
  });

  test('has its changes told to the model, logged, and shown on its card in a replay too', async () => {
    const { agent, watch, at } = await startWatched();
    const changes = [
      { kind: 'moved', from: at('a.js'), path: at('b.js') },
      { kind: 'changed', path: at('c.js') },
      { kind: 'deleted', path: at('old'), folder: true },
    ];
    watch.end = () => ({ changes, total: 3 });
    expect(await runCommand(agent, 'exit 3')).toBe(
      '[No output.]\n[Exit code 3]\n[Files changed: moved a.js to b.js; changed c.js; deleted old/]',
    );
    expect(agent.cards()[0]._meta.glm).toEqual({ confinement: 'none', exitCode: 3, observed: { changes, total: 3 } });
    const log = readFileSync(join(agent.sessionDir, `${agent.sessionId}.jsonl`), 'utf8');
    const result = JSON.parse(log.split('\n').find((line) => line.startsWith('{"type":"result"')));
    expect(result.changed).toEqual(['a.js', 'b.js', 'c.js', 'old'].map(at));

    await agent.call('session/close');
    agent.updates.length = 0;
    await agent.load(agent.sessionId);
    expect(agent.cards()[0]._meta.glm.observed).toEqual({ changes, total: 3 });
  });

  test('with much output and many changes keeps a short, whole list after the cut', async () => {
    const { agent, watch, at } = await startWatched({ settings: { contextTokens: 12_000 } });
    const changes = Array.from({ length: 200 }, (_, index) => ({ kind: 'created', path: at(`file-${index}`) }));
    watch.end = () => ({ changes, total: 5000 });
    const result = await runCommand(agent, 'printf "%060d\\n" $(seq 200)');
    expect(result).toContain('characters left out');
    expect(result.split('\n').at(-1)).toMatch(/^\[Files changed: (created file-\d+; ){20}and 4980 more\]$/);
  });

  test('that keeps failing is noticed as a loop, though it rewrites a file each time', async () => {
    const { agent, watch, at } = await startWatched();
    watch.end = () => ({ changes: [{ kind: 'changed', path: at('report') }], total: 1 });
    agent.zai.script(...Array(6).fill({ calls: [command('exit 1')] }));
    await agent.prompt('go');
    expect(agent.notices()).toEqual([expect.stringContaining('kept repeating')]);
    expect(watch.calls).toHaveLength(8);
  });

  test.each([
    ['start fails', { start: fail }, ['start', 'start']],
    ['end fails', { end: fail }, ['start', 'end w1', 'start', 'end w1']],
    ['end has the wrong shape', { end: () => ({}) }, ['start', 'end w1', 'start', 'end w1']],
  ])('keeps its result when %s, with one warning', async (_, fault, calls) => {
    const { agent, watch } = await startWatched();
    Object.assign(watch, fault);
    expect(await runCommand(agent, 'echo one')).toBe('one\n[Exit code 0]');
    expect(await runCommand(agent, 'echo two')).toBe('two\n[Exit code 0]');
    expect(watch.calls).toEqual(calls);
    expect(agent.notices()).toEqual([expect.stringContaining('undo may miss')]);
  });

  test('that cannot start still ends its watch', async () => {
    const { agent, watch } = await startWatched();
    expect(await runCommand(agent, 'true', { cwd: 'missing' })).toMatch(/does not exist/);
    expect(watch.calls).toEqual(['start', 'end w1']);
  });
});

describe('Stop', () => {
  test('ends the wait for the start, the command never runs, and a late watch is ended', async () => {
    const { agent, watch, at } = await startWatched();
    const started = Promise.withResolvers();
    watch.start = () => {
      void agent.cancel();
      return started.promise;
    };
    agent.zai.script({ calls: [command('touch made')] });
    expect((await agent.prompt('go')).stopReason).toBe('cancelled');
    started.resolve({ watchId: 'late' });
    await vi.waitFor(() => expect(watch.calls).toEqual(['start', 'end late']), SOON);
    await agent.prompt('next');
    expect(agent.toolResults()).toEqual(['Not run: the user stopped the turn.']);
    expect([existsSync(at('made')), agent.notices()]).toEqual([false, []]);
  });

  test('ends the watch once the process has gone, and the model hears what it changed', async () => {
    const { agent, watch, at } = await startWatched();
    let running;
    watch.end = () => {
      running = isRunning(Number(agent.read('pid')));
      return { changes: [{ kind: 'created', path: at('pid') }], total: 1 };
    };
    agent.zai.script({ calls: [command('trap "sleep 0.2; exit" TERM; echo $$ > pid; sleep 60 & wait')] });
    const turn = agent.prompt('go');
    await vi.waitFor(() => expect(agent.read('pid')).toMatch(/\d\n/), SOON);
    await agent.cancel();
    await turn;
    expect(running).toBe(false);
    await agent.prompt('next');
    expect(agent.toolResults()[0]).toMatch(/stopped the command\.\]\n\[Files changed: created pid\]$/);
  });
});

test('an MCP tool is watched', async () => {
  const fix = { command: process.execPath, args: [supportProgram('mcp-fixture')] };
  const { agent, watch, at } = await startWatched({ settings: { mcpServers: { fix } } });
  const state = async () => (await agent.request('_glm/mcp/status', { cwd: agent.cwd })).servers[0].state;
  await expect.poll(state, SOON).toBe('running');
  watch.end = () => ({ changes: [{ kind: 'changed', path: at('db') }], total: 1 });
  expect(await callTool(agent, safeName('fix', 'say.pid'), {})).toMatch(/^\d+\n\[Files changed: changed db\]$/);
});

test('manage_command is watched when it waits or stops; a read, a file tool and a rejected command are not', async () => {
  const { agent, watch } = await startWatched();
  const [, handle] = /handle "(\w+)"/.exec(await runCommand(agent, 'sleep 60', { timeout: 0.1 }));
  const watched = async (name, args) => {
    watch.calls.length = 0;
    await callTool(agent, name, args);
    return watch.calls;
  };
  expect(await watched('manage_command', { handle })).toEqual([]);
  expect(await watched('manage_command', { handle, wait: 0.1 })).toEqual(['start', 'end w1']);
  expect(await watched('manage_command', { handle, stop: true })).toEqual(['start', 'end w1']);
  expect(await watched('write_file', { path: 'a', content: 'x' })).toEqual([]);
  agent.onPermission = choose('reject_once');
  expect(await watched('run_command', { command: 'touch b' })).toEqual([]);
});

describe('the warning on a removal, which is rejected', () => {
  async function warningFor(agent, line: string) {
    agent.onPermission = choose('reject_once');
    await runCommand(agent, line);
    return warningOf(agent.permissions.at(-1));
  }

  test.each([
    ['rm a', 'This deletes a.'],
    ['rm -r a build', 'This deletes a, build and everything in it. Undo will not bring back build.'],
    ['cd sub && rm build', 'This deletes build.'],
    ['rm a *.log', 'This deletes a, *.log for good.'],
    ['rm build *.log', 'This deletes build, *.log for good. Undo will not bring back build.'],
    ['ls | xargs rm a', 'This deletes a for good.'],
  ])('%s', async (line, warning) => {
    const { agent, watch, at } = await startWatched({ files: { 'sub/a': '' } });
    watch.covers = (path) => path !== at('build');
    expect(await warningFor(agent, line)).toBe(warning);
  });

  test('promises no undo where the client has none, or cannot tell', async () => {
    const { agent, watch } = await startWatched();
    watch.covers = fail;
    for (const each of [agent, await startAgent({ localTools: false, capabilities: { terminal: true } })]) {
      expect(await warningFor(each, 'rm a')).toBe('This deletes a. Undo will not bring back a.');
    }
  });
});
