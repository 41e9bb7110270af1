/** @module-tag slow */
import { chmodSync, chownSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
import { createOpenWorld, startAuto, startOwnServer } from '../../support/sandbox-harness.ts';
import { runCommand } from '../../support/tool-calls.ts';
import { call, edit, run, write } from '../../support/undo-harness.ts';

const read = (path: string) => call('read_file', { path });
const SECRET = 'sk-live-4f9a8b7c6d5e';
const PRINT = `node -p 'require("fs").readFileSync(".e" + "nv", "utf8") + process.env.DEPLOY_TOKEN'`;

describe.runIf(process.platform === 'linux')('one /tmp', () => {
  test("is shared by file tools and commands, and is neither the machine's nor a part of the changes", async () => {
    const auto = await startAuto();
    const path = `/tmp/${basename(auto.scratch)}.py`;
    writeFileSync(path, 'print("older")');
    onTestFinished(() => rmSync(path));
    expect((await auto.step(read(path))).told).toContain(`${path} does not exist`);
    expect((await auto.step(write(path, 'print("new")'))).told).toContain(`Created ${path}.`);
    await auto.step(edit(path, 'new', 'newer'));
    await auto.unasked(`mkdir /tmp/logs; python3 ${path} > /tmp/logs/out.log`);
    expect((await auto.step(read('/tmp/logs/out.log'))).told).toContain('newer');
    expect((await auto.step(call('search_files', { pattern: 'newer', path: '/tmp/logs' }))).told).toContain(
      '/tmp/logs/out.log',
    );
    expect(await auto.changes()).toEqual([]);
  });

  test("yields to a file that the user names in the machine's, and leads nowhere through a link", async () => {
    const auto = await startAuto();
    const path = `/tmp/${basename(auto.scratch)}.txt`;
    writeFileSync(path, 'from the user');
    onTestFinished(() => rmSync(path));
    auto.zai.script({ text: 'Noted.' });
    await auto.say(`See ${path}`);
    expect((await auto.step(read(path), 'allow')).told).toContain('from the user');
    await auto.unasked('ln -s "$HOME" /tmp/home');
    expect((await auto.step(write('/tmp/home/new.txt', 'x'), 'reject')).asked.warning).toContain(
      'outside the workspace',
    );
  });

  test('works with --local-tools', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'auto' } });
    agent.zai.script(write('/tmp/new/x.sh', 'echo ran'), run('sh /tmp/new/x.sh'), { text: 'Done.' });
    await agent.prompt('Go');
    expect([agent.toolResults()[1], agent.permissions]).toEqual([expect.stringContaining('ran\n'), []]);
  });

  test('read_file reads what every program may, and no more', async () => {
    const auto = await startAuto();
    auto.write({ '.cargo/registry/src/lib.rs': 'a crate', 'notes.txt': 'mine' }, auto.home);
    expect((await auto.step(read('/etc/os-release'))).told).toContain('NAME=');
    expect((await auto.step(read('~/.cargo/registry/src/lib.rs'))).told).toContain('a crate');
    for (const path of ['~/notes.txt', '/proc/self/environ']) await auto.step(read(path), 'reject');
  });
});

describe.runIf(process.platform === 'linux')('secrets in the output', () => {
  async function startWithSecrets(options = {}) {
    const world = await createOpenWorld();
    world.write({
      'show.sh': 'cat api/.env.local',
      '.env': `PORT=3000\nAPI_KEY="${SECRET}"\n`,
      'api/.env.local': 'URL=postgres://app:h4rd-to-guess@db/app',
    });
    Object.assign(world.env, { DEPLOY_TOKEN: 'ghp_abc123def456' });
    return startAuto({}, { world, ...options });
  }

  test('are masked for the model, but real for the command and on its card', async () => {
    const auto = await startWithSecrets();
    const told = await auto.unasked(`${PRINT} | tee copy.txt; sh show.sh`);
    expect(told).toContain(
      'PORT=3000\nAPI_KEY="[masked: API_KEY]"\n[masked: DEPLOY_TOKEN]\nURL=postgres://app:[masked: password]@db',
    );
    expect([auto.read('copy.txt'), auto.lastCard().parts[0].output]).toEqual([
      expect.stringContaining(SECRET),
      expect.stringContaining(SECRET),
    ]);
    expect(JSON.stringify(auto.zai.requests)).not.toMatch(/sk-live|ghp_|h4rd/);
  });

  test('are shown as far as the user has allowed that read', async () => {
    const auto = await startWithSecrets();
    const { told } = await auto.step(run(`cat .env; ${PRINT}`), 'allow');
    expect([told.includes(SECRET), told.includes('ghp_')]).toEqual([true, false]);
    expect((await auto.step(run('echo $DEPLOY_TOKEN'), 'allow')).told).toContain('ghp_abc');
    expect(await auto.unasked(PRINT)).not.toContain(SECRET);
    await auto.step(read('.env'), 'allow');
    expect(await auto.unasked(PRINT)).toContain(SECRET);
  });

  test('are masked outside auto too, and in later pages, but not in bypass', async () => {
    const agent = await startAgent({ files: { '.env': `API_KEY=${SECRET}` } });
    await runCommand(agent, `seq 300; ${PRINT}; seq 300`);
    const [, handle] = /handle "(\w+)"/.exec(agent.toolResults()[0]);
    agent.zai.script(call('manage_command', { handle, line: 300 }), { text: 'Done.' });
    await agent.prompt('Read on');
    expect(agent.toolResults()[1]).toContain('API_KEY=[masked: API_KEY]');
    await agent.setMode('bypass_permissions');
    await runCommand(agent, PRINT);
    expect(agent.toolResults()[2]).toContain(SECRET);
  });
});

