import { chmodSync, existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../../src/system/process/find-program.ts';
import { createOpenWorld, startAuto, startOwnServer } from '../../support/sandbox-harness.ts';
import { edit, run } from '../../support/undo-harness.ts';

describe.runIf(process.platform === 'linux')('more access', () => {
  test('the network is asked for, opens nothing else, and can be remembered', async () => {
    const server = await startOwnServer();
    const auto = await startAuto({ 'get.sh': `${server.line}; touch ../outside` });
    const online = run('sh get.sh', { access: 'network' });
    const { asked, told } = await auto.step(online, 'always');
    expect(asked.warning).toMatch(/asks for the network.*any host/);
    expect(asked.rules).toEqual(['sh get.sh (with the network)']);
    expect([told, auto.lastCard().confinement]).toEqual([expect.stringContaining('reached 1'), 'online']);
    expect((await auto.step(online)).told).toContain('reached 2');
    expect(await auto.unasked('sh get.sh')).toContain('ECONNREFUSED');
    await auto.step(run('sh get.sh', { access: 'full' }), 'reject');
    expect(existsSync(join(auto.scratch, 'outside'))).toBe(false);
  });

  test('full access is asked for, and the card shows that there was no sandbox', async () => {
    const auto = await startAuto();
    const { asked } = await auto.step(run('touch ../outside', { access: 'full' }), 'allow');
    expect(asked.warning).toContain('outside the sandbox');
    expect([existsSync(join(auto.scratch, 'outside')), auto.lastCard().confinement]).toEqual([true, 'none']);
  });

  test('an approval switches the chat to auto, and the next command is confined', async () => {
    const auto = await startAuto({}, { settings: { defaultMode: 'default' } });
    const { asked } = await auto.step(edit('a.txt', 'a', 'A'), 'auto');
    expect(Object.keys(asked.modes)).toEqual(['accept_edits', 'auto']);
    expect(auto.read('a.txt')).toBe('A\n');
    await auto.unasked('touch b.txt');
    expect(auto.lastCard().confinement).toBe('offline');
  });

  test('the mode and the marks on the cards come back after a reload', async () => {
    const first = await startAuto();
    await first.unasked('touch b.txt');
    const { sessionId } = first.chats.active;
    await first.close();
    const second = await startAuto({}, { world: first.world, settings: { defaultMode: 'default' } });
    await second.history.open(sessionId);
    expect(second.lastCard().confinement).toBe('offline');
    expect(await second.unasked('touch ../outside')).toContain('Read-only');
  });
});

describe.runIf(process.platform === 'linux')('with no sandbox that works', () => {
  /** The PATH holds a few programs, and this script as `bwrap`. */
  async function withBubblewrap(script?: string) {
    const world = await createOpenWorld();
    const bin = join(world.scratch, 'bin');
    const real = Object.fromEntries(
      await Promise.all(
        ['bwrap', 'nsenter', 'env', 'touch', 'git'].map(async (name) => [name, await findProgram(name, process.env)]),
      ),
    );
    world.write({ bwrap: `#!/bin/bash\nreal=${real.bwrap}\n${script}` }, bin);
    chmodSync(join(bin, 'bwrap'), 0o755);
    if (script === undefined) rmSync(join(bin, 'bwrap'));
    for (const name of ['nsenter', 'env', 'touch', 'git']) symlinkSync(real[name], join(bin, name));
    world.env.PATH = bin;
    return { ...(await startAuto({}, { world })), install: () => symlinkSync(real.bwrap, join(bin, 'bwrap')) };
  }

  test.each([
    ['is missing', undefined, /not installed.*apt install bubblewrap/],
    ['is refused', 'echo "bwrap: setting up uid map: Permission denied" >&2; exit 1', /uid map.*user namespaces/],
    ['lets writes out', 'exec $real "${@/#--ro-bind*/--bind-try}"', /test write outside/],
    ['lets connections out', 'exec $real "${@/#--unshare-net/--unshare-uts}"', /test connection|could not run/],
  ])('auto says why and asks, when bubblewrap %s', async (_name, script, reason) => {
    const auto = await withBubblewrap(script);
    await auto.step(run('touch b.txt'), 'reject');
    await auto.step(run('touch b.txt'), 'allow');
    expect(auto.notices()).toEqual([expect.stringMatching(reason)]);
    expect(auto.lastCard().confinement).toBe('none');
  });

  test('a sandbox that is then installed is used at once', async () => {
    const auto = await withBubblewrap();
    await auto.step(run('touch b.txt'), 'reject');
    auto.install();
    await auto.unasked('touch b.txt');
    expect(auto.lastCard().confinement).toBe('offline');
  });
});
