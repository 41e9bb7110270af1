/** Works out which files a Git command would write, by asking Git. Where it cannot be exact, it names too many. */

/** Runs Git in the command's repository. Undefined where it fails. */
export type Git = (...args: string[]) => Promise<string | undefined>;

/** Among the paths, it stands for the repository's own config. */
export const CONFIG = '\0config';

interface Call {
  git: Git;
  has(pattern: RegExp): boolean;
  /** The value of an option. */
  value(pattern: RegExp): string | undefined;
  /** Those before `--`. */
  operands: string[];
  /** Those after it. */
  pathspecs: string[];
}

/** By subcommand, its options that take the next word as their value. */
const TAKE_VALUE: Record<string, RegExp> = {
  checkout: /^(-[a-z]*[bB]|--orphan|--conflict)$/,
  switch: /^(-[a-z]*[cC]|--(force-)?create|--orphan|--conflict)$/,
  restore: /^(-s|--source)$/,
  merge: /^(-[mFsX]|--(message|file|strategy(-option)?|into-name))$/,
  pull: /^(-[sXj]|--(strategy(-option)?|depth))$/,
  rebase: /^(-[sXxC]|--(onto|exec|strategy(-option)?))$/,
  'cherry-pick': /^(-[mX]|--(mainline|strategy(-option)?))$/,
  revert: /^(-[mX]|--(mainline|strategy(-option)?))$/,
  stash: /^(-[a-z]*m|--message)$/,
  clean: /^(-e|--exclude)$/,
};

const CHANGES: Record<string, (call: Call) => Promise<string[]>> = {
  checkout,
  switch: switchTo,
  restore: async ({ git, has, value, operands, pathspecs }) =>
    has(/^(-S|--staged)$/) && !has(/^(-W|--worktree)$/)
      ? []
      : diff(git, ...[value(/^(-s|--source)$/) ?? []].flat(), '--', ...operands, ...pathspecs),
  reset: async ({ git, has, operands: [commit = 'HEAD'] }) =>
    has(/^--(hard|merge|keep)$/) ? diff(git, commit, '--') : [],
  merge: (call) => merge(call, call.operands.length > 0 ? call.operands.map(named) : ['@{upstream}']),
  pull,
  rebase,
  'cherry-pick': replay,
  revert: replay,
  stash,
  clean: async ({ git, has, operands, pathspecs }) =>
    has(/^(-[a-zA-Z]*n[a-zA-Z]*|--dry-run)$/) ? [] : untracked(git, has(/^-[a-zA-Z]*x/i), [...operands, ...pathspecs]),
};

export const GUARDED_COMMANDS = Object.keys(CHANGES);

/** Paths from the top of the repository. That of a whole folder ends with a slash. */
export async function changesOf(git: Git, [verb = '', ...args]: string[]): Promise<string[]> {
  if (!Object.hasOwn(CHANGES, verb) || args.includes('--help') || args.includes('-h')) return [];
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const options = new Map<string, string | undefined>();
  const operands: string[] = [];
  for (let index = 0; index < end; index++) {
    const word = args[index]!;
    const [, name, attached] = /^(--[\w-]+)=(.*)$/s.exec(word) ?? [];
    if (name) options.set(name, attached);
    else if (/^-./.test(word)) options.set(word, TAKE_VALUE[verb]?.test(word) ? args[++index] : undefined);
    else operands.push(word);
  }
  const keyOf = (pattern: RegExp): string | undefined => [...options.keys()].find((key) => pattern.test(key));
  const call: Call = {
    git,
    has: (pattern) => keyOf(pattern) !== undefined,
    value: (pattern) => options.get(keyOf(pattern) ?? ''),
    operands,
    pathspecs: args.slice(end + 1),
  };
  return [...new Set(await CHANGES[verb]!(call))];
}

