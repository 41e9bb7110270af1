import { type Arguments, isObject, type Schema } from './arguments.ts';

/** What other agents' tools call our parameters. Letter case, `_` and `-` never matter, so they need no entry. */
const SYNONYMS: Record<string, string[]> = {
  path: ['filepath', 'file', 'filename', 'targetfile', 'absolutepath', 'relativepath', 'dir', 'directory', 'folder'],
  cwd: ['workdir', 'workingdir', 'workingdirectory', 'dir', 'directory', 'folder'],
  oldtext: ['oldstring', 'oldstr', 'old', 'oldcontent'],
  newtext: ['newstring', 'newstr', 'new', 'newcontent'],
  content: ['contents', 'text', 'filetext', 'filecontent', 'step'],
  command: ['cmd', 'commandline'],
  background: ['runinbackground', 'isbackground'],
  timeout: ['timeoutseconds'],
  pattern: ['regex', 'query'],
  glob: ['include', 'filepattern', 'globpattern', 'pattern'],
  ignorecase: ['caseinsensitive', 'i'],
  context: ['contextlines', 'c'],
  offset: ['startline'],
  query: ['searchquery', 'q'],
  steps: ['todos', 'plan'],
  imagesource: ['image', 'imagepath', 'imageurl', 'path', 'url'],
};

/**
 * Gives the arguments of one object the names that its schema has, where only one is meant. A name that is left unknown
 * stays, so that the gate can refuse it. With `onlyRequired`, for a tool that may well take names which it does not
 * list, only a call that would otherwise fail is changed.
 */
export function renameParameters(given: Arguments, schema: Schema, onlyRequired: boolean): Arguments {
  const { properties = {}, required = [] } = schema;
  const targets = Object.keys(properties).filter((name) => !onlyRequired || required.includes(name));
  const named = new Map(Object.entries(given).filter(([key]) => Object.hasOwn(properties, key)));
  const renamed: [string, unknown][] = [];
  for (const [key, value] of Object.entries(given)) {
    const target = Object.hasOwn(properties, key) ? undefined : findTarget(key, targets);
    if (target === undefined || (named.has(target) && (onlyRequired || named.get(target) !== value))) {
      renamed.push([key, value]);
    } else {
      named.set(target, value);
      renamed.push([target, value]);
    }
  }
  return wrapLoneItem(Object.fromEntries(renamed), schema, onlyRequired);
}

function findTarget(key: string, names: string[]): string | undefined {
  const word = plain(key);
  const same = names.filter((name) => plain(name) === word);
  const meant = (name: string): boolean =>
    Object.hasOwn(SYNONYMS, plain(name)) && SYNONYMS[plain(name)]!.includes(word);
  const found = same.length > 0 ? same : names.filter(meant);
  return found.length === 1 ? found[0] : undefined;
}

function plain(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

/** One edit with no list: the fields of a missing list's item stand beside the other arguments. */
function wrapLoneItem(given: Arguments, { properties = {}, required = [] }: Schema, onlyRequired: boolean): Arguments {
  const entries = Object.entries(given);
  const strays = Object.fromEntries(entries.filter(([key]) => !Object.hasOwn(properties, key)));
  for (const [name, list] of Object.entries(properties)) {
    const items = list?.items;
    if (Object.hasOwn(given, name) || !items?.required?.length) continue;
    if (onlyRequired && !required.includes(name)) continue;
    const item = renameParameters(strays, items, onlyRequired);
    if (!items.required.every((key) => Object.hasOwn(item, key))) continue;
    return { ...Object.fromEntries(entries.filter(([key]) => Object.hasOwn(properties, key))), [name]: [item] };
  }
  return given;
}

/** The arguments that parsing left out, such as `edits[0].regex`. To run without them would be to disobey in silence. */
export function droppedParameters(given: unknown, parsed: unknown, place = ''): string[] {
  if (Array.isArray(given) && Array.isArray(parsed)) {
    return given.flatMap((item, index) => droppedParameters(item, parsed[index], `${place}[${index}]`));
  }
  if (!isObject(given) || !isObject(parsed)) return [];
  return Object.entries(given).flatMap(([key, value]) => {
    const name = place ? `${place}.${key}` : key;
    if (Object.hasOwn(parsed, key)) return droppedParameters(value, parsed[key], name);
    return value === null ? [] : [name];
  });
}

/** Such as `path, edits: [{old_text, new_text}]`. */
export function listParameters({ properties = {} }: Schema): string {
  return Object.entries(properties)
    .map(([name, each]) => (each?.items?.properties ? `${name}: [{${listParameters(each.items)}}]` : name))
    .join(', ');
}
