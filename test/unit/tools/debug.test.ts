import fc from 'fast-check';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { toolDefinition } from '../../../src/agent/run/tool-definition.ts';
import { debugTool } from '../../../src/agent/tools/debug.ts';
import { removeLeftovers } from '../../../src/editor/debug/leftovers.ts';
import { evaluate, reportStop } from '../../../src/editor/debug/stop-report.ts';
import { parseBreakpoint } from '../../../src/workspace/editor-tools/debug-call.ts';
import stored from '../../fixtures/agent-breakpoints/v1.json' with { type: 'json' };
import { createWorld } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { scriptedDebugger } from '../../support/scripted-debugger.ts';
import { scratchFolder } from '../../support/tool-calls.ts';

const debug = (action: string, more = {}) => ({ calls: [{ name: 'debug', args: { action, ...more } }] });
const START = debug('start', { program: 'a.js', breakpoints: ['a.js:1 if n > 1'] });

async function start(settings = {}) {
  const world = await createWorld();
  const editor = scriptedDebugger();
  const client = await startClient({ world, settings: { allowBypass: true, ...settings }, debugger: editor });
  const results = () =>
    world.zai.requests.at(-1).messages.flatMap((each) => (each.role === 'tool' ? each.content : []));
  return { ...client, editor, results };
}

describe('the debug tool', () => {
  test('costs a request at most 1,100 bytes', () => {
    const sent = { type: 'function', function: toolDefinition(debugTool) };
    expect(Buffer.byteLength(JSON.stringify(sent))).toBeLessThanOrEqual(1100);
  });

  test.each(['default', 'accept_edits', 'auto'])(
    'asks to start and to evaluate in %s, but not to step',
    async (mode) => {
      const { zai, chats, approval, idle, editor, cwd, results } = await start({ defaultMode: mode });
      zai.script(START, debug('step_over'), debug('evaluate', { expression: 'n' }), debug('stop'), { text: 'Done.' });
      chats.active.submit('Debug.', false);
      const first = await approval();
      expect(first).toMatchObject({ kind: 'command', body: 'start', modes: {} });
      expect(first.options.map(({ name }) => name)).toEqual(['Run', 'Reject']);
      expect(editor.ran).toEqual([]);
      chats.active.approvals.decide(first.id, 'allow', undefined);
      chats.active.approvals.decide((await approval()).id, 'reject', undefined);
      await idle();
      expect(editor.ran.map(({ action }) => action)).toEqual(['start', 'step_over', 'stop']);
      expect(editor.ran[0].breakpoints).toEqual([{ path: join(cwd, 'a.js'), line: 1, condition: 'n > 1' }]);
      expect(results()[2]).toContain('The user rejected');
    },
  );

  test.each([
    [{ defaultMode: 'plan' }, 'Plan mode'],
    [{ defaultMode: 'bypass_permissions', trusted: false }, 'not trusted'],
  ])('runs nothing with %j, and can still stop', async (settings, reason) => {
    const { zai, chats, editor, results } = await start(settings);
    zai.script(START, debug('continue'), debug('stop'), { text: 'Done.' });
    chats.active.submit('Debug.', false);
    await vi.waitUntil(() => zai.requests.length === 4);
    expect(results().slice(0, 2)).toEqual([expect.stringContaining(reason), expect.stringContaining(reason)]);
    expect(editor.ran.map(({ action }) => action)).toEqual(['stop']);
  });

  test('says what is wrong with a call, before anything is asked', async () => {
    const { zai, say, results, editor } = await start();
    zai.script(
      debug('start', { program: 'a.js', breakpoints: ['a.js'] }),
      debug('start', { program: 'a.js', configuration: 'Run' }),
      debug('evaluate'),
      debug('continue', { expression: 'n' }),
      { text: 'Done.' },
    );
    await say('Debug.');
    expect(results().join('\n')).toMatch(/is no breakpoint.*\n.*not both.*\n.*needs an expression.*\n.*Only evaluate/);
    expect(editor.ran).toEqual([]);
  });

  test('lists what the program wrote as it died after Stop, and what it wrote between two calls', async () => {
    const { zai, chats, idle, editor, cwd } = await start({ defaultMode: 'bypass_permissions' });
    editor.running = true;
    const writeMeanwhile = () => {
      writeFileSync(join(cwd, 'between.txt'), '');
      editor.hangs = true;
      return debug('continue');
    };
    editor.onRelease = () => writeFileSync(join(cwd, 'last.txt'), '');
    zai.script(START, writeMeanwhile);
    chats.active.submit('Debug.', false);
    await vi.waitUntil(() => editor.ran.length === 2);
    expect(existsSync(join(cwd, 'last.txt'))).toBe(false);
    chats.active.stop();
    await idle();
    editor.onRelease = () => {};
    await expect
      .poll(() => chats.active.state.changes.map(({ path }) => path).sort())
      .toEqual([join(cwd, 'between.txt'), join(cwd, 'last.txt')]);
  });

  test('a chat that closes lets go of the debugger', async () => {
    const { zai, say, chats, editor } = await start({ defaultMode: 'bypass_permissions' });
    zai.script(START, { text: 'Paused.' });
    await say('Debug.');
    const { chatId } = chats.active.project.workspace;
    expect(editor.released).toEqual([]);
    await chats.close(chats.active);
    expect(editor.released).toContain(chatId);
  });

  test('a breakpoint is read back as it was written, with a drive letter or colons in its condition', () => {
    const path = fc.constantFrom('a.js', 'C:\\my app\\a.py', 'src/if x/购物车.ts');
    const condition = fc.option(fc.stringMatching(/^[a-z]([a-z\d :?]| if |:12)*[a-z]$/), { nil: undefined });
    fc.assert(
      fc.property(path, fc.integer({ min: 1, max: 1e6 }), condition, (path, line, condition) => {
        const written = `${path}:${line}${condition ? ` if ${condition}` : ''}`;
        expect(parseBreakpoint(written)).toEqual({ path, line, condition });
      }),
    );
  });
});

