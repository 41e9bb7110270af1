/** The paths that a command which only reads will look at. */
export interface Reading {
  /** Only their names, sizes or dates are shown. */
  listed: string[];
  read: string[];
  /** Set where all files below a folder are read. It tells, by name, which of them. */
  below?: (name: string, isFolder: boolean) => boolean;
}

export interface Parsed {
  /** By option, without its dashes: its values, or an empty text for each use. */
  options: Map<string, string[]>;
  operands: string[];
  /** Values that stand after an operand. The tools of macOS take those for operands. */
  strays: string[];
}

/** A program with its harmless options. Any other option makes it ask. */
export interface Reader {
  /** Letters. One that takes a value has `:` after it. `#` allows a bare number, as in `head -5`. */
  short?: string;
  /** Names, parted by spaces. One that takes a value ends in `=`, or in `?` if it may be left out. */
  long?: string;
  /** Undefined where these operands or values make it do more than read. */
  reads(parsed: Parsed): Reading | undefined;
}

export const NOTHING: Reading = { listed: [], read: [] };

export const takesText = (): Reading => NOTHING;
export const takesNothing = ({ operands }: Parsed): Reading | undefined =>
  operands.length === 0 ? NOTHING : undefined;
export const lists = ({ operands }: Parsed): Reading => ({ listed: operands.length > 0 ? operands : ['.'], read: [] });
export const shows = ({ operands, strays }: Parsed): Reading => ({
  listed: [],
  read: [...operands, ...strays].filter((each) => each !== '-'),
});

export function valuesOf({ options }: Parsed, names: string): string[] {
  return names.split(' ').flatMap((name) => options.get(name) ?? []);
}

export function has(parsed: Parsed, names: string): boolean {
  return valuesOf(parsed, names).length > 0;
}

/** As `getopt_long` would, but an abbreviation is not known. */
export function readWith(reader: Reader, args: string[]): Reading | undefined {
  const { short = '' } = reader;
  const long = new Set(reader.long?.split(/\s+/));
  const parsed: Parsed = { options: new Map(), operands: [], strays: [] };
  const rest = args.toReversed();
  const set = (name: string, value = ''): unknown =>
    parsed.options.set(name, [...(parsed.options.get(name) ?? []), value]);
  const setFromNext = (name: string): void => {
    const value = rest.pop() ?? '';
    set(name, value);
    if (parsed.operands.length > 0) parsed.strays.push(value);
  };

  for (let arg = rest.pop(); arg !== undefined; arg = rest.pop()) {
    if (arg === '--') {
      parsed.operands.push(...rest.splice(0).reverse());
    } else if (arg.startsWith('--')) {
      const [, name = '', value] = /^--([^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
      if (long.has(`${name}?`) || long.has(value === undefined ? name : `${name}=`)) set(name, value);
      else if (long.has(`${name}=`)) setFromNext(name);
      else return undefined;
    } else if (/^-\d+$/.test(arg) && short.includes('#')) {
      set('#', arg);
    } else if (arg.startsWith('-') && arg !== '-') {
      const letters = arg.slice(1).split('');
      const valued = letters.findIndex((letter) => short.includes(`${letter}:`));
      const flags = valued < 0 ? letters : letters.slice(0, valued);
      if (!flags.every((letter) => /\w/.test(letter) && short.includes(letter))) return undefined;
      for (const flag of flags) set(flag);
      if (valued === letters.length - 1) setFromNext(letters[valued]!);
      else if (valued >= 0) set(letters[valued]!, letters.slice(valued + 1).join(''));
    } else {
      parsed.operands.push(arg);
    }
  }
  return reader.reads(parsed);
}
