import { posix } from 'node:path';

const HOME = /^(?:~|\$HOME\b|\$\{HOME(?::?[?-][^}]*)?\}|\$env:(?:USERPROFILE|HOME)\b|%USERPROFILE%)(?=$|[/\\])/i;
const HERE = /^(?:\$PWD\b|\$\{PWD\}|\$\(pwd\)|`pwd`)(?=$|\/)/;

const MAX_EXPANSIONS = 50;
const MAX_BRACE_CHARS = 300;

/** One spelling for paths of every system and shell: `C:\Users`, `/c/Users` and `c:/Users/` are all `/c/Users`. */
export function portable(path: string): string {
  const slashed = path
    .replaceAll('\\', '/')
    .replace(/^([a-z]):(?=$|\/)/i, (_, drive: string) => `/${drive.toLowerCase()}`);
  return posix.normalize(slashed).replace(/(?<=.)\/$/, '');
}

/** The portable path that an argument names. Undefined for a relative one in an unknown folder. */
export function resolveArgument(value: string, cwd: string | undefined, home: string): string | undefined {
  const path = portable(value.replace(HOME, () => home).replace(HERE, '.'));
  if (path.startsWith('/')) return path;
  return cwd === undefined ? undefined : portable(posix.join(cwd, path));
}

/** The reverse of `portable`, on this system. */
export function native(path: string): string {
  return process.platform === 'win32' ? win32Path(path) : path;
}

function win32Path(path: string): string {
  return path.replace(/^\/([a-z])(?:$|\/)/i, '$1:/').replaceAll('/', '\\');
}

/** The first few words that `a{b,c}` stands for. */
export function expandBraces(value: string): string[] {
  const words = [value];
  let index = 0;
  for (let steps = 0; index < words.length && steps < MAX_EXPANSIONS; steps++) {
    const word = words[index]!;
    const group = /(?<!\$)\{([^{},]*,[^{}]*)\}/.exec(word.slice(0, MAX_BRACE_CHARS));
    if (!group) index++;
    else words.splice(index, 1, ...group[1]!.split(',').map((each) => word.replace(group[0], () => each)));
  }
  return words;
}
