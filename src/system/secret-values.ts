import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { homeFolder } from './folders.ts';
import type { Env } from './process/process-tree.ts';
import { findOutermost } from './search/outermost.ts';
import { isLikelySecret } from './secret-files.ts';

const SECRET_NAME =
  /token|secret|passw(or)?d|passphrase|credential|(^|[_.:-])(key|pass|pwd|auth|salt)$|(api|access|private)[_-]?key/i;
const ASSIGNMENT =
  /(?<![\w.:/@-])([\w.:/@-]{1,200})["']?[ \t]*[=:][ \t]*(?:"([^"\n]*)"|'([^'\n]*)'|([^\s,"']+))|\b(password)[ \t]+(\S+)/g;
/** In a `.env` file, a value with no quotes may hold commas and quotes. */
const BARE_TO_END = /^(?:export )?(\w+)=([^\s"']\S*)/gm;
const LOGIN_IN_URL = /:\/\/[^\s/:@]*(:[^\s/@]+@)/g;
/** A line of a key in PEM. */
const KEY_LINE = /^[A-Za-z\d+/]{40,}={0,2}$/gm;
const IN_HOME =
  '.npmrc .yarnrc.yml .netrc .pypirc .git-credentials .aws/credentials .config/gh/hosts.yml .config/pip/pip.conf .pip/pip.conf';
const NOT_SEARCHED = /^(node_modules|\.git|\.?venv|__pycache__|target|dist|build|vendor)$/;
const [MAX_FOLDERS, MAX_FILES, MAX_FILE_BYTES, MAX_VALUES] = [300, 100, 100_000, 2000];
const FRESH_MS = 30_000;

export const MASK_START = '[masked: ';

export interface Masking {
  roots: string[];
  cwd: string;
  env: Env;
  /** What the user has let this command show. `*` stands for all variables. */
  revealed: { files: string[]; variables: string[] };
}

/** Gives a function that hides the values of secret files and variables in a text. It keeps every line. */
export async function secretMask({ roots, cwd, env, revealed }: Masking): Promise<(text: string) => string> {
  // Those at hand are read at once, before the command can move them.
  const near = [...new Set([...roots, cwd])].flatMap(secretFilesIn);
  const texts = new Map([...near, ...IN_HOME.split(' ').map((name) => join(homeFolder(env), name))].map(readSmall));
  const deeper = (await Promise.all(roots.map(searched))).flat();
  for (const [path, text] of deeper.filter((path) => !texts.has(path)).map(readSmall)) texts.set(path, text);

  const shownFiles = new Set(revealed.files.map((path) => readSmall(path)[0]));
  const sources = [
    ...[...texts].map(([path, text]) => ({ isShown: shownFiles.has(path), masks: masksOfFile(text) })),
    ...Object.entries(env).map(([name, value = '']) => ({
      isShown: revealed.variables.includes(name) || revealed.variables.includes('*'),
      masks: [...(SECRET_NAME.test(name) && name !== 'PWD' ? masksOf(name, value) : []), ...loginsIn(value)],
    })),
  ];
  const masks = new Map(sources.flatMap((source) => source.masks).slice(0, MAX_VALUES));
  for (const [value] of sources.flatMap((source) => (source.isShown ? source.masks : []))) masks.delete(value);
  const longestFirst = [...masks].toSorted(([a], [b]) => b.length - a.length);
  return (text) => longestFirst.reduce((masked, [value, mask]) => masked.replaceAll(value, () => mask), text);
}

type Mask = [value: string, standIn: string];

function masksOfFile(text: string): Mask[] {
  const assigned = [...text.matchAll(ASSIGNMENT), ...text.matchAll(BARE_TO_END)].flatMap((match) => {
    const [name = '', value = ''] = match.slice(1).filter((group) => group !== undefined);
    const short = name.slice(name.lastIndexOf(':') + 1);
    return SECRET_NAME.test(name) || looksRandom(value) ? masksOf(short, value, match[0]) : [];
  });
  const keyLines = text.includes('PRIVATE KEY') ? (text.replace(/\\n|\r/g, '\n').match(KEY_LINE) ?? []) : [];
  const alone = looksRandom(text.trim()) ? [text.trim()] : [];
  return [...assigned, ...loginsIn(text), ...[...keyLines, ...alone].map((line): Mask => [line, `${MASK_START}key]`])];
}

/** A password such as `postgres` is also an ordinary word, so it is hidden only beside its name. */
function masksOf(name: string, value: string, assignment = `${name}=${value}`): Mask[] {
  const standIn = `${MASK_START}${name}]`;
  if (value.includes('\n')) return (value.match(KEY_LINE) ?? []).map((line) => [line, standIn]);
  if (/^(|true|false|null|\d{1,6}|[{[]|\$\{?\w+\}?|(~|\.{0,2})\/[\w./-]*[./][\w./-]*)$/i.test(value)) return [];
  const isWord = value.length < 6 || /^[A-Za-z][a-z]{0,14}$/.test(value);
  const at = assignment.lastIndexOf(value);
  return [
    isWord ? [assignment, assignment.slice(0, at) + standIn + assignment.slice(at + value.length)] : [value, standIn],
  ];
}

function loginsIn(text: string): Mask[] {
  return [...text.matchAll(LOGIN_IN_URL)].flatMap(([, login = '']): Mask[] => [
    [login, `:${MASK_START}password]@`],
    ...masksOf('password', login.slice(1, -1)),
  ]);
}

/** Unlike the name of a model or a bucket, a key has a long run of letters and digits. */
function looksRandom(value: string): boolean {
  return (
    /^[\w+/=.-]{20,}$/.test(value) &&
    value.split(/[_/.-]/).some((run) => run.length >= 16 && /\d/.test(run) && /[a-z]/i.test(run))
  );
}

function readSmall(path: string): [real: string, text: string] {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() && stats.size <= MAX_FILE_BYTES
      ? [realpathSync.native(path), readFileSync(path, 'utf8')]
      : [path, ''];
  } catch {
    return [path, ''];
  }
}

function secretFilesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter(isLikelySecret)
      .slice(0, MAX_FILES)
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

const searches = new Map<string, { at: number; found: Promise<string[]> }>();

function searched(root: string): Promise<string[]> {
  for (const [each, { at }] of searches) if (Date.now() - at > FRESH_MS) searches.delete(each);
  if (!searches.has(root)) searches.set(root, { at: Date.now(), found: search(root) });
  return searches.get(root)!.found;
}

/** Outermost first, since that is where projects keep their secrets. */
async function search(root: string): Promise<string[]> {
  const found = await findOutermost(root, {
    maxFolders: MAX_FOLDERS,
    skips: (name) => NOT_SEARCHED.test(name),
    wants: (path, entry) => !entry.isDirectory() && isLikelySecret(`/${path}`),
  });
  return found.slice(0, MAX_FILES);
}
