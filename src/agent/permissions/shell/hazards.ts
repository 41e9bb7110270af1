import { t } from '@vscode/l10n';
import { headOf } from '../../../system/text/cut.ts';
import { isRecursive, operands, REMOVERS } from './catastrophes.ts';
import { argumentsOf, programOf, type Part } from './parts.ts';

const FORCED = /^(-[a-zA-Z]{0,4}f[a-zA-Z]{0,4}$|--forc)/;

/** What a destructive command puts at risk, as a sentence for the user. */
export function findHazard(part: Part): string | undefined {
  const program = programOf(part);
  const args = argumentsOf(part);
  const has = (pattern: RegExp): boolean => args.some((arg) => pattern.test(arg));
  const removal = findRemoval(part);
  if (removal) return removal.forGood;
  const remote = findRemoteLoss(part);
  if (remote) return remote;
  switch (program) {
    case 'git':
      return gitHazard(args);
    case 'sed':
    case 'perl':
      return has(/^(-[a-zA-Z0]{0,4}i|--in-place)/) ? t('This rewrites files in place, with no review.') : undefined;
    case 'find':
      return has(/^-delete$/) ? t('This deletes every file that it finds.') : undefined;
    case 'rsync':
      return has(/^--(delete|remove-source)/) ? t('This deletes every file that it finds.') : undefined;
    case 'chmod':
    case 'chown':
      return isRecursive(args) ? t('This changes the rights of a whole folder tree.') : undefined;
    case 'dd':
    case 'shred':
    case 'truncate':
      return t('This overwrites the content of files, for good.');
    case 'sudo':
    case 'doas':
    case 'su':
      return t('This runs with administrator rights.');
    case 'kill':
    case 'pkill':
    case 'killall':
    case 'taskkill':
    case 'stop-process':
    case 'shutdown':
    case 'reboot':
      return t('This ends programs that may hold unsaved work.');
    case 'docker':
    case 'docker-compose':
    case 'podman':
    case 'kubectl':
    case 'terraform':
      return has(/^(prune|rm|rmi|delete|-?destroy|--volumes)$/) || (has(/^down$/) && has(/^-v$/))
        ? t('This deletes containers, volumes or other resources, with their data.')
        : undefined;
    default:
      return undefined;
  }
}

/** What a command destroys on a host, where no sandbox and no undo reaches. */
export function findRemoteLoss(part: Part): string | undefined {
  const program = programOf(part);
  const [subcommand = '', ...args] = program === 'git' ? afterGitOptions(argumentsOf(part)) : argumentsOf(part);
  if (['npm', 'pnpm', 'yarn', 'cargo'].includes(program) && /^(un)?publish$/.test(subcommand))
    return t('This changes a published package, which cannot be taken back.');
  const overwrites = args.some((arg) => FORCED.test(arg) || /^([+:]|--(mirror|del|prune)|-d$)/.test(arg));
  return program === 'git' && subcommand === 'push' && overwrites
    ? t('This overwrites or deletes history on the remote, including commits by others.')
    : undefined;
}

/** What a command such as `rm` deletes, as a sentence without and with the claim that it is gone for good. */
export function findRemoval(part: Part): { plain: string; forGood: string } | undefined {
  const program = programOf(part);
  if (!REMOVERS.has(program)) return undefined;
  const recursive = isRecursive(argumentsOf(part)) || program === 'rimraf';
  if (program === 'rmdir' && !recursive) return undefined;
  const targets = headOf(operands(part).join(', '), 200) || '…';
  if (!recursive) return { plain: t('This deletes {0}.', targets), forGood: t('This deletes {0} for good.', targets) };
  return {
    plain: t('This deletes {0} and everything in it.', targets),
    forGood: t('This deletes {0} and everything in it, for good.', targets),
  };
}

/** Whether arguments that the shell has yet to work out could make the command destructive. */
export function mayHideHazard(part: Part): boolean {
  if (!part.words.some((word) => word.dynamic)) return false;
  const worst = ['--force', '--hard', '--delete', '-delete', '-R', '-i', 'drop', 'delete'].map((value) => ({
    value,
    dynamic: false,
  }));
  return findHazard({ ...part, words: part.words.flatMap((word) => (word.dynamic ? worst : word)) }) !== undefined;
}

/** Git's arguments from its subcommand on, without options such as `-C folder`. */
export function afterGitOptions(args: string[]): string[] {
  let index = 0;
  while (args[index]?.startsWith('-')) index += /^(-[Cc]|--(git-dir|work-tree|namespace))$/.test(args[index]!) ? 2 : 1;
  return args.slice(index);
}

function gitHazard(all: string[]): string | undefined {
  const [subcommand, ...args] = afterGitOptions(all);
  const has = (pattern: RegExp): boolean => args.some((arg) => pattern.test(arg));
  const forced = has(FORCED);
  const discards =
    (subcommand === 'restore' && (!has(/^(--staged|-S)$/) || has(/^(--worktree|-W)$/))) ||
    (subcommand === 'checkout' && (forced || has(/^(--|\.)$/))) ||
    (subcommand === 'switch' && (forced || has(/^--discard/))) ||
    (subcommand === 'rm' && forced);
  return lossInGit(all) ?? (discards ? t('This discards changes that are not committed.') : undefined);
}

/** What a Git command discards that is not in the files. */
function lossInGit(all: string[]): string | undefined {
  const [subcommand = '', ...args] = afterGitOptions(all);
  const has = (pattern: RegExp): boolean => args.some((arg) => pattern.test(arg));
  const forced = has(FORCED);
  if ((subcommand === 'stash' && has(/^(drop|clear)$/)) || (subcommand === 'worktree' && has(/^remove$/) && forced))
    return t('This discards changes that are not committed.');
  if (subcommand === 'clean' && !has(/^(-[a-z]{0,4}n[a-z]{0,4}|--dry-run)$/))
    return t('This deletes files that Git does not track, for good.');
  const dropsCommits =
    (subcommand === 'branch' && (forced || has(/^-[a-z]{0,3}[DMC][a-z]{0,3}$/))) ||
    (subcommand === 'checkout' && has(/^-[a-z]{0,3}B/)) ||
    (subcommand === 'switch' && has(/^(-[a-z]{0,3}C|--force-create)/)) ||
    (subcommand === 'tag' && (forced || has(/^(-d|--delete)$/))) ||
    (subcommand === 'reflog' && has(/^(expire|delete)$/)) ||
    (subcommand === 'gc' && has(/^--prune/)) ||
    /^(filter-.*|prune|update-ref)$/.test(subcommand);
  if (dropsCommits) return t('This can drop commits that exist nowhere else.');
  const rewrites =
    (subcommand === 'commit' && has(/^--am/)) ||
    (subcommand === 'rebase' && !has(/^--(abort|show-current-patch)$/)) ||
    (subcommand === 'pull' && has(/^(-r|--rebase(=(true|merges|interactive))?)$/)) ||
    (subcommand === 'reset' && movesBranch(args));
  return rewrites ? t('This rewrites Git history.') : undefined;
}

/** With paths, or with `HEAD` alone, a reset only unstages. One bare word could be either a path or a commit. */
function movesBranch(args: string[]): boolean {
  if (args.some((arg) => /^--(ha|so|me|k)/.test(arg))) return true;
  const operands = args.filter((arg) => !arg.startsWith('-'));
  return !args.includes('--') && operands.length === 1 && !/^(HEAD|\.)$/.test(operands[0]!);
}
