import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import { pathEntries } from '../../system/process/find-program.ts';
import type { Confining } from './backend.ts';
import { standInFor } from './closed-paths.ts';
import { realIfThere } from './plan.ts';

/** Where Docker, D-Bus, the editor and WSL's way into Windows have their sockets. A read-only mount closes none. */
const SOCKET_FOLDERS = ['/run', '/var/run', '/mnt/wsl', '/mnt/wslg'];
/** What programs need from those folders. */
const NEEDED = ['/run/current-system', '/run/opengl-driver', '/run/media'];

const CI_FOLDER = /\/\.(github|gitlab|gitea|forgejo)$/;
/** Where a command finds the sandbox's own files. */
export const OWN_FOLDER = '/run/glm-agent';

interface Mount {
  at: string;
  args: string[];
}

/** Bubblewrap's arguments for a plan. A later mount covers an earlier one, so they go from the outside in. */
export function mountArguments({ plan, temporary, own, standIns, caches, env, program }: Confining): string[] {
  const { writable, repositories } = plan;
  const sameAs =
    (option: string) =>
    (at: string): Mount => ({ at, args: [option, at, at] });
  const ownFolders = [env.XDG_RUNTIME_DIR, process.env.XDG_RUNTIME_DIR, tmpdir()].flatMap((path) => path ?? []);
  const emptied = outermost([...SOCKET_FOLDERS, ...ownFolders].flatMap((path) => realIfThere(path) ?? [])).filter(
    (folder) => folder !== '/' && !isInside('/tmp', folder),
  );
  const covered = ['/tmp', ...emptied];
  const isWritable = (path: string): boolean => writable.some((folder) => isInside(folder, path));
  const isOutOfSight = (path: string): boolean => covered.some((folder) => isInside(folder, path)) && !isWritable(path);

  const resolver = realIfThere('/etc/resolv.conf');
  const needed = [...NEEDED, ...pathEntries(env), program.command, process.execPath, ...repositories, resolver ?? '']
    .filter((path) => path.startsWith('/') && isOutOfSight(path) && !covered.includes(path) && realIfThere(path))
    .map((at): Mount => ({ at, args: ['--ro-bind-try', at, at] }));
  const hidden = outermost([...plan.hidden, ...listeningSockets().filter((path) => !isWritable(path))])
    .filter((path) => !isOutOfSight(path) && isReachable(path))
    .map((at): Mount => ({ at, args: statsOf(at)?.isDirectory() ? ['--tmpfs', at] : ['--ro-bind', '/dev/null', at] }));
  const existing = plan.guarded.filter(({ path }) => statsOf(path)?.isSymbolicLink() === false && isReachable(path));
  const guarded = outermost(existing.map(({ path }) => path));
  // A folder that is a mount point cannot be renamed, and so cannot carry a locked file away or be swapped for a copy.
  // That holds even once the workspace is mounted over it, and files can then still be moved in and out of it.
  const pinned = existing.flatMap(({ path, why }) =>
    why === 'control' ? [dirname(path)].filter((folder) => CI_FOLDER.test(folder)) : foldersAbove(path),
  );
  const pinsIn = (folder: string): string[] =>
    [...new Set(pinned)]
      .filter((path) => path !== folder && isInside(folder, path))
      .toSorted()
      .flatMap((path) => ['--ro-bind-try', path, path]);

  const mounts: Mount[] = [
    { at: '/tmp', args: ['--bind', temporary, '/tmp'] },
    ...emptied.map((at) => ({ at, args: ['--tmpfs', at] })),
    { at: OWN_FOLDER, args: ['--ro-bind', own, OWN_FOLDER] },
    ...needed,
    ...[...caches].map(([at, source]) => ({ at, args: ['--bind', source, at] })),
    ...writable.map((at) => ({ at, args: [...pinsIn(at), '--bind', at, at] })),
    ...guarded.map(sameAs('--ro-bind-try')),
    ...hidden,
    ...[...standIns]
      .filter(([at]) => !isOutOfSight(at))
      .map(([at, source]) => ({ at, args: ['--ro-bind', source, at] })),
  ];
  const closed = outermost(plan.closed ?? []).filter((path) => !isOutOfSight(path) && isReachable(path));
  const closing = closed.map((at) => ({
    at,
    args: ['--ro-bind', standInFor(at, own), at],
  }));
  const open = mounts.filter(({ at }) => !closed.some((path) => isInside(path, at)));
  const ordered = [...open, ...closing].toSorted((a, b) => a.at.length - b.at.length).flatMap(({ args }) => args);
  // An emptied folder would otherwise take writes, and lose them without a word.
  const sealed = hidden
    .filter((each) => open.includes(each))
    .flatMap(({ at, args }) => (args[0] === '--tmpfs' ? ['--remount-ro', at] : []));
  // Chromium writes its own id maps to start its own sandbox. Root could write the kernel's settings there too.
  const proc = process.getuid?.() === 0 ? [] : ['--bind', '/proc', '/proc'];
  return ['--ro-bind', '/', '/', '--dev', '/dev', ...proc, ...ordered, ...sealed];
}

/** Every socket in the file system on which a program of this machine listens, wherever it lies. */
function listeningSockets(): string[] {
  try {
    const paths = readFileSync('/proc/net/unix', 'utf8').matchAll(/^(?:\S+ +){7}(\/.+)$/gm);
    return [...new Set(Array.from(paths, ([, path]) => path!))].flatMap(
      (path) => (statsOf(path)?.isSocket() && realIfThere(path)) || [],
    );
  } catch {
    return [];
  }
}

/** Root has no special rights in the sandbox, so it cannot enter another user's private folder, even to hide something. */
function isReachable(path: string): boolean {
  if (process.getuid?.() !== 0) return true;
  return foldersAbove(path).every((folder) => {
    const { uid = 0, gid = 0, mode = 0 } = statsOf(folder) ?? {};
    return uid === 0 || (mode & (gid === 0 || process.getgroups?.().includes(gid) ? 0o010 : 0o001)) !== 0;
  });
}

function outermost(paths: string[]): string[] {
  const all = new Set(paths);
  return [...all].filter((path) => !foldersAbove(path).some((folder) => all.has(folder)));
}