describe('the report of a stop', () => {
  function adapter(path: string, answers = {}) {
    const many = (count: number, each: (index: number) => object) => Array.from({ length: count }, (_, i) => each(i));
    const all = {
      threads: () => ({ threads: [{ id: 7 }] }),
      stackTrace: () => ({ stackFrames: many(100, (id) => ({ id, name: `f${id}`, line: 2, source: { path } })) }),
      scopes: () => ({
        scopes: [
          { name: 'Locals', variablesReference: 1 },
          { name: 'Globals', variablesReference: 1 },
        ],
      }),
      variables: () => ({
        variables: many(5000, (i) => ({ name: `v${i}`, value: 'x'.repeat(9000), variablesReference: 1 })),
      }),
      evaluate: () => ({ result: '[…]', variablesReference: 1 }),
      ...answers,
    };
    const asked: string[] = [];
    const customRequest = async (command: string, args) => (asked.push(command), all[command](args));
    return { asked, session: { customRequest }, threadId: undefined, reason: 'step' };
  }

  test('is bounded in size and in requests, however deep and wide the values are', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'a b.js'), `${'y'.repeat(50_000)}\r\nhere\r\n`);
    const pause = adapter(`vscode-remote://ssh-remote%2Bbox${folder}/a%20b.js`);
    const report = await reportStop(pause, { roots: [folder] });
    expect(report).toMatch(/^Paused \(step\) at a b\.js:2 in f0\n {2}1\ty+… \(50000 characters\)\n> 2\there\nStack:/);
    expect(report).toContain('… 88 more');
    expect(report).not.toContain('Globals');
    expect(report.length).toBeLessThan(8000);
    expect(pause.asked.length).toBeLessThan(30);
    expect((await evaluate(pause.session, pause, 'big')).length).toBeLessThan(6100);
  });

  test.each([
    ['lldb', 'watch'],
    ['cppdbg', 'watch'],
    ['go', 'watch'],
    ['pwa-node', 'repl'],
    ['debugpy', 'repl'],
  ])('an expression is no command of the %s debugger', async (type, context) => {
    const pause = adapter('/a.c', { evaluate: (args) => ({ result: `${args.expression} in ${args.context}` }) });
    expect(await evaluate({ ...pause.session, type }, pause, 'c')).toBe(`c in ${context}`);
  });

  test.each([
    ['exception', undefined, 'main.divide', 2],
    ['panic', undefined, 'main.divide', 2],
    ['pause', undefined, 'main.divide', 2],
    ['step', undefined, 'runtime.fatalpanic', 0],
    ['exception', 1, 'runtime.gopanic', 1],
  ])('a stop for %s in the runtime, with frame %s selected, shows %s', async (reason, frameId, name, id) => {
    const stackFrames = ['runtime.fatalpanic', 'runtime.gopanic', 'main.divide', 'main.main'].map((name, id) => ({
      id,
      name,
      line: 3,
      source: { name: `${name}.go` },
      presentationHint: name.startsWith('runtime') ? 'subtle' : undefined,
    }));
    const answers = {
      stackTrace: () => ({ stackFrames }),
      scopes: (args) => ({ scopes: [{ name: 'Locals', variablesReference: 100 + args.frameId }] }),
      variables: (args) => ({ variables: [{ name: 'frame', value: `${args.variablesReference - 100}` }] }),
      evaluate: (args) => ({ result: `${args.frameId}` }),
    };
    const pause = { ...adapter('', answers), reason, frameId };
    const report = await reportStop(pause, { roots: [] });
    expect(report).toContain(`Paused (${reason}) at ${name}.go:3 in ${name}\n`);
    expect(report).toContain('Stack:\n  runtime.fatalpanic.go:3');
    expect([report.endsWith(`frame = ${id}`), await evaluate(pause.session, pause, 'x')]).toEqual([true, `${id}`]);
  });

  test('gives what it can where a part fails, and no source of a likely secret', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, '.env.js'), 'a\nhunter2\n');
    const scopes = () => Promise.reject(new Error('Thread is gone'));
    const exceptionInfo = () => ({ exceptionId: 'KeyError', description: "'price'" });
    const pause = { ...adapter(join(folder, '.env.js'), { scopes, exceptionInfo }), reason: 'exception' };
    const report = await reportStop(pause, { roots: [folder] });
    expect(report).toMatch(/KeyError: 'price'[^]*Stack:[^]*The values could not be read: Thread is gone/);
    expect(report).not.toContain('hunter2');
  });
});

test("the breakpoints that version 1 stored are removed when the editor lists them, and the user's are not", () => {
  const removed = [];
  let listed;
  const debug = {
    breakpoints: [],
    removeBreakpoints: (breakpoints) => removed.push(...breakpoints),
    onDidChangeBreakpoints: (listener) => (listed = listener),
  };
  removeLeftovers({ get: () => stored }, debug);
  listed({ added: [{ id: 'mine' }, { id: stored.ids[0] }] });
  expect(removed).toEqual([{ id: stored.ids[0] }]);
});
