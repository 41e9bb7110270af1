import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CommandHost } from '../../../src/workspace/commands/command-host.ts';
import { describeShell, detectShell, shellProgram } from '../../../src/system/process/shell.ts';
import { isRunning, pidsIn } from '../../support/is-running.ts';
import { scratchFolder } from '../../support/tool-calls.ts';

const SOON = { timeout: 20_000 };

async function start(line: string, options: object = {}) {
  const host = new CommandHost();
  const cwd = scratchFolder();
  onTestFinished(() => host.dispose());
  const program = shellProgram({ path: '/bin/bash', kind: 'posix' }, line);
  const created = await host.create('chat', { program, cwd, env: { PATH: process.env.PATH }, ...options });
  return { host, ...created, pids: () => pidsIn(join(cwd, 'pids')) };
}

describe('a command', () => {
  test('is complete when its shell exits, and what it left behind ends with the chat', async () => {
    const { host, command, terminalId, pids } = await start('sleep 60 & echo $! > pids; echo started');
    expect(await command.wait()).toEqual({ exitCode: 0, signal: null });
    expect(command.output().output).toBe('started\n');
    await host.release('chat', terminalId);
    expect(pids().map(isRunning)).toEqual([true]);
    await host.closeSession('chat');
    expect(pids().map(isRunning)).toEqual([false]);
  });

  test.runIf(process.platform === 'linux')('keeps both streams in order, and can write to /dev/stderr', async () => {
    const { command } = await start('echo 1; echo 2 >&2; echo 3; echo 4 > /dev/stderr');
    await command.wait();
    expect(command.output().output).toBe('1\n2\n3\n4\n');
  });

  test('is killed with children that ignore the request or left its group', async () => {
    const { command, pids } = await start(
      `(trap '' TERM; sleep 60 & echo $! >> pids; wait) & set -m; sleep 60 & echo $! >> pids; wait`,
    );
    await expect.poll(pids, SOON).toHaveLength(2);
    await command.kill();
    await expect.poll(() => pids().filter(isRunning), SOON).toEqual([]);
  });

  test('takes Ctrl+C', async () => {
    const { command } = await start('echo ready; exec sleep 60');
    await expect.poll(() => command.output().output, SOON).toBe('ready\n');
    command.interrupt();
    expect(await command.wait()).toEqual({ exitCode: null, signal: 'SIGINT' });
  });

  test('cuts its output at a character boundary', async () => {
    const { command } = await start('printf 一二三', { outputByteLimit: 7 });
    await command.wait();
    expect(command.output()).toMatchObject({ output: '二三', truncated: true });
  });

  test('belongs to its chat alone', async () => {
    const { host, command, terminalId } = await start('sleep 60');
    expect(() => host.get('other', terminalId)).toThrow(/not known/);
    await host.closeSession('other');
    expect(command.exit).toBeUndefined();
  });

  test('names a missing program or folder', async () => {
    await expect(start('', { program: { command: 'no-such-program', args: [] } })).rejects.toThrow(
      /"no-such-program" was not found/,
    );
    await expect(start('true', { cwd: join(scratchFolder(), 'gone') })).rejects.toThrow(/gone does not exist/);
  });
});

