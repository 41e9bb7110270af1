import { basename, resolve } from 'node:path';
import type { Blocked } from '../../protocol/sandbox.ts';
import { statsOf } from '../../system/control-files.ts';
import { isInside } from '../../system/paths.ts';
import { limitsOn, type ProjectPlan, realAsFarAsThere } from './plan.ts';

/**
 * The kernel tells only the program that it refused a write. So a refusal is an error that names a path, and that the plan
 * bears out: a word in the output is never enough.
 */

const MAX_PATHS = 8;
const MAX_WORDS = 100;
const MAX_ERRORS = 50;
const WRITE_ERRORS = ['Read-only file system', 'Device or resource busy', '只读文件系统', '设备或资源忙'];
const WRITE_ERRORS_ON_MACOS = ['Operation not permitted'];
const NOT_THERE = /no such file or directory|ENOENT|connection refused|ECONNREFUSED|cannot connect|没有那个文件或目录/i;
const CANNOT_OPEN = /permission denied|EACCES|operation not permitted|权限不够/i;
const QUOTED = /['"`‘“]([^'"`‘’“”\n]+)['"`’”]/g;
/** A line of a search's result, which may well quote an error. */
const MATCH = /^\S+[:-]\d+[:-]/;

export interface Evidence {
  /** The command line. */
  line: string;
  output: string;
  failed: boolean;
  cwd: string;
  plan: ProjectPlan;
  system: 'linux' | 'macos';
}

export function refusedPaths({ line: command, output, failed, cwd, plan, system }: Evidence): Blocked[] {
  const errors = (system === 'macos' ? WRITE_ERRORS_ON_MACOS : WRITE_ERRORS).join('|');
  const writeError = new RegExp(
    `(?<!\\S)(\\S*)[:：] ?(?:${errors})|\\] (?:${errors})|^\\s*(?:${errors})|\\bE(?:ROFS|BUSY|PERM): `,
    'i',
  );
  const lines = output.split('\n').filter((line) => line.trim() && line.length < 1000 && !MATCH.test(line));
  const entered = Array.from(command.matchAll(/\bcd +["']?([^\s;&|"']+)/g), ([, folder]) => resolve(cwd, folder!));
  const located = (word: string): string[] => [
    ...new Set([cwd, ...entered].map((folder) => realAsFarAsThere(resolve(folder, word)))),
  ];
  const limitsOf = (word: string): Blocked[] =>
    located(word).flatMap((path) => (isTemporary(path, plan) ? [] : limitsOn(plan, path)));

  let errorsLeft = MAX_ERRORS;
  const found = lines.flatMap((line, index): Blocked[] => {
    const [error, before] = writeError.exec(line) ?? [];
    if ((error === undefined && !NOT_THERE.test(line)) || errorsLeft-- <= 0) return [];
    if (error === undefined) return unreachableIn(line, plan);
    // Rust programs name the path two lines above its error.
    const words = [quotedIn(line), before ? [before] : [], quotedIn(lines.slice(Math.max(0, index - 2), index).join())];
    const named = (words.find((list) => list.length > 0) ?? []).flatMap(limitsOf);
    if (!line.includes('rename')) return named;
    // A program that saves by renaming, as `sed -i` does, may name only its temporary file.
    const inLine = new Set(command.split(/[\s;&|'"<>]+/, MAX_WORDS).flatMap(located));
    return [...plan.guarded.filter(({ path }) => inLine.has(path)), ...named];
  });
  // Git mentions a closed folder at every call, and works all the same.
  const denials = failed ? lines.filter((line) => CANNOT_OPEN.test(line)).slice(0, MAX_ERRORS) : [];
  const isDenied = ({ path }: Blocked): boolean =>
    plan.closed?.includes(path) === true && denials.some((line) => line.includes(basename(path)));
  found.push(...plan.guarded.filter(isDenied));
  // SQLite does not say which file it could not write.
  if (/attempt to write a readonly database/.test(output))
    found.push(...plan.guarded.filter(({ path, why }) => why === 'in_use' || /\.(db|sqlite3?)$/.test(path)));
  // A program that succeeds has often only failed to keep a log or a cache in the home folder.
  const telling = found.filter(({ why }) => failed || !['outside', 'private', 'socket'].includes(why));
  return [...new Map(telling.map((each) => [each.path, each])).values()].slice(0, MAX_PATHS);
}

function isTemporary(path: string, { writable }: ProjectPlan): boolean {
  return /^(\/private)?\/tmp\//.test(path) && !writable.some((folder) => isInside(folder, path));
}

function quotedIn(text: string): string[] {
  return Array.from(text.replace(/(?<=\w)'(?=t\b)/g, '').matchAll(QUOTED), ([, word]) => word!);
}

/** What the command was told is not there, though it is. */
function unreachableIn(line: string, plan: ProjectPlan): Blocked[] {
  return (line.replace('unix://', ' ').match(/(?<![\w./])\/[^\s'"`’”:,;]*[^\s'"`’”:,;.]/g) ?? []).flatMap((word) => {
    const path = realAsFarAsThere(word);
    const stats = statsOf(path);
    if (!stats || plan.writable.some((folder) => isInside(folder, path))) return [];
    if (plan.hidden.some((each) => isInside(each, path))) return { path, why: 'private' };
    return stats.isSocket() ? { path, why: 'socket' } : [];
  });
}

export function failedToConnect(output: string): boolean {
  return /ENETUNREACH|EAI_AGAIN|ENOTFOUND|unreachable|resol(ve|ution)|not known|no such host|UnknownHost|(failed|unable|n't|not) (to )?connect|不可达|域名解析/i.test(
    output,
  );
}

/** Those among `taken` on which the command may have failed to listen. */
export function portsInTheWay(output: string, taken: number[]): number[] {
  if (!/EADDRINUSE|already in use|is in use|地址已在使用/i.test(output)) return [];
  const named = taken.filter((port) => new RegExp(`\\b${port}\\b`).test(output));
  return named.length > 0 || /(:|port )\d{2,5}\b/i.test(output) ? named : taken;
}
