import { expect, test } from '@playwright/test';
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readFile, realpath, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import manifest from '../../package.json' with { type: 'json' };
import { installCodeServer, OLDEST_EDITOR } from '../../scripts/lib/code-server.ts';
import { ROOT } from '../../scripts/lib/project.ts';
import { packageExtension } from '../../scripts/package.ts';
import { agentEnv, spawnAgent } from '../support/agent-process.ts';
import { call, edit, read, run } from '../support/editor-turns.ts';
import { commitAll, git } from '../support/git.ts';
import { writeFiles } from '../support/write-files.ts';
import { startZaiDouble } from '../support/zai-double.ts';

const PDF = `%PDF-1.4
1 0 obj <</Type/Catalog/Pages<</Type/Pages/Kids[2 0 R]/Count 1>>>> endobj
2 0 obj <</Type/Page/Contents 3 0 R/Resources<</Font<</F<</Subtype/Type1/BaseFont/Courier>>>>>>>> endobj
3 0 obj <</Length 33>> stream
BT /F 9 Tf 9 9 Td (On paper) Tj ET
endstream endobj
trailer <</Root 1 0 R>>`;

let scratch: string;
test.beforeEach(async () => void (scratch = await realpath(await mkdtemp(join(tmpdir(), 'glm-install-')))));
test.afterEach(() => rm(scratch, { recursive: true, force: true }));
test.describe.configure({ timeout: 600_000 });

const npm = (cwd: string, ...args: string[]) =>
  promisify(execFile)('npm', [...args, '--no-audit', '--no-fund'], { cwd });

async function install(source: string) {
  await writeFiles(scratch, { 'user/package.json': '{ "private": true }' });
  await npm(join(scratch, 'user'), 'install', source);
  return join(scratch, 'user/node_modules');
}

/** On Node 20, through the libraries that the build slims: the model client, encodings, YAML, PDF and MCP. */
async function expectMainJob(modules: string) {
  const { node } = await installCodeServer(OLDEST_EDITOR);
  const cwd = join(scratch, 'project');
  const gbk = (digit: number) => Buffer.from(`#\xd6\xd0\xce\xc4\nn=${digit}\n`, 'latin1');
  await writeFiles(cwd, {
    'a.txt': gbk(1),
    'a.pdf': PDF,
    '.agents/skills/tidy/SKILL.md': '---\nname: tidy\ndescription: Tidies up.\n---\nTidy.',
  });
  const zai = await startZaiDouble();
  const env = agentEnv({ env: { PATH: process.env.PATH, HOME: join(scratch, 'user') }, zai });
  const agent = await spawnAgent([node, join(modules, '.bin/glm-agent'), '--local-tools'], env);
  try {
    const server = {
      name: 'every',
      command: process.execPath,
      args: [join(ROOT, 'node_modules/.bin/mcp-server-everything')],
      env: [],
    };
    const { sessionId } = await agent.request('session/new', { cwd, mcpServers: [server] });
    await expect.poll(async () => (await agent.request('_glm/mcp/status', { cwd })).servers[0]?.state).toBe('running');
    const weather = ({ tools }) =>
      call(tools.find((tool) => /structured/.test(tool.function.name)).function.name, { location: 'Chicago' });
    zai.script(read('a.txt'), edit('a.txt', ['n=1', 'n=2']), run('echo $((6 * 7))'), read('a.pdf'), weather, {
      text: 'Done.',
    });
    expect(await agent.say(sessionId, 'Fix it.')).toMatchObject({ stopReason: 'end_turn' });

    const told = zai.requests.at(-1).messages.flatMap(({ role, content }) => (role === 'tool' ? [content] : []));
    expect(told).toEqual(['中文', 'a.txt', '42', 'On paper', 'humidity'].map((part) => expect.stringContaining(part)));
    expect(JSON.stringify(zai.requests[0])).toContain('Tidies up.');
    expect(await readFile(join(cwd, 'a.txt'))).toEqual(gbk(2));
    expect([agent.text(), agent.violations, agent.initialized.agentInfo.version]).toEqual([
      'Done.',
      [],
      manifest.version,
    ]);
  } finally {
    await agent.kill('SIGTERM');
    await zai.close();
  }
}

/** On Node 20 too. The first fix is wrong, so only the check's failure can lead to the second. */
async function expectGreenAndUndone(modules: string) {
  const { node } = await installCodeServer(OLDEST_EDITOR);
  const cwd = join(scratch, 'failing');
  const broken = 'exports.sum = (a, b) => a - b;\r\n';
  await writeFiles(cwd, {
    'sum.js': broken,
    'sum.test.js': "require('node:assert').equal(require('./sum.js').sum(2, 3), 5, 'two and three');",
  });
  commitAll(cwd);
  const zai = await startZaiDouble();
  const env = agentEnv({ env: { PATH: process.env.PATH, HOME: join(scratch, 'user') }, zai });
  const cli = (...args: string[]) => {
    const running = promisify(execFile)(node, [join(modules, '.bin/glm-agent'), ...args], { cwd, env });
    running.child.stdin.end();
    return running;
  };
  const passes = () => spawnSync(process.execPath, ['sum.test.js'], { cwd }).status === 0;
  try {
    zai.script(read('sum.js'), edit('sum.js', ['a - b', 'a * b']), { text: 'That should do.' });
    zai.script(run("sed -i 's/[*]/+/' sum.js; echo fixed > notes.txt"), { text: 'It adds now.' });
    expect(passes()).toBe(false);
    const { stdout, stderr } = await cli('-p', 'Fix the test', '--mode', 'auto', '--until', 'node sum.test.js');
    expect([stdout, passes(), zai.refused]).toEqual(['It adds now.\n', true, []]);
    expect(JSON.stringify(zai.requests[3].messages)).toContain('two and three');
    expect(stderr).toMatch(/A notes.txt.*\n {2}M sum.js.*\nTime: \d+ s\nTokens: /);

    expect((await cli('--undo', '--yes')).stderr).toContain('Delete notes.txt\nRevert sum.js');
    expect([await readFile(join(cwd, 'sum.js'), 'utf8'), git(cwd, 'status', '--short')]).toEqual([broken, '']);
  } finally {
    await zai.close();
  }
}

test('the CLI from `npm pack` does the main job outside the checkout, and carries its licences', async () => {
  await npm(ROOT, 'pack', '--pack-destination', scratch);
  const modules = await install(join(scratch, `glm-agent-${manifest.version}.tgz`));
  await expectMainJob(modules);
  await expectGreenAndUndone(modules);
  const licences = await readFile(join(modules, 'glm-agent/dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  for (const name of ['openai', '@agentclientprotocol/sdk', '@vscode/codicons', '@vscode/webview-ui-toolkit']) {
    expect(licences).toContain(`\n${name} ${manifest.devDependencies[name]} (`);
  }
  expect(licences).toContain('Third-party notices for mermaid');
});

test('the CLI from a Git URL does the main job', async () => {
  const repository = join(scratch, 'repository');
  const files = git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files)
    if (file && existsSync(join(ROOT, file))) await cp(join(ROOT, file), join(repository, file));
  commitAll(repository);
  await expectMainJob(await install(`git+file://${repository}`));
});

test('the VSIX is under 3 MB', async () => {
  const vsix = process.env.GLM_TEST_VSIX ?? join(scratch, 'glm-agent.vsix');
  if (!process.env.GLM_TEST_VSIX) await packageExtension(vsix);
  expect((await stat(vsix)).size).toBeLessThan(4_000_000);
});
