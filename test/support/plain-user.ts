import { execFile, execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, linkSync, mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { agentEnv } from './agent-process.ts';
import { builtDist } from './built.ts';
import { needProgram } from './programs.ts';
import { createOpenWorld } from './sandbox-harness.ts';

const NOBODY = 65_534;

/** The built CLI in auto mode, run by a user who is not root. Root's own programs may be closed to that user, so it gets copies. */
export async function startAsPlainUser() {
  const world = await createOpenWorld();
  const { scratch, cwd, zai } = world;
  const isRoot = process.getuid() === 0;
  const bin = join(scratch, 'bin');
  mkdirSync(bin);
  try {
    linkSync(process.execPath, join(bin, 'node'));
  } catch {
    copyFileSync(process.execPath, join(bin, 'node'));
  }
  const npm = dirname(dirname(realpathSync(needProgram('npm'))));
  const isShared = !isRoot || /^\/(usr|opt)\//.test(npm);
  if (!isShared) cpSync(npm, join(scratch, 'npm'), { recursive: true });
  symlinkSync(join(isShared ? npm : join(scratch, 'npm'), 'bin/npm-cli.js'), join(bin, 'npm'));
  cpSync(builtDist(), join(scratch, 'dist'), { recursive: true });
  world.write({ 'dist/package.json': '{ "type": "module" }' }, scratch);
  world.env.PATH = `${bin}:${isRoot ? '/usr/local/bin:/usr/bin:/bin' : process.env.PATH}`;

  const start = (command: string, args: string[]) => {
    // Not the link to Node, which would change the owner of the original.
    if (isRoot)
      execFileSync('find', [
        scratch,
        '!',
        '-path',
        join(bin, 'node'),
        '-exec',
        'chown',
        '-h',
        `${NOBODY}:${NOBODY}`,
        '{}',
        '+',
      ]);
    const user = isRoot ? { uid: NOBODY, gid: NOBODY } : {};
    const running = promisify(execFile)(command, args, { cwd, env: agentEnv(world), ...user });
    running.child.stdin.end();
    return running;
  };
  return {
    ...world,
    /** What the user runs in a terminal of their own. */
    sh: async (line: string) => (await start('/bin/sh', ['-ec', line])).stdout,
    /** Plays one run with these steps. */
    async play(flags: string[], ...steps) {
      zai.script(...steps, { text: 'Done.' });
      const args = [join(scratch, 'dist/cli.js'), '-p', 'Go', '--mode', 'auto', '--output-format', 'json', ...flags];
      const { stdout, stderr } = await start(join(bin, 'node'), args);
      return { told: world.toolResults(), refused: JSON.parse(stdout).refused, summary: stderr };
    },
  };
}
