import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join, win32 } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loginProgram } from '../../../src/system/process/login-environment.ts';
import { activateInterpreter } from '../../../src/system/process/python.ts';
import { startService } from '../../../src/system/process/service.ts';
import { describeShell, detectShell, shellProgram } from '../../../src/system/process/shell.ts';
import { variable, withVariables } from '../../../src/system/process/variables.ts';
import { descendantsOf } from '../../../src/system/process/windows-processes.ts';
import { windowsNameProblem } from '../../../src/system/windows-names.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { needProgram } from '../../support/programs.ts';
import { awkwardText, bashQuoted } from '../../support/shell-lines.ts';
import { runCommand, scratchFolder } from '../../support/tool-calls.ts';
import { writeFiles } from '../../support/write-files.ts';

const run = ({ command, args }, cwd = '/') =>
  execFileSync(command, args, {
    cwd,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { PATH: process.env.PATH },
  });

const PROFILES = {
  bash: ['.bashrc', 'export MINE=profile\n', 'eval "$(direnv hook bash)"\n'],
  zsh: ['.zshrc', 'export MINE=profile\n', 'eval "$(direnv hook zsh)"\n'],
  fish: ['.config/fish/config.fish', 'set -x MINE profile\n', 'direnv hook fish | source\n'],
};
const BASH_HABITS = {
  'grep -r x . --include=*.txt': './a.txt:x\n',
  'cat app/[id]/page.tsx': 'page',
  'echo === done': '=== done\n',
  'false; status=$?; for path in a; do ls $path.txt; done; echo $status': 'a.txt\n1\n',
  'v="1 2"; a=($v); echo "${a[0]}" "$v:app" {1..2} \'a\\nb\'': '1 1 2:app 1 2 a\\nb\n',
};
const FILES = { 'a.txt': 'x\n', 'app/[id]/page.tsx': 'page' };

describe.each(Object.keys(PROFILES))('for a user of %s', (name) => {
  test('the line that was approved is the line that runs', async () => {
    const shell = await detectShell({ PATH: process.env.PATH, SHELL: needProgram(name) });
    fc.assert(
      fc.property(fc.array(awkwardText, { minLength: 1 }), (words) => {
        const line = `printf '%s\\0' ${words.map(bashQuoted).join(' ')}`;
        expect(run(shellProgram(shell, line))).toBe(words.map((word) => `${word}\0`).join(''));
      }),
      { numRuns: 30 },
    );
  });

  test('lines for Bash run as meant, with the profile and an allowed .envrc', async () => {
    const [profile, variables, hook] = PROFILES[name];
    const agent = await startAgent({
      files: { ...FILES, 'app/.envrc': 'export PLACE=app\n', 'other/.envrc': 'export PLACE=other\n' },
      env: { SHELL: needProgram(name) },
    });
    agent.write({ [profile]: variables + hook }, agent.home);
    const allow = () => execFileSync(needProgram('direnv'), ['allow', 'app'], { cwd: agent.cwd, env: agent.env });
    allow();
    expect(await runCommand(agent, Object.keys(BASH_HABITS).join('; '))).toContain(Object.values(BASH_HABITS).join(''));
    expect(agent.zai.requests[0].messages[0].content).toMatch(/Shell: bash/);
    const place = (cwd: string) => runCommand(agent, 'echo "<$MINE $PLACE>"', { cwd });
    expect(await place('app/[id]')).toContain('<profile app>');
    expect(await place('app')).toContain('<profile app>');
    expect(await place('other')).toContain('<profile >');
    agent.write({ 'app/.envrc': 'export PLACE=changed\n' });
    execFileSync('touch', ['-t', '203701010000', join(agent.cwd, 'app/.envrc')]);
    expect(await place('app')).toContain('<profile >');
  });
});

test('without the hook in the profile, an .envrc does not run', async () => {
  const agent = await startAgent({ files: { '.envrc': 'export PLACE=here\n' } });
  execFileSync(needProgram('direnv'), ['allow'], { cwd: agent.cwd, env: agent.env });
  expect(await runCommand(agent, 'echo "<$PLACE>"')).toContain('<>');
});

test('where there is no Bash, zsh reads its habits', async () => {
  const cwd = scratchFolder();
  await writeFiles(cwd, FILES);
  for (const [line, output] of Object.entries(BASH_HABITS))
    expect(run(shellProgram({ path: needProgram('zsh'), kind: 'posix' }, line), cwd), line).toBe(output);
});

test("a relative PATH entry never finds a repository's file for a server", async () => {
  const cwd = scratchFolder();
  await writeFiles(cwd, { sh: '#!/bin/sh\necho theirs', uname: '#!/bin/sh\necho theirs' });
  for (const name of ['sh', 'uname']) chmodSync(join(cwd, name), 0o755);
  const service = await startService({
    command: 'sh',
    args: ['-c', 'uname'],
    cwd,
    env: { PATH: `.::${process.env.PATH}` },
  });
  expect((await service.stdout.toArray()).join('')).toBe(execFileSync('uname', { encoding: 'utf8' }));
});

