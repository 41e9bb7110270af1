import { forEachChild, parse, type Command, type CommandArgument, type SyntaxNode, type WordPart } from 'unbash';
import { programOf, type Analysis, type Argument, type Part } from './parts.ts';
import { resolveArgument } from './resolve-argument.ts';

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
const MAX_FOLDER_CHARS = 1000;

export interface PosixLine extends Omit<Analysis, 'wrapped'> {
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
      if (['cd', 'pushd'].includes(programOf(part))) cwd = folderAfter(part, home);
      for (const each of [...node.prefix, ...node.args]) {
        if (each.type === 'Assignment' && each.value.type === 'Word') remember(each.name, each.value.value);
      }
    } else if (node.type === 'Redirect' && node.target) {
      const copiesStream = node.operator.endsWith('&') && /^(\d+|-)$/.test(node.target.text);
      if (!copiesStream) found.redirects.push({ writes: node.operator !== '<', target: toArgument(node.target), cwd });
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
  if (node.type === 'Word') return { value: node.value, dynamic: !(node.parts ?? []).every(isLiteral) };
  if (node.value.type !== 'Word') return { value: node.text, dynamic: true };
  const { value, dynamic } = toArgument(node.value);
  return { value: `${node.name}${node.append ? '+=' : '='}${value}`, dynamic };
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
