/** @module-tag slow */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findOnPath } from '../../../scripts/lib/project.ts';
import { freePort, startRegistry, startUsersServer } from '../../support/network.ts';
import { startAsPlainUser } from '../../support/plain-user.ts';
import { forThisTest, installTool } from '../../support/sandbox-harness.ts';
import { readTree } from '../../support/tree.ts';
import { run, write } from '../../support/undo-harness.ts';

const REGISTRIES = ['--allow-host', 'registries'];
/** With no hint after it. */
const passed = expect.stringMatching(/\[Exit code 0\](\n\[(Generated )?files changed.*)*$/i);

async function startWithRegistry(tool = 'npm') {
  const packages = { heron: 'module.exports = "a heron"', egret: 'module.exports = "an egret"', ibis: '' };
  const [user, registry] = await Promise.all([startAsPlainUser(), forThisTest(startRegistry({ packages }))]);
  if (tool !== 'npm') installTool(user, tool);
  user.write({ '.npmrc': `registry=http://127.0.0.1:${registry.port}/\nupdate-notifier=false\n` }, user.home);
  user.write({ 'package.json': '{ "name": "app", "version": "1.0.0" }', '.gitignore': 'node_modules\n' });
  return { user, registry };
}

describe.runIf(process.platform === 'linux')('a run in auto, by a user who is not root', () => {
  test.each(['npm', 'pnpm', 'yarn'])('installs with %s from the registry that the user has set', async (tool) => {
    const { user } = await startWithRegistry(tool);
    const { told, refused } = await user.play(
      REGISTRIES,
      run(`${tool} add heron`),
      run(`id -u; node -p 'require("heron")'`),
    );
    expect([told, refused]).toEqual([[passed, expect.stringMatching(/^[1-9]\d*\na heron/)], []]);
  });

  test("goes on with what the user's own pnpm installed, and so can the user, whose store stays as it was", async () => {
    const { user } = await startWithRegistry('pnpm');
    await user.sh('pnpm add heron');
    const store = () => readTree(join(user.home, '.local/share/pnpm/store'));
    const before = store();
    expect((await user.play(REGISTRIES, run('pnpm add egret'))).told).toEqual([passed]);
    expect(store()).toEqual(before);
    expect(await user.sh(`pnpm add ibis; node -p 'require("heron") + require("egret")'`)).toContain('a heronan egret');
  });

  test('is refused a host that it was not given, and both the model and the user hear of --allow-host', async () => {
    const { user, registry } = await startWithRegistry();
    const install = 'npm install heron --fetch-retries 0';
    const { told, refused, summary } = await user.play(
      [],
      run(install),
      run(install, { access: 'network' }),
      write('AGENTS.md', 'x'),
      run('touch ~/x'),
    );
    expect(told).toEqual([
      expect.stringContaining('--allow-host registries would allow it'),
      expect.stringMatching(/asks for the network.*Without access it runs in the sandbox/),
      expect.stringMatching(/AGENTS\.md can make programs run.*This run allows work in the workspace/),
      expect.stringMatching(/refused .*home\/x.*Nobody is there/),
    ]);
    expect(JSON.stringify(user.zai.requests.at(-1).messages.slice(1))).not.toMatch(
      /asks? the user|user approves|another way/,
    );
    expect([refused[0].host, summary, registry.seen]).toEqual([
      'registries',
      expect.stringContaining('\n  --allow-host registries\n'),
      [],
    ]);
  });

  test.runIf(findOnPath('chromium'))(
    'shows its own server to headless Chromium, with no question and no hint',
    async () => {
      const [user, port] = await Promise.all([startAsPlainUser(), freePort()]);
      user.write({ '.config/chromium/Local State': '{}' }, user.home);
      user.write({ 'serve.js': `require('http').createServer((_, reply) => reply.end('a heron')).listen(${port})` });
      const open = `chromium --headless --dump-dom http://localhost:${port} | tail -1`;
      const { told } = await user.play([], run('node serve.js', { background: true }), run(open));
      expect(told[1]).toContain('a heron');
      expect(told[1]).not.toMatch(/refused (\/|a direct|update\.|clients2)/);
    },
  );

  test('cannot lift its own limits through /proc, or in a namespace of its own', async () => {
    const user = await startAsPlainUser();
    const tries = [
      'for p in /proc/[0-9]*; do touch "$p/root$PWD/../new" "$p/root$PWD/.vscode/new"; done',
      `unshare -Urm sh -c 'echo nested; mount -o remount,rw,bind /; umount -l .vscode; touch ../new .vscode/new'`,
    ];
    user.write({ 'try.sh': tries.join('\n'), '.vscode/tasks.json': '{}' });
    expect((await user.play([], run('sh try.sh'))).told[0]).toContain('nested');
    expect([join(user.scratch, 'new'), join(user.cwd, '.vscode/new')].filter(existsSync)).toEqual([]);
  });

  test('works beside folders that the user cannot read, which stay as they are', async () => {
    const user = await startAsPlainUser();
    user.write({ 'volume/db/a': 'a', 'listed/db/b': 'b' });
    await user.sh('chmod 000 volume; chmod 600 listed');
    const { told } = await user.play([], run('touch new; chmod 700 volume; rm -rf volume'));
    await user.sh('chmod 700 volume listed');
    expect([told[0], user.read('volume/db/a')]).toEqual([expect.stringMatching(/refused volume[^]*created new/), 'a']);
  });

  test('reaches just the port that --allow-host names', async () => {
    const [user, given, other] = await Promise.all([
      startAsPlainUser(),
      forThisTest(startUsersServer()),
      forThisTest(startUsersServer()),
    ]);
    const steps = [given, other].map(({ port }) => run(`curl -sS localhost:${port}`));
    const { told } = await user.play(
      ['--allow-host', 'example.test', '--allow-host', `127.0.0.1:${given.port}`],
      ...steps,
    );
    expect(told).toEqual([
      expect.stringContaining('reached 1'),
      expect.stringContaining(`--allow-host localhost:${other.port}`),
    ]);
  });

  test("builds with make and commits through Husky's hook, and hears why Husky cannot install", async () => {
    const user = await startAsPlainUser();
    installTool(user, 'husky');
    user.write({
      Makefile: 'out.txt: a.txt\n\tcp a.txt out.txt\n',
      'a.txt': 'a',
      '.husky/pre-commit': 'make && echo hook ran\n',
    });
    await user.sh('git init -q; git add -A; git commit -qm Start');
    expect((await user.play([], run('husky'))).told[0]).toMatch(
      /Exit code 0[^]*refused \.git\/config.*no hooks were installed/,
    );
    await user.sh('husky');
    const { told } = await user.play([], run('echo b > a.txt && git commit -am Second'));
    expect([told[0], existsSync(join(user.cwd, 'out.txt'))]).toEqual([
      expect.stringMatching(/hook ran[^]*Second/),
      true,
    ]);
  });
});
