import type { CommandLine } from '../analyse.ts';
import { readGit } from './git.ts';
import { has, lists, NOTHING, type Reader, type Reading, readWith, shows, takesNothing, takesText } from './reader.ts';
import { awk, jq, readFind, readTest, sed } from './scripts.ts';
import { grep, ripgrep } from './searchers.ts';
import { readCmd, readPowerShell } from './windows.ts';

const checksum: Reader = { short: 'bt', reads: shows };
const ends: Reader = { short: 'qvn:c:#', long: 'quiet verbose lines= bytes=', reads: shows };

/** No option here writes, runs a program, follows a link out of a tree, or takes the names of files from a file. */
const READERS: Record<string, Reader> = {
  ls: {
    short: '1aAbBcCdfFgGhiklmnNopqQrRsStuUvxX',
    long: 'all almost-all directory human-readable recursive reverse size inode classify group-directories-first full-time color? sort= time= time-style= ignore=',
    reads: lists,
  },
  tree: {
    short: 'adfiFCnshpugDtrL:I:P:',
    long: 'dirsfirst noreport prune gitignore du charset= filelimit=',
    reads: lists,
  },
  du: {
    short: 'abchkmsxd:',
    long: 'all total human-readable summarize apparent-size max-depth= exclude=',
    reads: lists,
  },
  stat: { short: 'tc:', long: 'format= printf=', reads: lists },
  file: { short: 'bi', long: 'brief mime mime-type mime-encoding', reads: lists },
  realpath: { short: 'ems', reads: lists },
  readlink: { short: 'efmn', reads: lists },
  cat: { short: 'AbeEnstTv', long: 'number number-nonblank show-all', reads: shows },
  head: ends,
  tail: ends,
  wc: { short: 'clmwL', long: 'bytes chars lines words', reads: shows },
  nl: { short: 'b:n:s:v:w:', reads: shows },
  tac: { reads: shows },
  rev: { reads: shows },
  cut: { short: 'sb:c:d:f:', long: 'complement bytes= characters= delimiter= fields=', reads: shows },
  paste: { short: 'sd:', reads: shows },
  column: { short: 'ts:', reads: shows },
  comm: { short: '123', reads: shows },
  cmp: { short: 'bls', reads: shows },
  od: { short: 'abcdxvA:t:N:j:', reads: shows },
  md5sum: checksum,
  sha1sum: checksum,
  sha256sum: checksum,
  shasum: { short: 'a:', reads: shows },
  sort: {
    short: 'bdfghMnrsuVzk:t:',
    long: 'numeric-sort human-numeric-sort version-sort reverse unique ignore-case key=',
    reads: shows,
  },
  // A second operand is the file to write.
  uniq: {
    short: 'cdDiuf:s:w:',
    long: 'count repeated unique ignore-case',
    reads: (parsed) => (parsed.operands.length + parsed.strays.length > 1 ? undefined : shows(parsed)),
  },
  diff: {
    short: 'abBciNqrsuwyU:x:',
    long: 'brief recursive new-file side-by-side suppress-common-lines ignore-all-space strip-trailing-cr color? unified? exclude=',
    // It reads the files of a folder even without -r.
    reads: (parsed) => ({ ...shows(parsed), below: (_name, isFolder) => !isFolder || has(parsed, 'r recursive') }),
  },
  grep,
  egrep: grep,
  fgrep: grep,
  rg: ripgrep,
  sed,
  awk,
  jq,
  tr: { short: 'cCdst', reads: takesText },
  basename: { short: 'as:', reads: takesText },
  dirname: { reads: takesText },
  seq: { short: 'ws:', reads: takesText },
  sleep: { reads: takesText },
  which: { short: 'a', reads: takesText },
  true: { reads: takesText },
  false: { reads: takesText },
  pwd: { short: 'LP', reads: takesNothing },
  whoami: { reads: takesNothing },
  uname: { short: 'amnoprsv', reads: takesNothing },
  // Any other operand sets the clock.
  date: {
    short: 'uR',
    long: 'utc iso-8601?',
    reads: ({ operands }) => (operands.every((each) => each.startsWith('+')) ? NOTHING : undefined),
  },
};

/** What a command looks at, if the table knows that it does nothing else. `fed` is for PowerShell. */
export function readingOf(words: string[], shell: CommandLine['shell'], fed = false): Reading | undefined {
  const [name = '', ...args] = words;
  const program = shell === 'posix' ? name : name.toLowerCase();
  if (program === 'git') return readGit(args);
  if (program === 'rg') return readWith(ripgrep, args);
  if (shell === 'powershell') return readPowerShell(program, args, fed);
  if (shell === 'cmd') return readCmd(program, args);
  if (program === 'echo') return NOTHING;
  // `-v` sets a variable, and so does `%n`. Some shells evaluate what a number's format is given.
  if (program === 'printf')
    return /^-|%(?![-\d.]*[s%])/.test(args[0]?.replaceAll('%%', '') ?? '') ? undefined : NOTHING;
  if (program === 'find') return readFind(args);
  if (program === 'test') return readTest(args);
  if (program === '[') return args.at(-1) === ']' ? readTest(args.slice(0, -1)) : undefined;
  return Object.hasOwn(READERS, program) ? readWith(READERS[program]!, args) : undefined;
}
