import { NOTHING, type Reading } from './reader.ts';

interface Cmdlet {
  names: string;
  switches?: string;
  /** Parameters whose value is no path. */
  values?: string;
  /** What it does with its paths. Unset, it takes none. */
  paths?: 'listed' | 'read';
}

/** Parameters are known only by their whole names. */
const CMDLETS: Cmdlet[] = [
  {
    names: 'get-childitem gci ls dir',
    switches: 'recurse force name file directory hidden',
    values: 'filter include exclude depth',
    paths: 'listed',
  },
  { names: 'get-item gi test-path resolve-path', switches: 'force', values: 'pathtype', paths: 'listed' },
  {
    names: 'get-content gc cat type',
    switches: 'raw',
    values: 'totalcount head tail first last encoding',
    paths: 'read',
  },
  {
    names: 'select-string sls',
    switches: 'simplematch casesensitive notmatch list quiet allmatches',
    values: 'pattern context encoding',
    paths: 'read',
  },
  { names: 'select-object select', switches: 'unique', values: 'first last skip property expandproperty' },
  { names: 'sort-object', switches: 'descending unique', values: 'property' },
  { names: 'measure-object measure', switches: 'line word character sum', values: 'property' },
  { names: 'format-table ft format-list fl out-string', switches: 'autosize wrap', values: 'property width' },
  { names: 'get-location gl pwd' },
  { names: 'write-output write-host echo', switches: 'nonewline' },
];

/** `fed` says that its input is text that another reader gave. Any other input would name the files to read. */
export function readPowerShell(program: string, args: string[], fed: boolean): Reading | undefined {
  const cmdlet = CMDLETS.find(({ names }) => names.split(' ').includes(program));
  if (!cmdlet) return undefined;
  const takes = (list: string | undefined, name: string): boolean => list?.split(' ').includes(name) === true;
  const operands: string[] = [];
  const paths: string[] = [];
  let needsPattern = takes(cmdlet.values, 'pattern');
  for (let index = 0; index < args.length; index++) {
    const name = /^-(.+)/.exec(args[index]!)?.[1]?.toLowerCase();
    if (name === undefined) operands.push(args[index]!);
    else if (cmdlet.paths && (name === 'path' || name === 'literalpath')) paths.push(args[++index] ?? '');
    else if (takes(cmdlet.values, name) || name === 'erroraction') index++;
    else if (!takes(cmdlet.switches, name)) return undefined;
    if (name === 'pattern') needsPattern = false;
  }
  paths.push(...operands.slice(needsPattern ? 1 : 0));
  if (!cmdlet.paths) return NOTHING;
  // A bracket is a wildcard here too.
  if (paths.some((path) => path.includes('['))) return undefined;
  if (cmdlet.paths === 'listed') return { listed: paths.length > 0 ? paths : ['.'], read: [] };
  const searchesText = fed && takes(cmdlet.values, 'pattern');
  return paths.length > 0 || searchesText ? { listed: [], read: paths } : undefined;
}

export function readCmd(program: string, args: string[]): Reading | undefined {
  const operands = args.filter((arg) => !arg.startsWith('/'));
  const takes = (options: RegExp): boolean => args.every((arg) => !arg.startsWith('/') || options.test(arg));
  if (program === 'echo') return NOTHING;
  if (program === 'type') return takes(/^$/) ? { listed: [], read: operands } : undefined;
  if (program === 'dir' || program === 'tree')
    return takes(/^\/([bswfq]|[aot]:?[-a-z]*)$/i) ? { listed: [...operands, '.'], read: [] } : undefined;
  if (program !== 'findstr' || !takes(/^\/([belrixvnmop]|c:.*)$/is)) return undefined;
  return { listed: [], read: operands.slice(args.some((arg) => /^\/c:/i.test(arg)) ? 0 : 1) };
}
