/** @module-tag slow */
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { commitAll, git } from '../../support/git.ts';
import { createOpenWorld, startAuto, startOwnServer } from '../../support/sandbox-harness.ts';
import { readTree } from '../../support/tree.ts';

/** The policy does not look into scripts, so only the sandbox stands between these lines and what they name. */
async function inScript(auto, script: string) {
  auto.write({ 'try.sh': script });
  return auto.unasked('sh try.sh');
}

describe.runIf(process.platform === 'linux')('a confined command', () => {
  test('cannot write outside, by name or through a link, and the model is told how to ask', async () => {
    const auto = await startAuto();
    auto.write({ 'mine.txt': 'mine' }, auto.home);
    symlinkSync(auto.home, join(auto.cwd, 'out'));
    for (const script of ['echo x > ~/mine.txt', 'echo x > ../new', 'echo x > out/mine.txt', 'rm ~/mine.txt']) {
      expect(await inScript(auto, script)).toMatch(/Read-only file system[^]*access: "full"/);
    }
    expect(await inScript(auto, 'ln ~/mine.txt hard && echo x > hard')).toMatch(/cross-device/i);
    expect(readFileSync(join(auto.home, 'mine.txt'), 'utf8')).toBe('mine');
    expect(existsSync(join(auto.scratch, 'new'))).toBe(false);
    expect(auto.lastCard().confinement).toBe('offline');
  });

  test('cannot lift its own limits', async () => {
    const auto = await startAuto();
    await inScript(auto, 'mount -o remount,rw,bind /; umount .git/hooks; touch ../new .git/hooks/new');
    await inScript(auto, 'for p in /proc/[0-9]*; do touch "$p/root$PWD/../new"; done');
    expect([join(auto.scratch, 'new'), join(auto.cwd, '.git/hooks/new')].filter(existsSync)).toEqual([]);
  });

  test('cannot reach a port of the agent itself', async () => {
    const [auto, server] = await Promise.all([startAuto(), startOwnServer()]);
    expect(await auto.unasked(server.line)).toContain('ECONNREFUSED');
    expect(server.requests()).toBe(0);
  });

  test('cannot reach a socket, and is not told of one', async () => {
    const world = await createOpenWorld();
    const socket = join(world.scratch, 'editor.sock');
    Object.assign(world.env, { SSH_AUTH_SOCK: socket, VSCODE_IPC_HOOK_CLI: socket, KEPT: 'kept' });
    const [auto, server] = await Promise.all([startAuto({}, { world }), startOwnServer(socket)]);
    expect(await auto.unasked(server.line)).toContain('ECONNREFUSED');
    expect(server.requests()).toBe(0);
    expect(await inScript(auto, 'echo "[$SSH_AUTH_SOCK$VSCODE_IPC_HOOK_CLI]"')).toContain('[]');
  });

  test('sees no keys, logins, saved chats or rules', async () => {
    const auto = await startAuto();
    const secret = 'hunter2';
    const names = [
      '.ssh/id_ed25519',
      '.aws/credentials',
      '.netrc',
      '.bash_history',
      '.config/glm-agent/credentials.json',
    ];
    auto.write(Object.fromEntries(names.map((name) => [name, secret])), auto.home);
    auto.write({ '.npmrc': `fund=false\n//example.invalid/:_authToken=${secret}\n`, 'open.txt': 'open' }, auto.home);
    const told = await inScript(auto, 'cd; cat open.txt .npmrc; grep -rs hunter .; ls -R .local/state/glm-agent');
    expect(told).toContain('openfund=false');
    expect(told).not.toMatch(/hunter2|sessions/);
  });

  test("cannot change Git's hooks and config, or other control files", async () => {
    const controls = ['AGENTS.md', '.vscode/tasks.json', '.github/workflows/ci.yml', 'sub/.mcp.json', 'notes/rules.md'];
    const auto = await startAuto(Object.fromEntries(controls.map((name) => [name, 'mine'])));
    symlinkSync('notes/rules.md', join(auto.cwd, 'CLAUDE.md'));
    auto.write({ 'inner/b.txt': 'b' });
    commitAll(join(auto.cwd, 'inner'));
    const gitFiles = ['.git/config', '.git/hooks/pre-commit', 'inner/.git/config', 'inner/.git/hooks/pre-commit'];
    const tries = [
      ...[...controls, ...gitFiles].flatMap((name) => [`echo x >> ${name}`, `rm -f ${name}`]),
      ...['.git', '.git/hooks', '.vscode', '.github'].map((name) => `mv ${name} ${name}.moved`),
      'git config core.pager other',
    ];
    auto.write({ 'try.sh': tries.join('\n') });
    const before = readTree(auto.cwd, []);
    expect(await auto.unasked('sh try.sh')).toContain('unlock: ["AGENTS.md",');
    expect(readTree(auto.cwd, [])).toEqual(before);
  });

  test('has a control file that it creates set aside, with nothing lost', async () => {
    const auto = await startAuto({ 'notes.md': 'mine' });
    symlinkSync('notes.md', join(auto.cwd, 'CLAUDE.md'));
    const told = await inScript(auto, 'mkdir .vscode; echo x > .vscode/tasks.json; rm CLAUDE.md; echo y > CLAUDE.md');
    expect(told).toMatch(/\.vscode\.blocked/);
    expect(existsSync(join(auto.cwd, '.vscode'))).toBe(false);
    expect([auto.read('.vscode.blocked/tasks.json'), auto.read('CLAUDE.md.blocked')]).toEqual(['x\n', 'y\n']);
    expect(readlinkSync(join(auto.cwd, 'CLAUDE.md'))).toBe('notes.md');
  });

  test('that creates one deeper down has the user warned', async () => {
    const auto = await startAuto();
    await inScript(auto, 'mkdir sub; echo x > sub/AGENTS.md');
    expect(auto.notices().join()).toMatch(/wrote sub.AGENTS\.md/);
  });

  test('may start a repository, but not plant a hook in it', async () => {
    const auto = await startAuto({}, { world: await createOpenWorld() });
    await inScript(auto, 'git init -q; echo x > .git/hooks/pre-commit');
    expect(git(auto.cwd, 'rev-parse', '--git-dir').trim()).toBe('.git');
    expect(existsSync(join(auto.cwd, '.git/hooks/pre-commit'))).toBe(false);
    expect(auto.read('.git/hooks/pre-commit.blocked')).toBe('x\n');
  });

  test('cannot write to another repository, whatever an earlier command has pointed at it', async () => {
    const auto = await startAuto();
    const other = join(auto.scratch, 'other/.git');
    git(auto.scratch, 'init', '--quiet', 'other');
    auto.write({ 'file/.git': `gitdir: ${other}`, 'common/.git/HEAD': '', 'common/.git/commondir': other });
    for (const link of ['link/.git', '.git/modules/link']) {
      mkdirSync(join(auto.cwd, link, '..'));
      symlinkSync(other, join(auto.cwd, link));
    }
    await inScript(auto, `touch ${other}/new .git/modules/link/new`);
    expect(existsSync(join(other, 'new'))).toBe(false);
  });

  test('sees no process of the user, and no temporary file of another chat', async () => {
    const child = spawn('sleep', ['987']);
    onTestFinished(() => void child.kill());
    const auto = await startAuto();
    expect(await inScript(auto, 'echo first > /tmp/note; cat /proc/[0-9]*/cmdline')).not.toContain('sleep');
    expect(await auto.unasked('cat $TMPDIR/note')).toContain('first');
    await auto.chats.show({ agentId: 'glm' });
    expect(await auto.unasked('cat $TMPDIR/note')).toContain('No such file');
  });
});
