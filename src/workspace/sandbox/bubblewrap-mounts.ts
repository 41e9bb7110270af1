import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import { pathEntries } from '../../system/process/find-program.ts';
import type { Confining } from './backend.ts';
import { realIfThere } from './plan.ts';

/** Where Docker, D-Bus, the editor and WSL's way into Windows have their sockets. A read-only mount closes none. */
const SOCKET_FOLDERS = ['/run', '/var/run', '/mnt/wsl', '/mnt/wslg'];
/** What programs need from those folders. */
const NEEDED = ['/run/current-system', '/run/opengl-driver', '/run/media'];

interface Mount {
  at: string;
  args: string[];
}

/** Bubblewrap's arguments for a plan. A later mount covers an earlier one, so they go from the outside in. */
export function mountArguments({ plan, temporary, standIns, env, program }: Confining): string[] {
  const { writable, readOnly } = plan;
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
  const needed = [...NEEDED, ...pathEntries(env), program.command, ...(resolver ? [resolver] : [])]
    .filter((path) => path.startsWith('/') && isOutOfSight(path) && !covered.includes(path) && realIfThere(path))
    .map((at): Mount => ({ at, args: ['--ro-bind-try', at, at] }));
  const hidden = outermost([...plan.hidden, ...listeningSockets().filter((path) => !isWritable(path))])
    .filter((path) => !isOutOfSight(path))
    .map((at): Mount => ({ at, args: statsOf(at)?.isDirectory() ? ['--tmpfs', at] : ['--ro-bind', '/dev/null', at] }));
  const guarded = outermost(readOnly.filter(statsOf));
  // A mount point cannot be renamed, and so cannot be swapped for a copy.
  const pinned = guarded
    .map(dirname)
    .filter((folder) => /\/\.(github|gitlab|gitea|forgejo)$/.test(folder) && isWritable(folder));

  const mounts: Mount[] = [
    { at: '/tmp', args: ['--bind', temporary, '/tmp'] },
    ...emptied.map((at) => ({ at, args: ['--tmpfs', at] })),
    ...needed,
    ...[...new Set([...writable, ...pinned])].map(sameAs('--bind')),
    ...guarded.map(sameAs('--ro-bind-try')),
    ...hidden,
    ...[...standIns]
      .filter(([at]) => !isOutOfSight(at))
      .map(([at, source]) => ({ at, args: ['--ro-bind', source, at] })),
  ];
  const ordered = mounts.toSorted((a, b) => a.at.length - b.at.length).flatMap(({ args }) => args);
  // An emptied folder would otherwise take writes, and lose them without a word.
  const sealed = hidden.flatMap(({ at, args }) => (args[0] === '--tmpfs' ? ['--remount-ro', at] : []));
  return ['--ro-bind', '/', '/', '--dev', '/dev', ...ordered, ...sealed];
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

function outermost(paths: string[]): string[] {
  const all = new Set(paths);
  return [...all].filter((path) => !foldersAbove(path).some((folder) => all.has(folder)));
}
