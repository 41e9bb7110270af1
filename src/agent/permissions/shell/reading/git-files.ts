import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { READ_ONLY_GIT, readOnlyGitEnv, repositoryTop } from '../../../../system/git.ts';
import { findProgram } from '../../../../system/process/find-program.ts';
import type { Env } from '../../../../system/process/process-tree.ts';
import { readGit } from './git.ts';

const WAIT_MS = 10_000;
const MAX_BYTES = 64 * 1024 * 1024;
const PATCH = /^(-\w*[pU]\w*|--(patch|unified|word-diff|color-words|function-context)(=.*)?)$/;
const SUMMARY =
  /^(-s|--(stat|shortstat|numstat|dirstat|summary|compact-summary|name-only|name-status|no-patch|raw|quiet)(=.*)?)$/;
/** With these, the names would not be printed as they are, or not at all. */
const CHANGES_OUTPUT =
  /^(-[cLq]|--(graph|oneline|count|heading|break|check|exit-code|(relative|colou?r|pretty|format)(=.*)?))$/;

/** The files whose lines a Git command that only reads would print. Git itself is asked, for names alone. Undefined where it did not answer. */
export async function filesShownByGit(given: string[], cwd: string, env: Env): Promise<string[] | undefined> {
  const [first = '', second = '', ...others] = given;
  if (first === '--no-pager') return filesShownByGit(given.slice(1), cwd, env);
  if (first === '-C') return filesShownByGit(others, resolve(cwd, second), env);
  const length = first === 'stash' ? 2 : 1;
  const [command, rest] = [given.slice(0, length), given.slice(length)];
  const name = command.join(' ');
  const hasPatch = rest.some((arg) => PATCH.test(arg));
  const showsLines =
    name === 'grep' ||
    (['log', 'stash show', 'stash list'].includes(name) && hasPatch) ||
    (['diff', 'show'].includes(name) && (hasPatch || !rest.some((arg) => SUMMARY.test(arg))));
  const top = repositoryTop(cwd);
  // `revision:path` is a path that the line names.
  if (!showsLines || !top || (name === 'show' && rest.some((arg) => /^[^-].*:|^:/.test(arg)) && !rest.includes('--')))
    return [];
  const program = await findProgram('git', env);
  if (!program || !readGit(given)) return undefined;

  const kept = rest.filter((arg) => ![SUMMARY, CHANGES_OUTPUT].some((each) => each.test(arg)));
  const names =
    name === 'grep'
      ? ['--full-name', '-l']
      : ['--no-ext-diff', '--no-textconv', '--no-relative', '--name-only', ...(name === 'diff' ? [] : ['--format='])];
  const options = {
    cwd,
    env: readOnlyGitEnv({ ...process.env, ...env }),
    timeout: WAIT_MS,
    maxBuffer: MAX_BYTES,
    windowsHide: true,
  };
  return new Promise((answer) => {
    execFile(program, [...READ_ONLY_GIT, ...command, '-z', '--no-color', ...names, ...kept], options, (error, text) => {
      // A command that Git refuses shows nothing. A search in a revision puts that before each name.
      const printed = text.split('\0').flatMap((each) => [each.trim(), each.replace(/^[^:]*:/, '').trim()]);
      answer(
        error && typeof error.code !== 'number'
          ? undefined
          : [...new Set(printed)].filter(Boolean).map((each) => resolve(top, each)),
      );
    });
  });
}