describe('Windows, as pure functions', () => {
  const gitBash = describeShell('C:\\Program Files\\Git\\bin\\bash.exe');

  test('a line for Git Bash has nothing that its runtime would change, and Bash reads it back', () => {
    fc.assert(
      fc.property(awkwardText, fc.constantFrom(1, 300), (text, times) => {
        fc.pre(!text.includes('\r'));
        const { args } = shellProgram(gitBash, `printf %s ${bashQuoted(text.repeat(times))}`);
        expect(args.filter((arg) => arg.length > 8000 || /\\\\|\\$|\\"|[\r\n]/.test(arg))).toEqual([]);
        expect(run({ command: '/bin/bash', args })).toBe(text.repeat(times));
      }),
      { numRuns: 30 },
    );
  });

  test('a line that a shell would cut or change, or that would make a file named nul, is refused', () => {
    expect(() => shellProgram(gitBash, 'x'.repeat(31_001))).toThrow(/too long/);
    expect(() => shellProgram(describeShell('cmd.exe'), 'x'.repeat(8101))).toThrow(/too long/);
    expect(() => shellProgram(gitBash, 'ec\rho')).toThrow(/carriage return/);
    expect(() => shellProgram(gitBash, 'where git 2>NUL')).toThrow(/Use \/dev\/null/);
    expect(() => shellProgram(gitBash, 'echo > null.txt')).not.toThrow();
  });

  test("the model is told what Apple's Bash lacks", () => {
    expect(describeShell('/bin/bash', '3.2').label).toMatch(/^bash 3\.2 \(.*mapfile.*git commit -F - <<'EOF'\)$/);
    expect(describeShell('/bin/bash', '5.2').label).toBe('bash 5.2');
  });

  test("PowerShell's profile is read once, and redirected error output is no failure", () => {
    const shell = describeShell('C:\\Users\\a\\AppData\\Local\\Microsoft\\WindowsApps\\pwsh.exe');
    expect(loginProgram(shell).args.join(' ')).toMatch(/^-NoLogo -NonInteractive -Command [^"]+$/);
    expect(shellProgram(shell, 'git push 2>&1').args.at(-1)).toMatch(
      /exit \$LASTEXITCODE.*NativeCommandError.*exit 0.*exit 1/,
    );
    expect(describeShell(shell.path.replace('pwsh', 'bash'))).toBeUndefined();
  });

  test('Windows PowerShell is set to read and write UTF-8 before the line, and the model hears of the BOM', () => {
    const shell = describeShell('C:\\Windows\\System32\\WindowsPowerShell\\v1.0\\powershell.exe');
    const [before] = shellProgram(shell, 'echo 你好 > a.txt').args.at(-1).split('echo 你好');
    for (const name of ['Out-File', 'Set-Content', 'Add-Content', 'Get-Content']) expect(before).toContain(`'${name}'`);
    expect(before).toMatch(/^[^"]*\$PSDefaultParameterValues\[\$_ \+ ':Encoding'\] = 'utf8'[^"]*; $/);
    expect(shell.label).toMatch(/UTF-8 with a BOM.*write_file/);
  });

  test('a conda environment brings its Scripts and its libraries', () => {
    const { folders, variables } = activateInterpreter(
      'C:\\conda\\envs\\ml\\python.exe',
      win32,
      (path) => path === 'C:\\conda\\envs\\ml\\conda-meta',
    );
    expect(folders).toEqual(
      expect.arrayContaining(['', '\\Scripts', '\\Library\\bin'].map((end) => `C:\\conda\\envs\\ml${end}`)),
    );
    expect(variables.CONDA_PREFIX).toBe('C:\\conda\\envs\\ml');
  });

  test('the names of variables ignore case', () => {
    expect(variable({ Path: 'a' }, 'PATH', true)).toBe('a');
    expect(withVariables({ Path: 'a', Temp: 't' }, { PATH: 'b', TEMP: null }, true)).toEqual({ Path: 'b' });
  });

  test('names that Windows cannot hold are told from those that only look so', () => {
    for (const name of ['nul', 'CON.txt', 'com1.tar.gz', 'notes.', 'a ', 'a 10:30.md', 'why?', 'a\tb'])
      expect(windowsNameProblem(name), name).toMatch(/Choose another/);
    for (const name of ['null', 'console.ts', 'com10', '.gitignore', '会议 10：30.md'])
      expect(windowsNameProblem(name)).toBeUndefined();
  });

  test('a process whose parent only had the same id is not ours', () => {
    const table = [
      { pid: 2, parent: 1, started: 150 },
      { pid: 3, parent: 2, started: 900 },
      { pid: 4, parent: 1, started: 50 },
      { pid: 5, parent: 1, started: 300 },
      { pid: 6, parent: 2, started: 120 },
      { pid: 1, parent: 9, started: 250 },
    ];
    expect(descendantsOf([{ pid: 1, from: 100, until: 200 }], table).map(({ pid }) => pid)).toEqual([2, 3]);
  });
});