async function checkout(call: Call): Promise<string[]> {
  const { git, operands, pathspecs } = call;
  const [first, ...rest] = operands;
  const isCommit = first !== undefined && (await commitOf(git, named(first))) !== undefined;
  const paths = [...(isCommit ? rest : operands), ...pathspecs];
  if (paths.length === 0 || (!isCommit && paths.length === 1 && (await remoteBranch(git, first))))
    return switchTo(call);
  return diff(git, ...(isCommit ? [named(first)] : []), '--', ...paths);
}

async function switchTo({ git, has, operands: [given = 'HEAD'] }: Call): Promise<string[]> {
  const guessed = (await commitOf(git, named(given))) ? undefined : await remoteBranch(git, given);
  const target = guessed ?? named(given);
  const creates = has(/^(-[a-z]*[bBcC]|--(force-)?create)$/);
  const isRemote = creates && (await git('rev-parse', '--symbolic-full-name', target))?.startsWith('refs/remotes/');
  const tracks = !has(/^--no-track$/) && (guessed || isRemote || has(/^(-t|--track)$/));
  return [
    ...(await diff(git, 'HEAD', target, '--')),
    ...(has(/^(-[a-z]*[fm]|--(force|merge|discard-changes))$/) ? await uncommitted(git) : []),
    ...(tracks ? [CONFIG] : []),
  ];
}

async function merge(call: Call, commits: string[]): Promise<string[]> {
  const { git, has } = call;
  if (has(/^--(continue|quit)$/)) return [];
  if (has(/^--abort$/)) return diff(git, '--cached', 'HEAD', '--');
  const unrelated = has(/^--allow-unrelated/);
  const lists = commits.map((commit) => diff(git, ...(unrelated ? ['HEAD', commit] : [`HEAD...${commit}`]), '--'));
  return [...(await Promise.all(lists)).flat(), ...(await autostashed(call, 'merge'))];
}

/** What it would merge is known only after its fetch, which changes no file. */
async function pull(call: Call): Promise<string[]> {
  const { git, has, operands } = call;
  if ((await git('fetch', '--quiet', ...operands)) === undefined) return [];
  const setting = (await git('config', '--get', 'pull.rebase'))?.trim() ?? 'false';
  const rebases = has(/^(-r|--rebase)$/) || (setting !== 'false' && !has(/^--no-rebase$/));
  return rebases ? rebase({ ...call, operands: ['FETCH_HEAD'] }) : merge(call, ['FETCH_HEAD']);
}

async function rebase(call: Call): Promise<string[]> {
  const { git, has, value, operands } = call;
  if (has(/^--(quit|edit-todo|show-current-patch)$/)) return [];
  if (has(/^--abort$/)) return diff(git, 'ORIG_HEAD', '--');
  if (has(/^--(continue|skip)$/)) {
    const dropped = has(/^--skip$/) ? await uncommitted(git) : [];
    return [...dropped, ...(await touched(git, 'REBASE_HEAD..ORIG_HEAD'))];
  }
  if (has(/^--root$/)) return touched(git, operands[0] ?? 'HEAD');
  const [upstream = '@{upstream}', branch = 'HEAD'] = operands.map(named);
  const onto = value(/^--onto$/) ?? upstream;
  const isForced = has(/^(-[ifx]|--(interactive|force-rebase|no-ff|exec|onto|autosquash|signoff))$/);
  const isUpToDate = !isForced && (await git('merge-base', '--is-ancestor', upstream, branch)) !== undefined;
  return [
    ...(await diff(git, 'HEAD', isUpToDate ? branch : onto, '--')),
    ...(isUpToDate ? [] : await touched(git, `${upstream}..${branch}`)),
    ...(await autostashed(call, 'rebase')),
  ];
}

async function replay({ git, has, operands }: Call): Promise<string[]> {
  if (has(/^--(abort|skip)$/)) return diff(git, '--cached', 'HEAD', '--');
  return operands.length > 0 ? touched(git, '--no-walk', '-m', ...operands.map(named)) : [];
}

