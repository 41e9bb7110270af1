import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { createWorld } from './agent-harness.ts';
import { agentEnv } from './agent-process.ts';
import { builtDist } from './built.ts';

export const BYPASS = ['--mode', 'bypass_permissions', '--allow-bypass'];

/**
 * The built CLI in a project whose folders can be put on small disks of their own. The disks exist only in a
 * namespace, so `sh` is how a test reads and writes them.
 */
export async function startOnDisks(disks: Record<string, number> = {}) {
  const world = await createWorld();
  const env = { ...agentEnv(world), SHELL: '/bin/sh' };
  const mounts = Object.entries(disks).map(
    ([name, mb]) => `mount -t tmpfs -o size=${mb}m disk ${join(world.scratch, name)} && `,
  );
  let enter: string[] = [];
  if (mounts.length > 0) {
    const script = `${mounts.join('')} mkdir -p ${world.cwd} ${world.home}; echo; read -r never`;
    const holder = spawn('unshare', ['-Urm', 'sh', '-c', script], { cwd: world.scratch });
    onTestFinished(() => void holder.kill('SIGKILL'));
    const [said] = await Promise.race([once(holder.stdout, 'data'), once(holder.stderr, 'data')]);
    expect(String(said)).toBe('\n');
    enter = ['nsenter', '-t', String(holder.pid), '-U', '-m', '--preserve-credentials'];
  }

  function start(line: string[], more = {}, cwd = world.cwd) {
    const [command, ...args] = [...enter, 'env', '-C', cwd, ...line];
    const child = spawn(command, args, { env: { ...env, ...more }, stdio: ['ignore', 'pipe', 'pipe'] });
    onTestFinished(() => void child.kill('SIGKILL'));
    const ended = Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)]);
    return { child, ended: ended.then(([[code], stdout, stderr]) => ({ code, stdout, stderr })) };
  }
  const startCli = (args: string[], more = {}, cwd?: string) =>
    start([process.execPath, join(builtDist(), 'cli.js'), ...args], more, cwd);
  return {
    ...world,
    startCli,
    cli: (...args: string[]) => startCli(args).ended,
    has: (name: string) => existsSync(join(world.cwd, name)),
    async sh(line: string) {
      const { code, stdout, stderr } = await start(['/bin/sh', '-ec', line]).ended;
      expect(code, stderr).toBe(0);
      return stdout;
    },
    /** One run of one command. Gives its JSON too. */
    async play(command: string, args: string[] = [], more = {}) {
      world.zai.script({ calls: [{ name: 'run_command', args: { command } }] }, { text: 'Done.' });
      const line = ['-p', `Run ${command}`, '--output-format', 'json', ...BYPASS, ...args];
      const { stdout, ...rest } = await startCli(line, more).ended;
      return { ...rest, ...JSON.parse(stdout) };
    },
  };
}
