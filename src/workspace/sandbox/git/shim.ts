import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The names in the sandbox's own folder. */
export const SOCKET = 'git.sock';
export const BIN = 'bin';
/** Where the shim finds the user's own Git. */
export const REAL_GIT = 'GLM_SANDBOX_GIT';
/** The client's exit code for "nothing is in the way". */
export const GO_ON = 213;

/** The most used of those that change no file of the work tree. They need not be looked up as aliases. */
const HARMLESS = 'status|diff|log|show|add|commit|rev-parse|rev-list|ls-files|branch|config|grep|blame|cat-file|""';

/** Sends its call to the guard, and gives out the lines of JSON that come back. */
const CLIENT = `
const socket = require('node:net').connect(require('node:path').join(__dirname, '${SOCKET}'));
const { ELECTRON_RUN_AS_NODE, ...env } = process.env;
process.exitCode = 1;
socket.on('error', (error) => console.error('git: the sandbox cannot be reached: ' + error.message));
socket.write(JSON.stringify({ args: process.argv.slice(2), cwd: process.cwd(), env }) + '\\n');
require('node:readline').createInterface({ input: socket }).on('error', () => {}).on('line', (line) => {
  const { stream, data, exitCode } = JSON.parse(line);
  if (stream) process[stream].on('error', () => {}).write(Buffer.from(data, 'base64'));
  else process.exitCode = exitCode;
});
`;

/** Writes the `git` that stands first on a confined command's PATH. `ownAs` is the folder as a command sees it. */
export function writeShim(own: string, ownAs: string, guarded: string[]): void {
  const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;
  const script = `#!/bin/sh
git=\${${REAL_GIT}:-/usr/bin/git} verb= skip=
for word do
  if [ -n "$skip" ]; then skip=; continue; fi
  case $word in -C|-c|--git-dir|--work-tree|--namespace) skip=1;; -*) ;; *) verb=$word; break;; esac
done
case $verb in
  ${HARMLESS}) exec "$git" "$@";;
  ${guarded.join('|')}) ;;
  *) "$git" config --get "alias.$verb" >/dev/null 2>&1 || exec "$git" "$@";;
esac
NODE_OPTIONS= ELECTRON_RUN_AS_NODE=1 ${quoted(process.execPath)} ${quoted(join(ownAs, 'git-client.cjs'))} "$@" </dev/null
code=$?
[ $code = ${GO_ON} ] && exec "$git" "$@"
exit $code
`;
  writeFileSync(join(own, 'git-client.cjs'), CLIENT);
  writeFileSync(join(own, BIN, 'git'), script, { mode: 0o755 });
}
