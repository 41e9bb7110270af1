import { existsSync } from 'node:fs';
import { copyFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Env } from '../../system/process/process-tree.ts';
import { Git } from '../git/git.ts';
import type { Base, Submodule } from './base.ts';

const SUBMODULE = /^160000 \w+ \d\s(.*)$/s;

/** Each name ends in a slash. */
export async function submodulesIn(git: Git): Promise<string[]> {
  const names = (await git.names('ls-files', '-z', '--stage')).flatMap((line) => SUBMODULE.exec(line)?.[1] ?? []);
  return names.map((name) => `${name}/`);
}

/** Those that the user has checked out, with the ones inside them, outermost first. */
export async function checkedOut(env: Env, checkout: string, below = ''): Promise<Submodule[]> {
  const found: Submodule[] = [];
  for (const inner of await submodulesIn(new Git(env, join(checkout, below)))) {
    const name = below + inner;
    if (!existsSync(join(checkout, name, '.git'))) continue;
    const { code, output } = await new Git(env, join(checkout, name)).run(['rev-parse', '--absolute-git-dir', 'HEAD']);
    const [gitFolder = '', commit = ''] = output.toString().split('\n');
    if (code === 0) found.push({ name, gitFolder, commit }, ...(await checkedOut(env, checkout, name)));
  }
  return found;
}

/** Makes it a clone of the user's that borrows their objects, so it needs no network. False where that fails. */
export async function fillSubmodule(env: Env, folder: string, base: Base, submodule: Submodule): Promise<boolean> {
  const path = join(folder, submodule.name);
  try {
    await new Git(env, folder).text('clone', '--quiet', '--shared', '--no-checkout', submodule.gitFolder, path);
    const git = new Git(env, path);
    // Otherwise a push from there would write into the user's own.
    await git.text('remote', 'remove', 'origin');
    await git.text('checkout', '--quiet', '--force', '--detach', submodule.commit);
    await copyFile(join(path, '.git', 'index'), base.indexOf(submodule.name));
    return true;
  } catch {
    await rm(join(path, '.git'), { recursive: true, force: true });
    return false;
  }
}
