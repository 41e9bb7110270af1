import { execFileSync, spawn } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { userEnvironment } from '../../../src/system/process/environment.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { isRunning, pidsIn } from '../../support/is-running.ts';
import { callTool, runCommand } from '../../support/tool-calls.ts';

const SOON = { timeout: 20_000 };
const TWO_CHILDREN = 'sleep 60 & echo $! >> pids; sleep 60 & echo $! >> pids';
const handleIn = (result: string) => /handle "(\w+)"/.exec(result)[1];

function writeProgram(agent, base: string, path: string, script: string) {
  agent.write({ [path]: `#!/bin/sh\n${script}\n` }, base);
  chmodSync(join(base, path), 0o755);
}

describe('finishing', () => {
  test('each command returns with its real exit code, whatever the prompt does', async () => {
    const agent = await startAgent();
    agent.write({ '.bashrc': 'PS1=; PROMPT_COMMAND=; echo welcome' }, agent.home);
    expect(await runCommand(agent, 'true')).toBe('[No output.]\n[Exit code 0]');
    expect(await runCommand(agent, 'exit 3')).toBe('[No output.]\n[Exit code 3]');
    expect(await runCommand(agent, 'exec true')).toBe('[No output.]\n[Exit code 0]');
    expect(agent.cards().map((card) => [card.status, card._meta.glm.exitCode])).toEqual([
      ['completed', 0],
      ['failed', 3],
      ['completed', 0],
    ]);
  });

  test('input is closed', async () => {
    expect(await runCommand(await startAgent(), 'read answer; echo after')).toBe('after\n[Exit code 0]');
  });

  test('git neither pages nor opens an editor', async () => {
    const agent = await startAgent({ files: { a: '' } });
    const setup =
      'git init -q; git config core.pager less; git config core.editor "sleep 60 #"; git config user.name t; git config user.email t@example.com; git add a; seq 500 > a';
    execFileSync('sh', ['-c', setup], { cwd: agent.cwd, env: agent.env });
    expect(await runCommand(agent, 'git --paginate diff')).toMatch(/\+500\n\[Exit code 0\]$/);
    expect(await runCommand(agent, 'git commit')).toMatch(/\[Exit code 1\]$/);
  });

  test('at its deadline a command keeps running, and the model can wait longer', async () => {
    const agent = await startAgent();
    const result = await runCommand(agent, 'until [ -e go ]; do sleep 0.05; done; echo second', { timeout: 0.2 });
    expect(result).toMatch(/Still running at its deadline/);
    agent.write({ go: '' });
    expect(await callTool(agent, 'manage_command', { handle: handleIn(result), wait: 50 })).toBe(
      'second\n[Exit code 0]',
    );
    expect(await callTool(agent, 'manage_command', { handle: handleIn(result) })).toBe('[No output.]\n[Exit code 0]');
    expect(await callTool(agent, 'manage_command', { handle: 'nope' })).toMatch(
      /No command has the handle "nope". None is running/,
    );
  });
});

describe('limits', () => {
  test('an overdue command that the model leaves alone is stopped after five minutes', async () => {
    const agent = await startAgent();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    await runCommand(agent, 'echo $$ > pids; exec sleep 60', { timeout: 0.1 });
    const running = () => pidsIn(join(agent.cwd, 'pids')).filter(isRunning);
    await expect.poll(running, SOON).toHaveLength(1);
    vi.advanceTimersByTime(5 * 60_000);
    await expect.poll(running, SOON).toEqual([]);
  });

  test('a seventeenth running command is refused, with the handles of the others', async () => {
    const agent = await startAgent();
    const calls = Array.from({ length: 17 }, (_, index) => ({
      name: 'run_command',
      args: { command: `sleep 1${index}0`, timeout: 0.01 },
    }));
    agent.zai.script({ calls }, { text: 'Done.' });
    await agent.prompt('Go.');
    expect(agent.toolResults().at(-2)).toMatch(/Still running/);
    expect(agent.toolResults().at(-1)).toMatch(/^Too many commands.*Running: \w+ \(sleep 100\)/);
  });
});