describe('the process that owns a command', () => {
  function owner(line: string, after: string, nodeOptions: string[] = []) {
    const cwd = scratchFolder();
    const script = `
      import { startCommand } from ${JSON.stringify(new URL('../../../src/workspace/commands/command.ts', import.meta.url).href)};
      const command = await startCommand({ program: { command: 'sh', args: ['-c', ${JSON.stringify(line)}] }, cwd: '.', env: process.env });
      await command.wait();
      ${after}`;
    const child = spawn(process.execPath, [...nodeOptions, '--input-type=module', '-e', script], {
      cwd,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    onTestFinished(() => void child.kill());
    return { child, pids: () => pidsIn(join(cwd, 'pids')) };
  }

  test('takes the tree with it when it is killed outright', async () => {
    const { child, pids } = owner('sleep 60 & echo $! >> pids; sleep 60 & echo $! >> pids; wait', '');
    await expect.poll(() => pids().filter(isRunning), SOON).toHaveLength(2);
    child.kill('SIGKILL');
    await expect.poll(() => pids().filter(isRunning), SOON).toEqual([]);
  });

  test.runIf(process.platform === 'linux')(
    'takes a child with it when it is killed before it knows its id',
    async () => {
      const script = `
      import { spawn } from 'node:child_process';
      import { writeSync } from 'node:fs';
      import { expectChild } from ${JSON.stringify(new URL('../../../src/system/process/reaper.ts', import.meta.url).href)};
      const env = { ...process.env, ...expectChild() };
      writeSync(1, String(spawn('sleep', ['60'], { env, detached: true, stdio: 'ignore' }).pid));
      process.kill(process.pid, 'SIGKILL');`;
      const child = spawn(process.execPath, ['--input-type=module', '-e', script]);
      const pid = Number((await child.stdout.toArray()).join(''));
      expect(pid).toBeGreaterThan(0);
      await expect.poll(() => isRunning(pid), SOON).toBe(false);
    },
  );

  test('reads a gigabyte of output in a 64 MB heap', { tags: 'slow', timeout: 120_000 }, async () => {
    const { child } = owner(
      `yes ${'x'.repeat(999)} | head -n 1000000; echo FAIL`,
      'console.log(command.log.page(1000001, 1).text, process.memoryUsage().rss < 400e6)',
      ['--max-old-space-size=64'],
    );
    expect((await child.stdout.toArray()).join('')).toBe('FAIL\n true\n');
  });
});

describe('shells', () => {
  test('Windows PowerShell is named with what it lacks, and passes on the exit code', () => {
    const shell = describeShell('C:\\Windows\\System32\\WindowsPowerShell\\v1.0\\powershell.exe');
    expect(shell).toMatchObject({ kind: 'powershell', label: expect.stringMatching(/PowerShell 5\.1.*no &&/) });
    const { args } = shellProgram(shell, 'npm ci; npm test');
    expect(args.slice(0, -1)).toEqual([
      '-NoLogo',
      '-NoProfile',
      '-NonInteractive',
      '-ExecutionPolicy',
      'Bypass',
      '-Command',
    ]);
    expect(args.at(-1)).toMatch(/npm ci; npm test\n.*exit \$LASTEXITCODE/);
  });

  test('cmd gets the line verbatim, and refuses lines that it would drop', () => {
    const shell = describeShell('C:\\Windows\\System32\\cmd.exe');
    expect(shellProgram(shell, 'echo "a b" && dir')).toMatchObject({
      args: ['/d', '/s', '/c', '"echo "a b" && dir"'],
      verbatim: true,
    });
    expect(() => shellProgram(shell, 'echo a\necho b')).toThrow(/only one line/);
  });

  test('Git Bash is a POSIX shell; the launchers of WSL and tmux are no shell', () => {
    expect(describeShell('C:\\Program Files\\Git\\bin\\bash.exe', '5.2')).toMatchObject({
      kind: 'posix',
      label: 'Git Bash 5.2',
    });
    for (const path of ['C:\\Windows\\System32\\bash.exe', 'wsl.exe', '/usr/bin/tmux'])
      expect(describeShell(path)).toBeUndefined();
  });

  test.each([
    [['python3'], true],
    [['python', 'python3'], false],
    [[], false],
  ])('with %j on the PATH, the model is told to use python3: %s', async (programs, isTold) => {
    const folder = scratchFolder();
    for (const name of programs) writeFileSync(join(folder, name), '', { mode: 0o755 });
    const { label } = await detectShell({ SHELL: '/bin/bash', PATH: folder });
    expect(label.endsWith('Run Python as python3')).toBe(isTold);
  });

  test("a Windows client's PowerShell is passed over on a remote that lacks it", async () => {
    const shell = await detectShell({ SHELL: '/bin/bash' }, 'C:\\Program Files\\PowerShell\\7\\pwsh.exe');
    expect(shell).toMatchObject({ path: '/bin/bash', label: expect.stringMatching(/^bash \d/) });
  });
});
