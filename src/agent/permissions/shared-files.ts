import { join } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { homeFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';

const SYSTEM =
  '/usr /bin /sbin /lib /lib64 /opt /nix /etc/os-release /System/Library /Library/Developer /Library/Frameworks /Applications/Xcode.app';
/** Where the programs in those folders keep their settings and data. */
const THEIR_DATA = /^\/(usr\/local|opt(\/[^/]+)?)\/(etc|var)\//;
/** Below the home folder: toolchains, and the libraries that they have installed. */
const INSTALLED = `.cargo/registry .cargo/git .rustup/toolchains go/pkg/mod .m2/repository .gradle/caches .nuget/packages
  .pub-cache/hosted .pyenv/versions .rbenv/versions .nvm/versions .asdf/installs .sdkman/candidates .local/lib
  .local/share/uv/python .local/share/mise/installs .local/share/virtualenvs .cache/pypoetry/virtualenvs
  miniconda3 anaconda3 miniforge3 .conda/envs`;

/** Whether a real path is what every program may read: a file of the system, or of an installed library. */
export function isSharedFile(path: string, env: Env): boolean {
  const home = homeFolder(env);
  const caches = join(env.XDG_CACHE_HOME || join(home, '.cache'), 'glm-agent', 'sandbox');
  const installed = [caches, ...INSTALLED.split(/\s+/).map((name) => join(home, name))];
  if (installed.some((folder) => isInside(folder, path))) return true;
  const isForAll = ((statsOf(path)?.mode ?? 0o004) & 0o004) !== 0;
  const isSystems = SYSTEM.split(' ').some((folder) => isInside(folder, path)) && !THEIR_DATA.test(path);
  return isForAll && isSystems && !isInside(home, path);
}
