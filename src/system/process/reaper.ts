import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';

/**
 * Each line of input has the mark of a child that is starting, or a dash, and then the groups that are alive. The input ends
 * when this process does, however it dies. Only Linux can find a child by its mark.
 */
const SCRIPT = `
while read -r first rest; do mark=$first; groups=$rest; done
if [ "\${mark:--}" != - ]; then
  for file in $(grep -lsF "$mark" /proc/[0-9]*/environ); do pid=\${file#/proc/}; groups="$groups \${pid%/*}"; done
fi
[ -n "$groups" ] || exit 0
for group in $groups; do kill -s TERM -- "-$group"; done
sleep 1
for group in $groups; do kill -s KILL -- "-$group"; done
`;

const groups = new Set<number>();
let reaperInput: Socket | undefined;

/** Call it just before a spawn, and give the child these variables. This process may die before it learns the child's id. */
export function expectChild(): Record<string, string> {
  startReaper();
  if (process.platform !== 'linux') return {};
  const mark = randomUUID();
  tellReaper(mark);
  return { GLM_AGENT_TREE: mark };
}

function startReaper(): void {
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

/** Those that this process started, and that still run. */
export function ownGroups(): number[] {
  return [...groups];
}

function tellReaper(mark = '-'): void {
  reaperInput?.write(`${[mark, ...groups].join(' ')}\n`);
}
