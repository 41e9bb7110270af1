import { spawn, type ChildProcess } from 'node:child_process';

/** Each line of input lists the groups that are alive. The input ends when this process does, however it dies. */
const SCRIPT = `
while read -r line; do groups=$line; done
[ -n "$groups" ] || exit 0
for group in $groups; do kill -s TERM -- "-$group"; done
sleep 1
for group in $groups; do kill -s KILL -- "-$group"; done
`;

const groups = new Set<number>();
let reaper: ChildProcess | undefined;

/** Has a process group ended if this process dies first. Call the result once the group is gone. */
export function reapOnExit(group: number): () => void {
  if (process.platform === 'win32') return () => {};
  groups.add(group);
  tellReaper();
  return () => {
    if (groups.delete(group)) tellReaper();
  };
}

function tellReaper(): void {
  reaper ??= startReaper();
  reaper.stdin?.write(`${[...groups].join(' ')}\n`);
  if (groups.size > 0) return;
  reaper.stdin?.end();
  reaper = undefined;
}

function startReaper(): ChildProcess {
  const child = spawn('/bin/sh', ['-c', SCRIPT], {
    cwd: '/',
    env: { PATH: process.env.PATH },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Without a reaper, commands still end in every orderly way.
  child.on('error', () => {}).unref();
  child.stdin?.on('error', () => {});
  return child;
}
