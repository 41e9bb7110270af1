import { has, NOTHING, type Parsed, type Reader, type Reading, readWith, takesNothing, takesText } from './reader.ts';

/** An operand is a revision, a path, or `revision:path`. A revision passes for a path that does not exist. */
function pathsIn({ operands }: Parsed): string[] {
  return operands.flatMap((operand) =>
    /^[a-z]:[\\/]/i.test(operand) ? operand : operand.replace(/^.*:(\(.*?\)|[!^])?/s, '') || [],
  );
}

const showsFiles = (parsed: Parsed): Reading => ({ listed: [], read: pathsIn(parsed) });
const listsFiles = (parsed: Parsed): Reading => ({ listed: pathsIn(parsed), read: [] });
/** With a name, these commands make something of that name. */
const onlyLists = (parsed: Parsed): Reading | undefined => (has(parsed, 'l list') ? NOTHING : takesNothing(parsed));

const DIFF = `stat? shortstat numstat dirstat? summary compact-summary name-only name-status patch no-patch raw check quiet exit-code
  color? no-color word-diff? color-words? unified? diff-filter= find-renames? no-renames ignore-all-space ignore-space-change
  ignore-blank-lines ignore-cr-at-eol function-context minimal patience histogram relative? no-ext-diff no-textconv no-prefix abbrev?`;
const COMMITS = `oneline graph all branches? tags? remotes? decorate? no-decorate pretty? format? date= abbrev-commit reverse
  max-count= skip= since= after= until= before= author= committer= grep= all-match invert-grep regexp-ignore-case merges no-merges
  first-parent follow left-right cherry-pick topo-order date-order parents count not full-history`;
const LOG: Reader = { short: 'pswbiEMzn:S:G:U:#', long: `${DIFF} ${COMMITS}`, reads: showsFiles };
const REFS =
  'list contains= no-contains= merged= no-merged= points-at= sort= format= color? no-color column? no-column';

const SUBCOMMANDS: Record<string, Reader> = {
  status: {
    short: 'sbzu:',
    long: 'short branch long porcelain? untracked-files? ignored? show-stash no-renames',
    reads: listsFiles,
  },
  log: LOG,
  show: LOG,
  'rev-list': LOG,
  'reflog show': LOG,
  reflog: { ...LOG, reads: takesNothing },
  'stash list': LOG,
  'stash show': LOG,
  shortlog: { short: 'sne#', long: `summary numbered email ${COMMITS}`, reads: listsFiles },
  diff: { short: 'pswbMRzS:G:U:', long: `${DIFF} cached staged merge-base`, reads: showsFiles },
  blame: { short: 'wselpMCL:', long: 'porcelain line-porcelain date= show-email', reads: showsFiles },
  grep: {
    short: 'nilLcwvEFPIhHoqe:A:B:C:',
    long: 'line-number ignore-case files-with-matches name-only count word-regexp extended-regexp fixed-strings cached heading break',
    reads: (parsed) => showsFiles({ ...parsed, operands: parsed.operands.slice(has(parsed, 'e') ? 0 : 1) }),
  },
  'ls-files': {
    short: 'cdmoistuz',
    long: 'cached deleted modified others ignored stage unmerged exclude-standard directory full-name eol error-unmatch',
    reads: listsFiles,
  },
  'ls-tree': { short: 'drtlz', long: 'name-only long full-name full-tree', reads: listsFiles },
  'check-ignore': { short: 'vqn', long: 'verbose quiet no-index', reads: listsFiles },
  'rev-parse': {
    short: 'q',
    long: 'short? abbrev-ref? verify quiet symbolic-full-name show-toplevel show-prefix git-dir git-common-dir is-inside-work-tree',
    reads: takesText,
  },
  'merge-base': { long: 'is-ancestor fork-point all', reads: takesText },
  describe: { long: 'tags always all long dirty? abbrev? exact-match match=', reads: takesText },
  branch: { short: 'arvl', long: `all remotes verbose show-current ${REFS}`, reads: onlyLists },
  tag: { short: 'ln', long: REFS, reads: onlyLists },
  remote: { short: 'v', long: 'verbose', reads: takesNothing },
  'worktree list': { short: 'v', long: 'porcelain', reads: takesNothing },
};

export function readGit(args: string[]): Reading | undefined {
  const [first, second = '', ...rest] = args;
  if (first === '--no-pager') return readGit(args.slice(1));
  if (first === '--version') return args.length === 1 ? NOTHING : undefined;
  if (first === '-C') {
    const inner = readGit(rest);
    const there = (path: string): string => (/^([\\/~]|[a-z]:)/i.test(path) ? path : `${second}/${path}`);
    return inner && { listed: [second, ...inner.listed.map(there)], read: inner.read.map(there) };
  }
  const name = [`${first} ${second}`, `${first}`].find((each) => Object.hasOwn(SUBCOMMANDS, each));
  // In Git these take a value only when it is attached.
  const attached = args.slice(name?.split(' ').length).map((arg) => (/^-[uU]$/.test(arg) ? `${arg}0` : arg));
  return name === undefined ? undefined : readWith(SUBCOMMANDS[name]!, attached);
}
