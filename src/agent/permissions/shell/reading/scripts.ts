import { wordSet } from '../parts.ts';
import { has, type Reader, type Reading, valuesOf } from './reader.ts';

/** Programs that take a small program of their own. Each is a reader only for the part of its language that is spelled out here. */

const MAX_SCRIPT_CHARS = 2000;
/** Text up to a delimiter. A bracket that holds the delimiter ends at another place in each sed, so it does not match. */
const upTo = (delimiter: string): string =>
  String.raw`(?:[^\\\n[${delimiter}]|\\[^\n]|\[(?:\[:\w+:\]|[^\]\n${delimiter}])+\])*`;
const ADDRESS = String.raw`(?:\d+|\$|/${upTo('/')}/I?)`;
const SUBSTITUTION = ['/', '|', '#', ',', '@'].map(
  (mark) => `s[${mark}]${upTo(mark)}[${mark}]${upTo(mark)}[${mark}][gpiI\\d]*`,
);
const SED_COMMAND = new RegExp(
  String.raw`\s*(?:${ADDRESS}(?:,(?:${ADDRESS}|\+\d+))?)? ?!?(?:\{|(?:[pdq=]|${SUBSTITUTION.join('|')}|(?=\}))[ }]*(?:[;\n]|$))`,
  'y',
);

function onlyPrints(script: string): boolean {
  const commands = new RegExp(SED_COMMAND);
  while (commands.lastIndex < script.length) if (!commands.test(script)) return false;
  return true;
}

export const sed: Reader = {
  short: 'nErsze:',
  long: 'quiet silent regexp-extended separate expression=',
  reads(parsed): Reading | undefined {
    const given = has(parsed, 'e expression');
    const scripts = given ? valuesOf(parsed, 'e expression') : parsed.operands.slice(0, 1);
    const isHarmless =
      parsed.strays.length === 0 && scripts.every((each) => each.length < MAX_SCRIPT_CHARS && onlyPrints(each.trim()));
    return isHarmless ? { listed: [], read: parsed.operands.slice(given ? 0 : 1) } : undefined;
  },
};

export const awk: Reader = {
  short: 'F:v:',
  reads({ operands: [program = '', ...files], strays }): Reading | undefined {
    const bare = program.replaceAll('\\\n', '').replaceAll('||', '');
    const prints = bare.search(/print/);
    // Before the first print, `>` can only compare.
    const reachesOut =
      /system|getline|ENVIRON|ARGV|SYMTAB|[|@]/.test(bare) || (prints >= 0 && bare.includes('>', prints));
    return reachesOut ? undefined : { listed: [], read: [...files, ...strays] };
  },
};

export const jq: Reader = {
  short: 'rcjesSnRaCM',
  long: 'raw-output compact-output join-output exit-status slurp sort-keys null-input raw-input tab monochrome-output indent=',
  reads: ({ operands: [filter = '', ...files] }) =>
    /(?<![.\w])(env|import|include|modulemeta)\b|\$ *ENV/.test(filter) ? undefined : { listed: [], read: files },
};

const FIND_TESTS = wordSet(
  '-print -print0 -ls -prune -quit -empty -depth -xdev -true -false -readable -writable -executable -not -o -or -a -and ! ( )',
);
const FIND_TESTS_WITH_VALUE =
  wordSet(`-name -iname -path -ipath -wholename -regex -iregex -regextype -lname -type -maxdepth -mindepth
  -size -mtime -mmin -atime -amin -ctime -cmin -newer -newermt -perm -user -group -links -printf`);

export function readFind(args: string[]): Reading | undefined {
  const first = args.findIndex((arg) => /^[-!(]/.test(arg));
  const folders = first < 0 ? args : args.slice(0, first);
  for (let index = folders.length; index < args.length; index++) {
    if (FIND_TESTS_WITH_VALUE.has(args[index]!)) index++;
    else if (!FIND_TESTS.has(args[index]!)) return undefined;
  }
  return { listed: folders.length > 0 ? folders : ['.'], read: [] };
}

/** `-v` and the comparisons of numbers are left out of a longer form, since some shells evaluate their operands. */
export function readTest(given: string[]): Reading | undefined {
  const args = given[0] === '!' ? given.slice(1) : given;
  const [first = '', second = ''] = args;
  if (args.length === 2 && /^-[defhLrswx]$/.test(first)) return { listed: [second], read: [] };
  const compares =
    args.length === 3 && (/^(==?|!=)$/.test(second) || /^\d+ -(eq|ne|lt|le|gt|ge) \d+$/.test(args.join(' ')));
  return compares || (args.length === 2 && /^-[nz]$/.test(first)) ? { listed: [], read: [] } : undefined;
}
