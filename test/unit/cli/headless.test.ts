/** @module-tag slow */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseFlags, UsageError } from '../../../src/cli/flags.ts';
import { readRuns, runsPath } from '../../../src/cli/headless/runs.ts';
import { createWorld, startConnection } from '../../support/agent-harness.ts';
import { agentEnv } from '../../support/agent-process.ts';
import { builtDist } from '../../support/built.ts';
import { startClient } from '../../support/client-harness.ts';
import { commitAll, git } from '../../support/git.ts';
import { isRunning } from '../../support/is-running.ts';
import { OFF_PEAK, PEAK } from '../../support/plan-hours.ts';
import { call, run, write } from '../../support/undo-harness.ts';

const BYPASS = ['--mode', 'bypass_permissions', '--allow-bypass'];
const JSON_OUT = ['--output-format', 'json'];

async function startProject() {
  const world = await createWorld();
  /** With `input` null, standard input stays open. */
  const start = (args: string[], input: string | Buffer | null = '', env = {}) => {
    const options = { cwd: world.cwd, env: { ...agentEnv(world), SHELL: '/bin/sh', ...env } };
    const child = spawn(process.execPath, [join(builtDist(), 'cli.js'), ...args], options);
    onTestFinished(() => void child.kill('SIGKILL'));
    child.stdin.on('error', () => {});
    if (input !== null) child.stdin.end(input);
    const ended = Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)]);
    return { child, ended: ended.then(([[code], stdout, stderr]) => ({ code, stdout, stderr })) };
  };
  onTestFinished(() => expect(world.zai.refused).toEqual([]));
  const cli = (...given: Parameters<typeof start>) => start(...given).ended;
  return {
    ...world,
    world,
    start,
    cli,
    json: async (...args: string[]) => {
      const { stdout, ...rest } = await cli([...args, ...JSON_OUT]);
      return { ...rest, ...JSON.parse(stdout) };
    },
    has: (name: string) => existsSync(join(world.cwd, name)),
    told: () => JSON.stringify(world.zai.requests.at(-1).messages),
  };
}