describe.runIf(process.platform === 'linux')('the model', () => {
  test('is told of the sandbox that it has, once', async () => {
    const auto = await startAuto({}, { settings: { defaultMode: 'auto', allowedHosts: ['registries'] } });
    await auto.unasked('true');
    await auto.unasked('true');
    expect(auto.told().match(/file tools see the same one.*?Allowed already: registries/g)).toHaveLength(1);
  });

  test('gets no hint from a word in the output', async () => {
    const source = `if (error.code === 'EBUSY') log("open 'a.txt': Read-only file system; could not resolve, ECONNREFUSED")`;
    const auto = await startAuto({ 'retry.js': source });
    for (const line of ['grep -rn EBUSY . | head', 'cat retry.js; exit 1'])
      expect(await auto.unasked(line)).not.toMatch(/sandbox/i);
  });

  test('hears which control file was refused, and can have just that one unlocked for one command', async () => {
    const auto = await startAuto({ 'AGENTS.md': 'old', '.vscode/tasks.json': 'old' });
    const line = 'sed -i s/old/new/ AGENTS.md; cd .vscode; echo new > tasks.json';
    expect(await auto.unasked(line)).toContain('unlock: [".vscode","AGENTS.md"]');
    const { asked } = await auto.step(run(line, { unlock: ['AGENTS.md', 'a.txt'] }), 'allow');
    expect(asked.warning).toBe('It may change AGENTS.md, which can make programs run or steer the agent.');
    await auto.unasked('echo x > AGENTS.md');
    expect([auto.read('AGENTS.md'), auto.read('.vscode/tasks.json')]).toEqual(['new', 'old']);
    await auto.step(run('echo {} > .mcp.json', { unlock: ['.mcp.json'] }), 'allow');
    expect(existsSync(join(auto.cwd, '.mcp.json'))).toBe(true);
    expect((await auto.step(run('true', { unlock: ['../other'] }))).told).toContain('not unlock');
  });

  test('hears of a socket, a hidden key and the processes that it cannot see', async () => {
    const auto = await startAuto();
    const server = await startOwnServer(join(auto.scratch, 'db.sock'));
    auto.write({ '.aws/config': 'x' }, auto.home);
    auto.write({ 'try.sh': 'cat ~/.aws/config' });
    expect(await auto.unasked(server.line)).toMatch(/refused .*db\.sock: sockets of this machine are closed/);
    expect(await auto.unasked('sh try.sh')).toContain('keys and logins are hidden');
    expect(await auto.unasked('ps aux | grep postgres')).toContain("only this chat's processes");
  });

  test('hears that a program has gone round the proxy', async () => {
    const auto = await startAuto();
    // The sandbox has no route, so nothing is sent to this address, which is reserved for examples.
    const told = await auto.unasked(`node -e 'require("net").connect(22, "192.0.2.1")'`);
    expect(told).toMatch(/refused a direct connection.*access: "network"/);
  });
});

test.runIf(process.platform === 'linux' && process.getuid() === 0)(
  "root gets a sandbox though a socket lies in another user's private folder",
  async () => {
    const auto = await startAuto();
    const folder = join(auto.scratch, 'theirs');
    mkdirSync(folder);
    await startOwnServer(join(folder, 'their.sock'));
    chownSync(folder, 65_534, 65_534);
    chmodSync(folder, 0o700);
    await auto.chats.show({ agentId: 'glm' });
    expect([await auto.unasked('touch b.txt'), auto.notices()]).toEqual([expect.stringContaining('Exit code 0'), []]);
  },
);