async function stash({ git, has, operands: [action = 'push', ...rest], pathspecs }: Call): Promise<string[]> {
  if (['pop', 'apply', 'branch'].includes(action)) {
    const entry = stashEntry(action, rest);
    return [
      ...(await diff(git, `${entry}^`, entry, '--')),
      ...names(await git('ls-tree', '-r', '-z', '--name-only', '--full-tree', `${entry}^3`)),
      ...(action === 'branch' ? await diff(git, 'HEAD', `${entry}^`, '--') : []),
    ];
  }
  if (action !== 'push' && action !== 'save') return [];
  const paths = action === 'push' ? [...rest, ...pathspecs] : [];
  const takesIgnored = has(/^(-[a-z]*a[a-z]*|--all)$/);
  const takesNew = takesIgnored || has(/^(-[a-z]*u[a-z]*|--include-untracked)$/);
  return [
    ...(await uncommitted(git, paths)),
    ...(takesNew ? await untracked(git, takesIgnored, paths.length > 0 ? paths : [':/']) : []),
  ];
}

/** All work trees of a repository share one stash. True if the call would take an entry that another branch made. */
export async function takesOthersStash(git: Git, [verb, ...args]: string[]): Promise<boolean> {
  const [action = '', ...rest] = args.filter((word) => !word.startsWith('-'));
  if (verb !== 'stash' || !['pop', 'drop', 'clear', 'branch'].includes(action)) return false;
  const branch = (await git('symbolic-ref', '--quiet', '--short', 'HEAD'))?.trim() ?? '(no branch)';
  const subjects = await (action === 'clear'
    ? git('stash', 'list', '--format=%s')
    : git('log', '-1', '--format=%s', stashEntry(action, rest), '--'));
  const isOwn = (subject: string): boolean => subject.replace(/^WIP on/, 'On').startsWith(`On ${branch}:`);
  return (subjects ?? '').split('\n').some((subject) => subject !== '' && !isOwn(subject));
}

function stashEntry(action: string, operands: string[]): string {
  const entry = operands[action === 'branch' ? 1 : 0] ?? '0';
  return /^\d+$/.test(entry) ? `stash@{${entry}}` : entry;
}

async function autostashed({ git, has }: Call, section: string): Promise<string[]> {
  const isSet = has(/^--autostash$/) || (await git('config', '--bool', `${section}.autoStash`))?.trim() === 'true';
  return isSet && !has(/^--no-autostash$/) ? uncommitted(git) : [];
}

async function uncommitted(git: Git, paths: string[] = []): Promise<string[]> {
  return [...(await diff(git, '--', ...paths)), ...(await diff(git, '--cached', '--', ...paths))];
}

async function untracked(git: Git, withIgnored: boolean, paths: string[]): Promise<string[]> {
  const which = withIgnored ? '--directory' : '--exclude-standard';
  return names(await git('ls-files', '-z', '--others', '--full-name', which, '--', ...paths));
}

async function diff(git: Git, ...args: string[]): Promise<string[]> {
  return names(await git('diff', '-z', '--name-only', '--no-renames', '--no-relative', ...args));
}

/** By any of these commits, even where a later one takes the change back. */
async function touched(git: Git, ...commits: string[]): Promise<string[]> {
  return names(await git('log', '-z', '--format=', '--name-only', '--no-renames', '--no-relative', ...commits, '--'));
}

function commitOf(git: Git, name: string): Promise<string | undefined> {
  return git('rev-parse', '--quiet', '--verify', `${name}^{commit}`);
}

/** The one branch of a remote that Git would take this name for. */
async function remoteBranch(git: Git, name: string | undefined): Promise<string | undefined> {
  const found = name && (await git('for-each-ref', '--format=%(refname)', `refs/remotes/*/${name}`));
  return found?.split('\n')[0] || undefined;
}

function named(commit: string): string {
  return commit === '-' ? '@{-1}' : commit;
}

function names(output: string | undefined): string[] {
  return (output ?? '').split('\0').filter(Boolean);
}