describe('the command line', () => {
  test.each([
    ['fix it', 'put -p before it'],
    ['-p fix --until npm test', '"test" is one word too many'],
    ['-p x --mode bypass_permissions', 'needs --allow-bypass'],
    ['-p x --output-format xml', 'text, json, stream-json'],
    ['-p x --max-turns 0', 'above zero'],
    ['-p x --until --yes', '--until needs a value'],
    ['-p x --continue --worktree', 'do not go together'],
    ['-p x --undo', 'do not go together'],
    ['--mode auto', 'only with --print'],
    ['-p x --yes', 'only with --undo'],
  ])('%s is refused', (line, words) => {
    expect(() => parseFlags(line.split(' '))).toThrow(words);
  });

  test('the task may stand anywhere, and after -- it may begin with a dash', () => {
    expect(parseFlags(['-p', '--mode', 'auto', 'go', '--until=a b'])).toMatchObject({
      task: 'go',
      mode: 'auto',
      until: 'a b',
    });
    expect(parseFlags(['-p', '--', '- one']).task).toBe('- one');
    expect(parseFlags([]).action).toBe('serve');
  });

  test('any arguments give flags or a usage error', () => {
    const word = fc.oneof(
      fc.constantFrom('-p', '--', '--mode', 'auto', '--undo', '--resume', '--__proto__', '-pv'),
      fc.string(),
    );
    const check = (args: string[]) => {
      try {
        expect(parseFlags(args).task).toBeTypeOf('string');
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    };
    fc.assert(fc.property(fc.array(word, { maxLength: 5 }), check), { seed: Number(process.env.TEST_SEED ?? 1) });
  });
});

describe('a run', () => {
  test('prints the answer alone, takes piped input, and ends with the files and the tokens', async () => {
    const { cli, zai, read, told } = await startProject();
    zai.script({ text: 'I will \u001b[2Jwrite it.', ...write('a.txt', 'one\n') }, { text: 'Written.' });
    const gbk = Buffer.from('b4edcef3a3bad5d2b2bbb5bdcec4bcfea3acc7ebbcecb2e9c2b7beb6', 'hex');
    const { code, stdout, stderr } = await cli(['-p', 'Fix this', '--mode', 'accept_edits', '--model', 'glm-5.2'], gbk);
    expect([code, stdout, read('a.txt')]).toEqual([0, 'Written.\n', 'one\n']);
    expect(told()).toMatch(/Fix this.*错误：找不到文件/);
    expect(zai.requests[0].model).toBe('glm-5.2');
    expect(stderr).toMatch(/^glm-5.2 in .*, mode accept_edits\n(Peak hours.*\n)?I will write it.\n {2}- .*a.txt\n/);
    expect(stderr).toMatch(
      /\n {2}A a.txt {2}\+1 -0\nTime: \d+ s\nTokens: [1-9][\d,]* in \([\d,]+ cached\), [1-9]\d* out\n$/,
    );
  });

  test('an unknown mode, or input that is missing, binary or too long is bad usage, and costs nothing', async () => {
    const { cli, zai } = await startProject();
    const results = [
      await cli(['-p', 'x', '--mode', 'yolo']),
      await cli(['-p']),
      await cli(['-p', 'x'], Buffer.alloc(9)),
      await cli(['-p', 'x'], 'a'.repeat(3e6)),
    ];
    expect(results).toMatchObject(
      ['Choose one of: plan', 'needs a task', 'not text', 'longer than'].map((words) => ({
        code: 2,
        stdout: '',
        stderr: expect.stringContaining(words),
      })),
    );
    expect(zai.hits).toEqual([]);
  });

  test('a program that leaves standard input open does not hang it', async () => {
    const { cli } = await startProject();
    expect(await cli(['-p', 'Hello'], null)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('starts without it'),
    });
  });

  test('what would ask is refused, with the mode that allows it, and no question is answered', async () => {
    const { json, zai, has, toolResults } = await startProject();
    const ask = call('ask_user', { question: 'Tabs or spaces?', options: ['Tabs', 'Spaces'] });
    zai.script(write('a.txt', 'x'), run('touch b'), write('../outside.txt', 'x'), ask, { text: 'I could not.' });
    const result = await json('-p', 'Go');
    expect([has('a.txt'), has('b'), has('../outside.txt')]).toEqual([false, false, false]);
    expect(toolResults()).toEqual([
      ...Array(3).fill(expect.stringContaining('nobody is there')),
      expect.stringContaining('did not answer'),
    ]);
    expect(result).toMatchObject({ code: 0, status: 'done', result: 'I could not.', files: [] });
    expect(result.refused.map(({ kind, allowed_in }) => `${kind} ${allowed_in}`)).toEqual([
      'edit accept_edits',
      'command auto',
      'edit bypass_permissions',
      'question undefined',
    ]);
    expect(result.stderr).toMatch(/"--mode auto" would allow:\n {2}touch b\n[^]*unanswered:\n {2}Tabs or spaces\?/);
  });

  test.each(['/src/app.ts is wrong', '/init', '/tidy'])(
    'the model is told so too when the task is %s',
    async (task) => {
      const { cli, zai, told, world } = await startProject();
      world.write({ '.claude/commands/tidy.md': 'Tidy up.' });
      zai.script({ text: 'Done.' });
      await cli(['-p', task]);
      expect(told()).toContain('A script sent this message');
    },
  );

  test('a shell profile that fails is reported once, and commands still run', async () => {
    const { cli, zai, world, has } = await startProject();
    world.write({ '.profile': 'exit 1\n' }, world.home);
    zai.script(run('touch a'), run('touch b'), { text: 'Done.' });
    const { stderr } = await cli(['-p', 'Go', ...BYPASS]);
    expect(stderr.match(/The profile of \/bin\/sh failed/g)).toHaveLength(1);
    expect([has('a'), has('b')]).toEqual([true, true]);
  });

  test("neither a plan nor a project's hooks and servers are agreed to", async () => {
    const { json, zai, has, world } = await startProject();
    const hooks = { SessionStart: [{ hooks: [{ type: 'command', command: 'touch hooked' }] }] };
    world.write({
      '.claude/settings.json': JSON.stringify({ hooks }),
      '.mcp.json': JSON.stringify({ mcpServers: { mine: { command: 'touch', args: ['served'] } } }),
    });
    zai.script({ text: '1. Read.\n2. Write.' });
    const { result, refused } = await json('-p', 'Plan it', '--mode', 'plan');
    expect([result, refused.length, zai.requests.length]).toEqual(['1. Read.\n2. Write.', 3, 1]);
    expect([has('hooked'), has('served')]).toEqual([false, false]);
  });

  test('stream-json has a line for each event, and the result last', async () => {
    const { cli, zai } = await startProject();
    zai.script({ thought: 'Hm.', ...run('exit 7') }, { text: 'It fails.' });
    const { stdout, stderr } = await cli(['-p', ...BYPASS, '--output-format', 'stream-json'], 'The piped task');
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { type: 'start', mode: 'bypass_permissions' },
      { type: 'thought', text: 'Hm.' },
      { type: 'tool', kind: 'execute', status: 'running' },
      { type: 'tool', exit_code: 7 },
      { type: 'text', text: 'It fails.' },
      { type: 'result', result: 'It fails.', is_error: false },
    ]);
    expect(stderr).toContain('  $ exit 7\n    exit code 7\n');
  });

  test("a subagent's calls stand under its own, are refused like any other, and count in the tokens", async () => {
    const { cli, zai, has } = await startProject();
    const usage = { prompt_tokens: 100, completion_tokens: 10 };
    const steps = [call('task', { prompt: 'Make b' }), run('touch b'), { text: 'Refused.' }, { text: 'No b.' }];
    zai.script(...steps.map((step) => ({ ...step, usage })));
    const { stdout, stderr } = await cli(['-p', 'Go', ...JSON_OUT]);
    expect(JSON.parse(stdout)).toMatchObject({
      result: 'No b.',
      refused: [{ title: 'touch b' }],
      usage: { input_tokens: 400, output_tokens: 40 },
    });
    expect([has('b'), stderr]).toEqual([false, expect.stringContaining('\n    $ touch b: refused\n')]);
  });

  test.each([
    [
      PEAK,
      'glm-5.3',
      { amount: 9.3, unit: 'credits', estimated: true },
      /\nPeak hours: [^]*\nCost: about 9.3 credits\n$/,
    ],
    [OFF_PEAK, 'glm-5.3', { amount: 4.65, unit: 'credits', estimated: true }, /^(?![^]*Peak)[^]*\nCost: about 4.[67] /],
    [OFF_PEAK, 'glm-5.2', undefined, / out\n$/],
  ])("at %i with %s, the cost is %j, and a second run's is its own", async (now, model, cost, said) => {
    const { cli, zai } = await startProject();
    zai.fallback = { text: 'Done.', usage: { prompt_tokens: 10_000, completion_tokens: 1000 } };
    const clock = `const real=Date.now,ahead=${now}-real();Date.now=()=>real()+ahead`;
    const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(clock)}` };
    for (const more of [[], ['--continue']]) {
      const { stdout, stderr } = await cli(['-p', 'Go', '--model', model, ...JSON_OUT, ...more], '', env);
      expect(JSON.parse(stdout).usage).toEqual({ input_tokens: 10_000, cached_tokens: 0, output_tokens: 1000, cost });
      expect(stderr).toMatch(said);
    }
  });

  test('a limit exits with 3, and a failure with 1 and its cause', async () => {
    const { cli, json, zai } = await startProject();
    zai.script(call('list_files', {}));
    expect(await json('-p', 'Go', '--max-turns', '1')).toMatchObject({ code: 3, status: 'limit', is_error: true });
    const refused = await cli(['-p', 'Go'], '', { Z_AI_API_KEY: 'wrong.key-0000' });
    expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/! .*key/) });
    expect(await json('-p', 'Go', '--resume', 'nope')).toMatchObject({
      code: 1,
      error: expect.stringContaining('no chat with the id'),
    });
  });

  test('a model that is stopped for repeating itself, or a task that a hook refuses, is not done', async () => {
    const { json, zai, world, home } = await startProject();
    zai.script(...Array(4).fill(call('read_file', { path: 'missing' })));
    expect(await json('-p', 'Go')).toMatchObject({ code: 3, status: 'limit', is_error: true });
    const hooks = { UserPromptSubmit: [{ hooks: [{ type: 'command', command: 'exit 2' }] }] };
    world.write({ '.config/glm-agent/settings.json': JSON.stringify({ hooks }) }, home);
    expect(await json('-p', 'Go')).toMatchObject({ code: 1, status: 'failed', error: expect.stringContaining('hook') });
  });

  test('--continue with --connection moves the chat there, and otherwise it stays where it is', async () => {
    const { cli, zai, world, home } = await startProject();
    const other = await startConnection('other', {});
    const { baseUrl, apiKey } = other;
    const connections = { other: { baseUrl, apiKey, keyOrigin: new URL(baseUrl).origin } };
    world.write({ '.config/glm-agent/connections.json': JSON.stringify({ version: 1, connections }) }, home);
    await cli(['-p', 'First']);
    await cli(['-p', 'Second', '--continue', '--connection', 'other', '--model', 'glm-5.2']);
    await cli(['-p', 'Third', '--continue', '--connection', 'other']);
    expect([zai.requests.length, other.requests.map(({ model }) => model)]).toEqual([1, ['glm-5.2', 'glm-5.2']]);
    await cli(['-p', 'Fourth', '--continue', '--connection', 'default']);
    expect([zai.requests.length, other.requests.length]).toEqual([2, 2]);
  });

  test('an --until that never passes, or may not run, exits with 3', async () => {
    const { json, has } = await startProject();
    const failing = await json('-p', 'Go', '--until', 'exit 1', ...BYPASS);
    expect(failing).toMatchObject({ code: 3, status: 'unmet', until: { verdict: 'stalled' } });
    expect(failing.stderr.split(failing.error)).toHaveLength(2);
    expect(await json('-p', 'Go', '--until', 'touch checked')).toMatchObject({
      code: 3,
      until: { verdict: 'unchecked' },
      refused: [{ title: 'touch checked', allowed_in: 'auto' }],
    });
    expect(has('checked')).toBe(false);
  });

  test('Ctrl+C ends the command, and what it had changed can be undone', async () => {
    const { start, cli, zai, has, read } = await startProject();
    zai.script(run('echo $$ > pid.tmp; mv pid.tmp pid; exec sleep 60'));
    const { child, ended } = start(['-p', 'Go', ...BYPASS, ...JSON_OUT]);
    await vi.waitUntil(() => has('pid'));
    child.kill('SIGINT');
    const { code, stdout } = await ended;
    expect([code, isRunning(Number(read('pid')))]).toEqual([130, false]);
    expect(JSON.parse(stdout)).toMatchObject({ status: 'interrupted', files: [{ path: 'pid', kind: 'created' }] });
    await cli(['--undo', '--yes']);
    expect(has('pid')).toBe(false);
  });

  test('--worktree leaves the checkout alone, --continue goes on there, and the editor has the work to apply', async () => {
    const { json, zai, world, has } = await startProject();
    world.write({ 'a.txt': 'one\n' });
    commitAll(world.cwd);
    zai.script(write('b.txt', 'two\n'), { text: 'Done.' }, write('c.txt', 'three\n'));
    const { worktree, session_id } = await json('-p', 'Go', '--worktree', '--mode', 'accept_edits');
    expect(await json('-p', 'More', '--continue')).toMatchObject({ session_id, worktree, files: [{ path: 'c.txt' }] });
    expect([has('b.txt'), has('c.txt'), readFileSync(join(worktree.folder, 'b.txt'), 'utf8')]).toEqual([
      false,
      false,
      'two\n',
    ]);
    const { history } = await startClient({ world });
    const chat = await history.open((await history.list('')).entries[0].sessionId);
    await chat.worktree.refresh();
    expect(chat.state.worktree).toMatchObject({ branch: worktree.branch, unapplied: 2 });
  });

  test('--worktree leaves no worktree or branch behind where the task is too long to be sent', async () => {
    const { cli, world, cwd } = await startProject();
    world.write({ 'a.txt': 'one\n' });
    commitAll(cwd);
    const small = { ACP_GLM_CONTEXT_TOKENS: '32000' };
    const { stdout } = await cli(['-p', 'Go', '--worktree', ...JSON_OUT], 'word '.repeat(20_000), small);
    const { error, worktree } = JSON.parse(stdout);
    expect([error, worktree, git(cwd, 'branch', '--list', 'glm-*')]).toEqual([
      expect.stringContaining('Shorten'),
      undefined,
      '',
    ]);
  });
});

describe('--undo', () => {
  test('previews, asks, and takes back the last run alone; the model and the editor know of it', async () => {
    const { cli, json, zai, has, told, world } = await startProject();
    expect(await cli(['--undo'])).toMatchObject({ code: 1, stderr: expect.stringContaining('nothing to undo') });
    zai.script(write('first.txt', '1'), { text: 'One.' }, run('echo 2 > second.txt'), { text: 'Two.' });
    const first = await json('-p', 'First', ...BYPASS);
    const second = await json('-p', 'Second', '--resume', first.session_id, ...BYPASS);
    expect(second.files).toMatchObject([{ path: 'second.txt' }]);
    expect(second.usage.input_tokens).toBeLessThan(first.usage.input_tokens * 1.5);

    expect(await cli(['--undo'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^Delete second.txt\n[^]*--yes/),
    });
    expect(has('second.txt')).toBe(true);
    expect((await cli(['--undo'], 'y\n', { Z_AI_API_KEY: '' })).code).toBe(0);
    expect([has('first.txt'), has('second.txt')]).toEqual([true, false]);
    expect(await cli(['--undo', '--yes'])).toMatchObject({ code: 0, stderr: 'No file needs restoring.\n' });

    const editor = await startClient({ world });
    const chat = await editor.history.open((await editor.history.list('')).entries[0].sessionId);
    expect(chat.state.changes).toMatchObject([{ path: join(world.cwd, 'first.txt') }]);
    expect(editor.lines().filter((line) => line.startsWith('user'))).toEqual(['user: First', 'user: Second']);
    await editor.say('And now?');
    expect(told()).toMatch(/restored these files[^"]*second.txt/);
  });

  test('--yes never overwrites what the user changed since', async () => {
    const { cli, zai, has, read, world } = await startProject();
    zai.script(write('a.txt', 'a'), write('b.txt', 'b'));
    await cli(['-p', 'Go', '--mode', 'accept_edits']);
    world.write({ 'a.txt': 'mine' });
    expect(await cli(['--undo', '--yes'])).toMatchObject({ code: 1, stderr: expect.stringContaining('Conflict') });
    expect([read('a.txt'), has('b.txt')]).toEqual(['mine', false]);
  });

  test('each version of the runs is read, and a newer one is refused', async () => {
    const { env, cwd } = await createWorld();
    const path = runsPath(env, cwd);
    mkdirSync(dirname(path), { recursive: true });
    cpSync(join(import.meta.dirname, '../../fixtures/last-run/v1.json'), path);
    const first = { sessionId: 'chat-1', messageId: 'message-1', folder: '/home/ada/shop' };
    expect(readRuns(env, cwd)).toEqual([first]);
    cpSync(join(import.meta.dirname, '../../fixtures/last-run/v2.json'), path);
    expect(readRuns(env, cwd)).toEqual([first, { ...first, messageId: 'message-2', at: 1797828000000 }]);
    writeFileSync(path, '{"version":3}');
    expect(() => readRuns(env, cwd)).toThrow('newer');
  });
});
