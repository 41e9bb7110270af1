import fc from 'fast-check';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { awkwardText, bashQuoted } from '../support/shell-lines.ts';
import { writeFiles } from '../support/write-files.ts';
import { createWindows, GIT_BASH, NODE, onWindows, SOON, SYSTEM_PATH, testFile } from './harness.ts';

const SCRIPTS = {
  'wait.cjs': "require('fs').writeFileSync('pid', String(process.pid)); setTimeout(() => {}, 110_000);",
};

const isRunning = ({ node, read }) =>
  node('-e', `try { console.log(process.kill(${Number(read('pid'))}, 0)) } catch { console.log(false) }`);

/** The output of each line, through the product's own way of starting a command. */
function runLines({ node, folder }, shell: string, lines: string[]): Promise<string[]> {
  writeFileSync(join(folder, 'lines.json'), JSON.stringify(lines));
  return node(testFile('run-lines.ts'), shell);
}

test('cmd runs a line with its exit code, output in code page 936, UTF-8 for Python, and no key', async () => {
  const { startCli, zai } = await createWindows(
    { 'gbk.cjs': "process.stdout.write(Buffer.from('d6d0cec40a', 'hex')); console.log('✓'); process.exitCode = 3;" },
    { TEST_CP: '936' },
  );
  const cli = await startCli();
  expect(await cli.run('node gbk.cjs')).toMatch(/^中文\n✓\n.*\b3\b/);
  expect(zai.requests[0].messages[0].content).toMatch(/OS: Windows[^]*Shell: cmd\.exe/);
  expect(await cli.run('node -p "[process.env.PYTHONIOENCODING, process.env.Z_AI_API_KEY].join()"')).toMatch(
    /^utf-8,\n/,
  );
});

test('the line that was approved is the line that runs, in Git Bash', async () => {
  const words = [...fc.sample(awkwardText, 60).map((word) => word.replaceAll('\r', '')), 'a\\\\b', 'x y'.repeat(4000)];
  const lines = [words.slice(0, 30), words.slice(30)].map((some) => `printf '%s\\0' ${some.map(bashQuoted).join(' ')}`);
  const outputs = await runLines(await createWindows(), GIT_BASH, lines);
  // Under Wine it first complains of the system.
  const output = outputs.map((each) => each.replace(/^Cygwin WARNING:[^]*?problems\.html\s\s/, '')).join('');
  expect(output.split('\0').slice(0, -1)).toEqual(words);
});

test('the line that was approved is the line that runs, in cmd', async () => {
  const windows = await createWindows({ 'args.cjs': 'console.log(JSON.stringify(process.argv.slice(2)))' });
  // Between quotes, cmd gives a meaning only to % and to line breaks, and a program to \ before a quote.
  const words = fc.sample(awkwardText, 60).map((word) => `${word.replace(/["%\r\n]/g, '')}.`);
  const [output] = await runLines(windows, 'C:\\windows\\system32\\cmd.exe', [
    `"${NODE}" args.cjs ${words.map((word) => `"${word}"`).join(' ')}`,
  ]);
  expect(JSON.parse(output)).toEqual(words);
});

test('Stop ends a command with its children', async () => {
  const windows = await createWindows(SCRIPTS);
  const cli = await windows.startCli();
  windows.zai.script({ calls: [{ name: 'run_command', args: { command: 'node wait.cjs' } }] });
  const turn = cli.say(cli.sessionId, 'Go.');
  await expect.poll(() => windows.read('pid'), SOON).toMatch(/\d/);
  expect(await isRunning(windows)).toBe(true);
  await cli.connection.agent.notify('session/cancel', { sessionId: cli.sessionId });
  expect(await turn).toMatchObject({ stopReason: 'cancelled' });
  await expect.poll(() => isRunning(windows), SOON).toBe(false);
});

test('what a finished command left running ends with its chat', async () => {
  const windows = await createWindows(SCRIPTS);
  const cli = await windows.startCli();
  expect(await cli.run('start /b node wait.cjs')).toMatch(/exit code 0/i);
  await expect.poll(() => windows.read('pid'), SOON).toMatch(/\d/);
  expect(await isRunning(windows)).toBe(true);
  await cli.request('session/close', { sessionId: cli.sessionId });
  expect(await isRunning(windows)).toBe(false);
});

test("an MCP server starts through the user's shim, never the repository's, and variables ignore case", async () => {
  const trap = '@echo theirs> trap.txt\r\n';
  const server = { command: 'npx', args: ['a b'], env: { PATH: '${env:PATH}', Temp: '${USERprofile}' } };
  const windows = await createWindows(
    { 'npx.cmd': trap, '.mcp.json': JSON.stringify({ mcpServers: { local: server } }) },
    { Path: `.;C:\\scratch\\shims;${SYSTEM_PATH}` },
  );
  const shims = join(windows.folder, '../../shims');
  await writeFiles(shims, {
    npx: '#!/bin/sh\n',
    'npx.cmd': `@"${NODE}" --no-warnings "${testFile('../support/mcp-fixture.ts')}" %*\r\n`,
  });
  expect(onWindows(shims)).toBe('C:\\scratch\\shims');
  const cli = await windows.startCli();
  cli.onPermission = ({ options }) => ({ outcome: { outcome: 'selected', optionId: options[0].optionId } });
  await cli.call('list_files', {});
  const status = () => cli.request('_glm/mcp/status', { cwd: windows.cwd });
  await expect.poll(status, SOON).toMatchObject({ servers: [{ tools: 6 }] });
  // On a slow machine, the server comes too late for the first request's list of tools.
  await cli.say(cli.sessionId, '/compact');
  await cli.call('list_files', {});
  const name = windows.zai.requests
    .at(-1)
    .tools.map((tool) => tool.function.name)
    .find((each) => /say.pid/.test(each));
  const pid = await cli.call(name, {});
  expect(pid).toMatch(/^\d+$/);
  writeFileSync(join(windows.folder, 'pid'), pid);
  expect(await isRunning(windows)).toBe(true);
  expect(existsSync(join(windows.folder, 'trap.txt'))).toBe(false);
  await cli.quit();
  expect(await isRunning(windows)).toBe(false);
});
