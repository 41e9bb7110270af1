import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';

/** Each line of input lists the groups that are alive. The input ends when this process does, however it dies. */
const SCRIPT = `
while read -r line; do groups=$line; done
[ -n "$groups" ] || exit 0
for group in $groups; do kill -s TERM -- "-$group"; done
sleep 1
for group in $groups; do kill -s KILL -- "-$group"; done
`;

const groups = new Set<number>();
let reaperInput: Socket | undefined;

/** Call it before a spawn. Starting the reaper takes long enough for this process to die with its child unwatched. */
export function startReaper(): void {
  if (reaperInput || process.platform === 'win32') return;
  const child = spawn('/bin/sh', ['-c', SCRIPT], {
    cwd: '/',
    env: { PATH: process.env.PATH },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Without a reaper, commands still end in every orderly way.
  const forget = (): void => {
    reaperInput = undefined;
  };
  child.on('error', forget).on('exit', forget).unref();
  reaperInput = (child.stdin as Socket | null)?.on('error', () => {}).unref();
}

/** Has a process group ended if this process dies first. Call the result once the group is gone. */
export function reapOnExit(group: number): () => void {
  groups.add(group);
  tellReaper();
  return () => {
    if (groups.delete(group)) tellReaper();
  };
}

function tellReaper(): void {
  reaperInput?.write(`${[...groups].join(' ')}\n`);
}
