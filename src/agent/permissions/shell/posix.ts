import { forEachChild, parse, type Command, type CommandArgument, type SyntaxNode, type WordPart } from 'unbash';
import { ANY_CHARACTER, ANY_TEXT, movesFolder, type Analysis, type Argument, type Glob, type Part } from './parts.ts';
import { expandBraces, resolveArgument } from './resolve-argument.ts';

/** Syntax whose only effect is to run the commands inside it. Anything else makes a line opaque. */
const TRANSPARENT = new Set<SyntaxNode['type']>([
  'Script',
  'Statement',
  'CompoundList',
  'AndOr',
  'Pipeline',
  'Negation',
  'Time',
  'Subshell',
  'BraceGroup',
  'Redirected',
  'If',
  'Elif',
  'While',
  'For',
  'Command',
  'Assignment',
  'Word',
  'Literal',
  'Glob',
  'SingleQuoted',
  'DoubleQuoted',
  'BraceExpansion',
  'SimpleExpansion',
  'ParameterExpansion',
  'Default',
  'Remove',
  'CommandExpansion',
  'ProcessSubstitution',
  'Redirect',
  'FileDescriptor',
  'HereString',
  'HereDoc',
  'HereDocDelimiter',
  'HereDocBody',
]);
const OWN_FOLDER = new Set<SyntaxNode['type']>(['Subshell', 'CommandExpansion', 'ProcessSubstitution']);
/** In nodes of the syntax tree. A substitution takes about five. */
const MAX_DEPTH = 100;
const MAX_VARIABLE_CHARS = 200;
const MAX_BRACE_WORDS = 100;
const MAX_FOLDER_CHARS = 1000;

export interface PosixLine extends Omit<Analysis, 'wrapped' | 'encoded'> {
  /** Here-documents and here-strings, which a shell in the line may run. */
  inputs: string[];
  /** Variables that the line sets to a known text. */
  variables: Map<string, string>;
}

export function parsePosix(line: string, start: string | undefined, home: string): PosixLine {
  const found: PosixLine = {
    parts: [],
    redirects: [],
    inputs: [],
    variables: new Map(),
    opaque: false,
    tooDeep: false,
    forkBomb: false,
  };
  if (nestsTooDeeply(line)) return { ...found, tooDeep: true, opaque: true };
  let cwd = start;
  const remember = (name: string, value: string): void => {
    // A loop or a second assignment gives a variable several values. All of them count.
    const values = found.variables.has(name) ? `${found.variables.get(name)} ${value}` : value;
    found.opaque ||= values.length > MAX_VARIABLE_CHARS;
    found.variables.set(name, values.slice(0, MAX_VARIABLE_CHARS));
  };

  const visit = (node: SyntaxNode, depth: number): void => {
    if (depth > MAX_DEPTH) {
      found.tooDeep = true;
      found.opaque = true;
      return;
    }
    if (!isTransparent(node)) found.opaque = true;
    if (node.type === 'For') remember(node.name.text, node.wordlist?.map((word) => word.value).join(' ') ?? '');
    const outer = { cwd, parts: found.parts.length };
    forEachChild(node, (child) => visit(child, depth + 1));
    if (OWN_FOLDER.has(node.type)) cwd = outer.cwd;

    if (node.type === 'Command') {
      const part = toPart(node, cwd);
      if (part.words.length + part.assignments.length > 0) found.parts.push(part);
      if (movesFolder(part)) cwd = folderAfter(part, home);
      for (const each of [...node.prefix, ...node.args]) {
        if (each.type === 'Assignment' && each.value.type === 'Word') remember(each.name, each.value.value);
      }
    } else if (node.type === 'Redirect' && node.target) {
      const copiesStream = node.operator.endsWith('&') && /^(\d+|-)$/.test(node.target.text);
      if (!copiesStream)
        found.redirects.push({
          writes: node.operator !== '<',
          overwrites: /^&?>[|&]?$/.test(node.operator),
          target: toArgument(node.target),
          cwd,
        });
    } else if (node.type === 'HereDoc') found.inputs.push(node.body.text);
    else if (node.type === 'HereString' && node.target) found.inputs.push(node.target.value);
    else if (node.type === 'Function') {
      const calls = found.parts.slice(outer.parts).filter((part) => part.words[0]?.value === node.name.value);
      found.forkBomb ||= calls.length > 1 && /[^|]\|[^|]|[^&>]&[^&>]/.test(line.slice(node.body.pos, node.body.end));
    }
  };
  try {
    visit(parse(line), 0);
  } catch {
    found.opaque = true;
  }
  return found;
}