describe('output', () => {
  test('5,000 coloured redraws become the final line', async () => {
    const line = String.raw`for i in $(seq 5000); do printf '\r\033[32m%s%%\033[0m' $i; done; printf '\rdone\n'`;
    expect(await runCommand(await startAgent(), line)).toBe('done\n[Exit code 0]');
  });

  test('five million lines give a head, a tail and a way to the rest', async () => {
    const agent = await startAgent();
    const result = await runCommand(agent, 'seq -f %.0f 5000000; echo FAIL; exit 1');
    expect(result).toMatch(
      /^1\n2\n[^]*\n50\n\[… cut, of 5000001 lines.*line 51 …\]\n[^]*\n5000000\nFAIL\n\[Exit code 1\]$/,
    );
    expect(result.length).toBeLessThan(17_000);
    expect(await callTool(agent, 'manage_command', { handle: handleIn(result), line: 51 })).toMatch(
      /^51\n[^]*\n550\n\[5000001 lines in all.*Next: line 551/,
    );
  });

  test('one endless line is bounded too', async () => {
    const result = await runCommand(await startAgent(), 'head -c 3000100 /dev/zero | tr "\\0" x; echo END');
    expect(result.length).toBeLessThan(17_000);
    expect(result).toMatch(/xEND\n\[Exit code 0\]$/);
  });

  test('under a GBK locale, GBK and UTF-8 output both read right', async () => {
    const agent = await startAgent({ env: { LC_ALL: '', LC_CTYPE: '', LANG: 'zh_CN.GBK' } });
    expect(await runCommand(agent, String.raw`printf '\304\343\272\303\n'; echo 你好`)).toMatch(
      /你好\n你好\n\[Exit code 0\]$/,
    );
  });
});

describe('process trees', () => {
  test('a background server answers the next command, outlives a later Stop, and can be stopped', async () => {
    const server = `require('http').createServer((q, r) => r.end('pong')).listen(0, '127.0.0.1', function () {
      require('fs').writeFileSync('pids', String(process.pid)); require('fs').writeFileSync('port', String(this.address().port)); console.log('listening') })`;
    const client = `fetch('http://127.0.0.1:' + require('fs').readFileSync('port')).then((r) => r.text()).then(console.log)`;
    const agent = await startAgent({ files: { 'server.cjs': server, 'client.cjs': client } });
    const handle = handleIn(
      await runCommand(agent, 'until [ -e go ]; do sleep 0.05; done; node server.cjs', { background: true }),
    );
    agent.write({ go: '' });
    expect(await callTool(agent, 'manage_command', { handle, until: 'listening' })).toMatch(
      /^listening\n\[Running in the background/,
    );

    agent.zai.script({ text: 'Thinking aloud', hold: true });
    const turn = agent.prompt('Talk.');
    await expect.poll(() => agent.text(), SOON).toContain('aloud');
    await agent.cancel();
    await turn;

    expect(await runCommand(agent, 'node client.cjs')).toBe('pong\n[Exit code 0]');
    expect(await callTool(agent, 'manage_command', { handle, stop: true })).toMatch(/Ended by SIGTERM/);
    expect(pidsIn(join(agent.cwd, 'pids')).map(isRunning)).toEqual([false]);
  });

  test.each([
    ['a running command', `${TWO_CHILDREN}; wait`],
    ['a finished command of the same turn', TWO_CHILDREN],
  ])('Stop ends the children of %s, and no other process', async (_name, command) => {
    const bystander = spawn('sleep', ['60']);
    onTestFinished(() => void bystander.kill());
    const agent = await startAgent();
    const running = () => pidsIn(join(agent.cwd, 'pids')).filter(isRunning);
    agent.zai.script({ calls: [{ name: 'run_command', args: { command } }] }, { text: 'Next', hold: true });
    const turn = agent.prompt('Run it.');
    await expect.poll(running, SOON).toHaveLength(2);
    if (command === TWO_CHILDREN) await expect.poll(() => agent.text(), SOON).toBe('Next');
    await agent.cancel();
    expect(await turn).toMatchObject({ stopReason: 'cancelled' });
    await expect.poll(running, SOON).toEqual([]);
    expect(isRunning(bystander.pid)).toBe(true);
  });

  test.each([
    ['closing the chat', (agent) => agent.call('session/close')],
    ['ending the agent', (agent) => agent.stop()],
  ])('%s ends a background command', async (_name, end) => {
    const agent = await startAgent();
    const running = () => pidsIn(join(agent.cwd, 'pids')).filter(isRunning);
    await runCommand(agent, `${TWO_CHILDREN}; wait`, { background: true });
    await expect.poll(running, SOON).toHaveLength(2);
    await end(agent);
    expect(running()).toEqual([]);
  });
});

describe('environment', () => {
  test.each(['.profile', '.bashrc'])(
    'a tool that only %s puts on PATH is found, and the profile runs once',
    async (profile) => {
      const agent = await startAgent();
      writeProgram(agent, agent.home, 'tools/mytool', 'echo mine');
      agent.write({ [profile]: 'echo noise; echo ran >> ~/count; export PATH="$HOME/tools:$PATH"' }, agent.home);
      expect(await runCommand(agent, 'mytool')).toBe('mine\n[Exit code 0]');
      expect(await runCommand(agent, 'cat ~/count')).toBe('ran\n[Exit code 0]');
    },
  );

  test('a placeholder key that is also a folder name does not take PATH away', async () => {
    const env = await userEnvironment({
      shell: { path: 'pwsh', kind: 'powershell' },
      base: { PATH: '/opt/lm-studio/bin', KEY: 'lm-studio' },
      secrets: ['lm-studio'],
    });
    expect(env).toEqual({ PATH: '/opt/lm-studio/bin' });
  });

  test('a broken profile leaves the inherited environment', async () => {
    const agent = await startAgent({ env: { INHERITED: 'yes' } });
    agent.write({ '.profile': 'exit 1' }, agent.home);
    expect(await runCommand(agent, 'echo $INHERITED')).toBe('yes\n[Exit code 0]');
  });

  test("the project's virtual environment is active, in subfolders too", async () => {
    const agent = await startAgent({ files: { '.venv/pyvenv.cfg': '', 'src/a.py': '' } });
    writeProgram(agent, agent.cwd, '.venv/bin/python', 'echo "$VIRTUAL_ENV"');
    expect(await runCommand(agent, 'python', { cwd: 'src' })).toBe(`${agent.cwd}/.venv\n[Exit code 0]`);
  });

  test('the key is in no variable, whether inherited, renamed or set by the profile', async () => {
    const agent = await startAgent({ env: { Z_AI_API_KEY: 'inherited.key', COPY: 'Bearer test.0000' } });
    agent.write({ '.profile': 'export Z_AI_API_KEY=profile.key OTHER=test.0000 KEPT=kept' }, agent.home);
    expect(await runCommand(agent, 'echo "[$Z_AI_API_KEY$COPY$OTHER$KEPT]"')).toBe('[kept]\n[Exit code 0]');
  });
});
