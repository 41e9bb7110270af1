import { execFile } from 'node:child_process';
import { findProgram } from '../process/find-program.ts';
import type { Env } from '../process/process-tree.ts';
import { forRipgrep, type Query } from './pattern.ts';

/** For the paths of one run. Windows allows a command line 32,767 characters. */
export const MAX_BATCH_CHARS = process.platform === 'win32' ? 24_000 : 100_000;

/** Ripgrep compares bytes and ends lines at LF, so it cannot speak for a file with a zero byte or a lone CR. */
const ODD_BYTES = String.raw`\x00|\r.`;
/** Byte sequences that are common in legacy encodings and impossible in UTF-8. */
const NOT_UTF8 = String.raw`(?:^|[\x00-\x7F])[\x80-\xC1]|[\xC2-\xFF](?:[^\x80-\xBF]|$)|[\xC2-\xDF][\x80-\xBF]{2}|[\xE0-\xFF][\x80-\xBF](?:[^\x80-\xBF]|$)`;
/** Such a pattern finds the same in every encoding that extends ASCII. */
const PLAIN_ASCII = /^(?:[\w |:;=,<>"'/@#()-]|\\[.()[\]{}$*+?])*$/;

/** The editor's own ripgrep if it is there, else one on PATH. Without any, searches run in JavaScript alone. */
export async function findRipgrep(env: Env, preferred?: string): Promise<string | undefined> {
  return (preferred && (await findProgram(preferred, env))) || findProgram('rg', env);
}

/** Those of `paths` that may hold a match. Where ripgrep fails in any way that is all of them, so it only ever saves time. */
export async function narrowDown(
  ripgrep: string,
  paths: string[],
  { pattern, ignoreCase, folder, signal }: Query & { folder: string; signal: AbortSignal },
): Promise<string[]> {
  const common = ['--no-config', '--files-with-matches', '--null', '--text', '--no-mmap', '--path-separator=/'];
  const options = { cwd: folder, signal, windowsHide: true, env: { SystemRoot: process.env.SystemRoot } };
  const matching = (...args: string[]): Promise<string[]> =>
    new Promise((resolve, reject) => {
      execFile(ripgrep, [...common, ...args, '--', ...paths.map((path) => `./${path}`)], options, (error, output) => {
        // Exit code 1 says that nothing matched.
        if (error && error.code !== 1) reject(error);
        else resolve(output.split('\0').map((path) => path.slice('./'.length)));
      });
    });
  const odd = PLAIN_ASCII.test(pattern) ? ODD_BYTES : `${ODD_BYTES}|${NOT_UTF8}`;
  try {
    const found = await Promise.all([
      matching('--crlf', '--engine=auto', ignoreCase ? '-i' : '-s', '-e', forRipgrep(pattern)),
      matching('-e', `(?-u)${odd}`),
    ]);
    const kept = new Set(found.flat());
    return paths.filter((path) => kept.has(path));
  } catch {
    signal.throwIfAborted();
    return paths;
  }
}
