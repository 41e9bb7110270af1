import { DISK_IGNORES_CASE } from './git-facts.ts';

export interface Glob {
  /** Takes a path below the searched folder, with `/`. */
  matches(path: string): boolean;
  /** Whether the glob spells this name out, as `dist/*.js` does `dist`. Such an entry is covered even if it is ignored. */
  names(name: string): boolean;
}

export const EVERYTHING: Glob = { matches: () => true, names: () => false };

/**
 * A glob with no slash matches a name at any depth. Where a glob can be read in several ways, each counts. `prefixes` are
 * the ways to spell the searched folder, since a model may start its glob there, at the workspace or at the disk's root.
 */
export async function parseGlob(glob: string | undefined, prefixes: string[] = []): Promise<Glob> {
  if (!glob) return EVERYTHING;
  const parts = [glob, ...splitList(glob)];
  const excluded = parts.filter((part) => /^!(?!\()/.test(part));
  const included = parts.filter((part) => !excluded.includes(part));
  const [wanted, unwanted] = await Promise.all([
    matcherOf(included, prefixes),
    matcherOf(
      excluded.map((part) => part.slice(1)),
      prefixes,
    ),
  ]);
  const names = new Set(included.flatMap((part) => part.split(/[/\\]/)));
  return {
    matches: (path) => (included.length === 0 || wanted(path)) && !unwanted(path),
    names: (name) => names.has(name),
  };
}

/** The members of `*.ts,*.js`. A comma in braces parts nothing. */
function splitList(glob: string): string[] {
  return glob
    .split(/,(?![^{]*\})/)
    .map((part) => part.trim())
    .filter(Boolean);
}

async function matcherOf(globs: string[], prefixes: string[]): Promise<(path: string) => boolean> {
  const { default: picomatch } = await import('picomatch');
  const options = { dot: true, nocase: DISK_IGNORES_CASE, windows: false, nonegate: true, posix: true };
  const spellings = globs.flatMap((glob) => [glob, glob.replaceAll('\\', '/')]).filter(Boolean);
  const matchers = [...new Set(spellings)].map((glob) => {
    const isAnchored = /\/./.test(glob);
    const whole = glob.replace(/^\.\//, '').replace(/\/$/, '/**');
    const patterns = withFolders(isAnchored ? whole : `**/${whole}`).flatMap(readings);
    const matches = picomatch([...new Set(patterns)], options);
    // A leading slash may stand for the searched folder, as in an ignore file.
    const starts = isAnchored ? ['', '/', ...prefixes] : [''];
    return (path: string) => starts.some((start) => matches(start + path));
  });
  return (path) => matchers.some((matches) => matches(path));
}

/** A plain name may be that of a folder. */
function withFolders(pattern: string): string[] {
  return /[*?][^/]*$/.test(pattern) ? [pattern] : [pattern, `${pattern}/**`];
}

/** Frameworks put brackets of each kind into real names: `(auth)`, `[...slug]`, `{{name}}`. */
function readings(pattern: string): string[] {
  const literal = [/(?<!\\)[()+@!|]/g, /(?<!\\)[()+@!|[\]]/g, /(?<!\\)[()+@!|[\]{}]/g];
  return [pattern, ...literal.map((characters) => pattern.replace(characters, '\\$&'))];
}
