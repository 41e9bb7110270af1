import picomatch from 'picomatch';
import { has, type Parsed, type Reader, type Reading, valuesOf } from './reader.ts';

/** The first operand is the pattern, unless an option gave one. */
function searched(parsed: Parsed): string[] {
  return (has(parsed, 'e regexp') ? parsed.operands : parsed.operands.slice(1)).filter((each) => each !== '-');
}

/** Only a simple glob is trusted to leave a file out. */
function matcher(globs: string[], ifUnsure: boolean): (name: string) => boolean {
  const simple = globs.filter((glob) => /^[\w.*-]{1,60}$/.test(glob) && glob.split('*').length < 5);
  const matches = picomatch(simple, { dot: true });
  return (name) => (ifUnsure && simple.length < globs.length) || matches(name);
}

export const grep: Reader = {
  short: 'EFGPiyvwxclLoqsbHhnTZzaIrRUe:m:A:B:C:#',
  long: `extended-regexp fixed-strings basic-regexp perl-regexp ignore-case invert-match word-regexp line-regexp count
    files-with-matches files-without-match only-matching quiet silent no-messages byte-offset with-filename no-filename
    line-number null text recursive line-buffered no-group-separator color? colour? regexp= max-count= after-context=
    before-context= context= include= exclude= exclude-dir= binary-files=`,
  reads(parsed): Reading {
    const read = searched(parsed);
    if (!has(parsed, 'r R recursive')) return { listed: [], read };
    const includes = valuesOf(parsed, 'include');
    // With both, it is their order that decides.
    const mixed = includes.length > 0 && has(parsed, 'exclude');
    const isIncluded = includes.length > 0 && !mixed ? matcher(includes, true) : (): boolean => true;
    const isExcluded = matcher(mixed ? [] : valuesOf(parsed, 'exclude'), false);
    const isSkipped = matcher(valuesOf(parsed, 'exclude-dir'), false);
    const below = (name: string, isFolder: boolean): boolean =>
      isFolder ? !isSkipped(name) : isIncluded(name) && !isExcluded(name);
    return { listed: [], read: read.length > 0 ? read : ['.'], below };
  },
};

export const ripgrep: Reader = {
  short: 'FiSsvwxclonNqHIUPpa0ube:g:t:T:m:A:B:C:M:d:j:r:',
  long: `fixed-strings ignore-case smart-case case-sensitive invert-match word-regexp line-regexp count count-matches
    files-with-matches files-without-match only-matching line-number no-line-number quiet with-filename no-filename multiline
    multiline-dotall pcre2 pretty text null hidden no-ignore no-ignore-vcs files heading no-heading column vimgrep json stats trim
    no-messages no-config regexp= glob= iglob= type= type-not= max-count= after-context= before-context= context= max-columns=
    max-depth= max-filesize= color= sort= sortr= replace=`,
  reads(parsed): Reading {
    if (has(parsed, 'files')) return { listed: [...parsed.operands, '.'], read: [] };
    const read = searched(parsed);
    const globs = valuesOf(parsed, 'g glob iglob').filter((glob) => !glob.startsWith('!'));
    const isIncluded = globs.length > 0 && !has(parsed, 'iglob') ? matcher(globs, true) : (): boolean => true;
    // A glob or a type that names a hidden file brings it in.
    const seesHidden = has(parsed, 'hidden u t type') || globs.length > 0;
    const below = (name: string, isFolder: boolean): boolean =>
      (seesHidden || !name.startsWith('.')) && (isFolder || isIncluded(name));
    return { listed: [], read: read.length > 0 ? read : ['.'], below };
  },
};
