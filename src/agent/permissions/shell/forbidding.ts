import { type Argument, type Part, programOf } from './parts.ts';
import type { Pattern } from './patterns.ts';

export type Catch = 'yes' | 'maybe' | 'no';

/** Options that nearly every program spells both ways. Of any other, the first letter is only a guess. */
const SHORT_FORMS: Record<string, string> = {
  force: 'f',
  recursive: 'rR',
  delete: 'dD',
  all: 'aA',
  yes: 'y',
  volumes: 'v',
  namespace: 'n',
  global: 'g',
};

/** For a deny or ask rule: the program counts under any path, and neither more arguments nor another spelling gets round it. */
export function catches({ words }: Pattern, part: Part): Catch {
  if (part.words[0]?.dynamic) return 'maybe';
  const [name = '', ...wanted] = words;
  if (programOf(part).replace(/(?<=.)@.*/, '') !== programOf({ words: [{ value: name, dynamic: false }] })) return 'no';
  const args = part.words.slice(1);
  const isOption = (word: string | undefined): boolean => word?.startsWith('-') === true;
  const subcommands = wanted.filter((word, index) => !isOption(word) && !isOption(wanted[index - 1]));
  const answers = [
    begins(args, subcommands, wanted),
    ...wanted
      .filter((word) => !subcommands.includes(word))
      .flatMap(singleOptions)
      .map((word) => hasWord(args, word, part)),
  ];
  return answers.includes('no') ? 'no' : answers.includes('maybe') ? 'maybe' : 'yes';
}

/** Whether the subcommands come first. A word after an option may be that option's value, and is passed over. */
function begins(args: Argument[], subcommands: string[], wanted: string[]): Catch {
  let next = 0;
  for (const [index, { value, dynamic }] of args.entries()) {
    if (next === subcommands.length) break;
    if (dynamic) return 'maybe';
    if (value === subcommands[next]) next++;
    else if (!/^[-+]/.test(value) && !/^-[^=]*$/.test(args[index - 1]?.value ?? '') && !wanted.includes(value))
      return 'no';
  }
  return next === subcommands.length ? 'yes' : 'no';
}

/** `-rf` is `-r` and `-f`. A longer word such as `-delete` is one option. */
function singleOptions(word: string): string[] {
  return /^-[a-zA-Z]{2,3}$/.test(word)
    ? Array.from(word.slice(1), (letter) => `-${letter}`)
    : word.split(/(?<=^--[^=]+)=/);
}

function hasWord(args: Argument[], word: string, part: Part): Catch {
  const given = args.flatMap(({ value }) => value.split(/(?<=^--?[^=]+)=/));
  if (given.includes(word)) return 'yes';
  const letters = given
    .filter((each) => /^-[a-zA-Z]{1,6}$/.test(each))
    .join('')
    .replaceAll('-', '');
  const longs = given.filter((each) => /^--./.test(each)).map((each) => each.slice(2));
  const { name, forms } = spellingsOf(word);
  // A long option may be cut short, or be a kind of the one that is named, as `--force-with-lease` is.
  const spelledOut =
    name !== undefined &&
    longs.some((each) => each.startsWith(`${name}-`) || (each.length >= 3 && name.startsWith(each)));
  const forcesRef = name === 'force' && programOf(part) === 'git' && given.some((each) => each.startsWith('+'));
  if (spelledOut || forcesRef || [...forms].some((letter) => letters.includes(letter))) return 'yes';
  const mayBeShort = word.startsWith('--') && !forms && letters.includes(word[2] ?? ' ');
  return mayBeShort || args.some(({ dynamic }) => dynamic) ? 'maybe' : 'no';
}

/** An option's long name and its letters, as far as they are known. */
function spellingsOf(word: string): { name: string | undefined; forms: string } {
  const letter = /^-(\w)$/.exec(word)?.[1];
  if (letter === undefined) {
    const name = /^--(.+)/.exec(word)?.[1];
    return { name, forms: name !== undefined && Object.hasOwn(SHORT_FORMS, name) ? SHORT_FORMS[name]! : '' };
  }
  const name = Object.keys(SHORT_FORMS).find((each) => SHORT_FORMS[each]!.includes(letter));
  // Only for this one do the two letters mean the same.
  return { name, forms: name === 'recursive' ? SHORT_FORMS[name]! : letter };
}