function isTransparent(node: SyntaxNode): boolean {
  switch (node.type) {
    case 'Script':
      return !node.errors?.length;
    case 'CommandExpansion':
    case 'ProcessSubstitution':
      return node.script !== undefined;
    case 'ParameterExpansion':
      return node.prefix !== '!' && !node.index && /^\w+$/.test(node.parameter);
    case 'Default':
      return !node.operator.includes('=');
    case 'Assignment':
      return !node.index;
    // A loop sets its variable, and these names steer which programs run.
    case 'For':
      return /^[a-z][a-z\d]*$/.test(node.name.text) && !node.name.text.endsWith('path');
    // In sh, `a &> file b` runs b.
    case 'Command':
      return !node.redirects.some(
        (each) => each.operator.startsWith('&') && each.pos < (node.args.at(-1) ?? node.name ?? each).pos,
      );
    default:
      return TRANSPARENT.has(node.type);
  }
}

function toPart({ name, args, prefix }: Command, cwd: string | undefined): Part {
  return {
    assignments: prefix.flatMap((each) => (each.type === 'Assignment' ? toArgument(each) : [])),
    words: name ? [name, ...args].map(toArgument) : [],
    cwd,
  };
}

function toArgument(node: CommandArgument): Argument {
  if (node.type === 'Word') {
    const { value, parts = [] } = node;
    return parts.every(isLiteral) ? { value, dynamic: false } : { value, dynamic: true, globs: globsOf(parts) };
  }
  if (node.value.type !== 'Word') return { value: node.text, dynamic: true };
  const { value, dynamic } = toArgument(node.value);
  return { value: `${node.name}${node.append ? '+=' : '='}${value}`, dynamic };
}

function globsOf(parts: readonly WordPart[]): Glob[] | undefined {
  let words: Glob[] = [{ literal: '', pattern: '' }];
  for (const part of parts) {
    const choices = choicesOf(part);
    if (!choices || words.length * choices.length > MAX_BRACE_WORDS) return undefined;
    words = words.flatMap((word) =>
      choices.map((each) => ({ literal: word.literal + each.literal, pattern: word.pattern + each.pattern })),
    );
  }
  return words;
}

function choicesOf(part: WordPart): Glob[] | undefined {
  if (part.type === 'Glob')
    return [{ literal: part.value, pattern: part.value.startsWith('*') ? ANY_TEXT : ANY_CHARACTER }];
  if (part.type === 'BraceExpansion') {
    const words = expandBraces(part.text);
    if (!words.every((word) => /^[\p{L}\p{N}_.*/@+-]*$/u.test(word))) return undefined;
    return words.map((literal) => ({ literal, pattern: literal.replaceAll('*', ANY_TEXT) }));
  }
  if (!isLiteral(part)) return undefined;
  const text = (each: WordPart): string => ('value' in each ? each.value : '');
  const literal = part.type === 'DoubleQuoted' ? part.parts.map(text).join('') : text(part);
  return [{ literal, pattern: literal }];
}

/** The parser takes seconds over thousands of brackets that never close, so those are counted first. */
function nestsTooDeeply(line: string): boolean {
  let depth = 0;
  for (const [token] of line.matchAll(/\$[({[]|[<>]\(|[)}\]]/g)) {
    depth = Math.max(0, depth + (token.length > 1 ? 1 : -1));
    if (depth > MAX_DEPTH) return true;
  }
  return false;
}

function isLiteral(part: WordPart): boolean {
  return part.type === 'DoubleQuoted'
    ? part.parts.every(isLiteral)
    : ['Literal', 'SingleQuoted', 'AnsiCQuoted'].includes(part.type);
}

export function folderAfter({ words, cwd }: Part, home: string): string | undefined {
  const target = words.slice(1).find((word) => !/^(-.+|\/d)$/i.test(word.value))?.value ?? '~';
  const folder = resolveArgument(target, cwd, home);
  return !folder || target === '-' || folder.length > MAX_FOLDER_CHARS || /[$`*?]/.test(folder) ? undefined : folder;
}
