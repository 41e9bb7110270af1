import { spawnSync } from 'node:child_process';
import { findOnPath, run } from './project.ts';

/** By a program, or a command that must succeed, the Debian packages that bring it. */
export type Needs = Record<string, string[]>;

/** The shells and tools that the unit tests run for real. */
export const TEST_PROGRAMS: Needs = {
  zsh: ['zsh'],
  fish: ['fish'],
  direnv: ['direnv'],
  rg: ['ripgrep'],
  git: ['git'],
  curl: ['curl'],
  ps: ['procps'],
  make: ['make'],
  'python3 -m ensurepip --version': ['python3-venv'],
  ...(process.platform === 'linux' && { bwrap: ['bubblewrap'], nsenter: ['util-linux'] }),
};

/** Installs what is missing where we may, and otherwise throws: a test that cannot run must not pass. */
export async function installPrograms(needs: Needs): Promise<void> {
  const missing = Object.keys(needs).filter((need) => !isMet(need));
  if (missing.length === 0) return;
  const packages = missing.flatMap((program) => needs[program]!);
  if (process.getuid?.() !== 0 || !findOnPath('apt-get')) {
    throw new Error(
      `These tests need ${missing.join(', ')}, which only root on Debian or Ubuntu gets automatically. Install the packages ${packages.join(' ')}, and run them again.`,
    );
  }
  console.log(`Installing ${packages.join(', ')}…`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const waitForOthers = ['-o', 'DPkg::Lock::Timeout=300'];
  await run('apt-get', ['update', '-qq'], { env });
  await run('apt-get', [...waitForOthers, 'install', '-qq', '-y', '--no-install-recommends', ...packages], { env });
}

function isMet(need: string): boolean {
  const [program = '', ...args] = need.split(' ');
  return args.length === 0 ? Boolean(findOnPath(program)) : spawnSync(program, args).status === 0;
}
