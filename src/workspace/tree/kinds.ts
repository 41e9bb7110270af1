import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { GapReason } from '../../protocol/changes.ts';
import { foldersAbove, namesIn } from '../../system/paths.ts';
import type { IgnoreRules } from './ignore-rules.ts';

/**
 * Every path in a project is one of three kinds, and this file alone says which.
 *
 * - Saved: its old state is in the store before a command may change it. All that is not one of the others.
 * - Disposable: Git ignores it, and an install or a build makes it again. In doubt it is saved, which only costs room.
 * - Locked: it should be saved and could not be.
 */
export type Kind = 'saved' | 'disposable' | 'locked';

/** Disposable even where no ignore file says so, unless Git tracks something in them. */
export const ALWAYS_GENERATED = ['node_modules', '__pycache__', '.venv', '.pytest_cache', '.mypy_cache', '.ruff_cache'];
const GENERATED =
  /^(dist|\.(next|nuxt|output|svelte-kit|astro|angular|docusaurus|turbo|cache|parcel-cache|vite|tox|nox|gradle|dart_tool|nyc_output|pnpm-store|eggs|zig-cache|stack-work)|bower_components|htmlcov|DerivedData|dist-newstyle|.+\.egg-info)$/;
const INSTALLED = /^(node_modules|bower_components|\.dart_tool|.+\.egg-info|\.pnp\..+)$/;
const GENERATED_FILE = /\.(pyc|o|class|tsbuildinfo)$|^\.(DS_Store|eslintcache)$/;
/** People keep results under these names too, so they count only beside what builds them. */
const BUILT_BY: Record<string, RegExp> = {
  build: /^(package\.json|CMakeLists\.txt|meson\.build|build\.gradle(\.kts)?|setup\.py|pyproject\.toml|pubspec\.yaml)$/,
  target: /^(Cargo\.toml|pom\.xml|build\.sbt)$/,
  out: /^(tsconfig\.json|next\.config\.\w+)$/,
  coverage: /^package\.json$/,
  vendor: /^(composer\.json|go\.mod)$/,
  obj: /\.(cs|fs|vb)proj$/,
  Pods: /^Podfile$/,
  deps: /^mix\.exs$/,
  _build: /^(mix\.exs|dune-project|conf\.py)$/,
};
/** Files by which a folder of any name says that it is an environment or a cache. */
const MARKERS = ['pyvenv.cfg', 'conda-meta', 'CMakeCache.txt', 'CACHEDIR.TAG'];
/** Half of their state, put back, would break them. */
const OTHER_REPOSITORIES = new Set(['.hg', '.svn', '.jj']);

/** PostgreSQL, MySQL, MongoDB, and LevelDB with its kin. Their files make sense only together, and often change unasked. */
const SERVER_DATA = [['PG_VERSION'], ['ibdata1'], ['WiredTiger'], ['CURRENT', 'LOCK']];

export function kindOf(why: GapReason | undefined): Kind {
  if (why === undefined) return 'saved';
  // A pipe or a socket holds nothing.
  return why === 'disposable' || why === 'special' ? 'disposable' : 'locked';
}

/** Why a path is not saved, as far as its name, its place and a folder's `names` tell. Its size and its use are the store's business. */
export function whyLeftOut(path: string, names: string[] | undefined, rules: IgnoreRules): GapReason | undefined {
  const [name, isFolder] = [basename(path), names !== undefined];
  if (isFolder && OTHER_REPOSITORIES.has(name) && !rules.isTracked(path)) return 'repository';
  const isOwnRule = (): boolean => rules.ignores(path, isFolder) && !rules.isInIgnored(path);
  if (!names) return GENERATED_FILE.test(name) && isOwnRule() ? 'disposable' : undefined;
  if (ALWAYS_GENERATED.includes(name)) return rules.isTracked(path) ? undefined : 'disposable';
  if (SERVER_DATA.some((files) => files.every((each) => names.includes(each))) && !rules.isTracked(path))
    return 'server_data';
  if (!rules.ignores(path, true) && !rules.isInIgnored(path)) return undefined;
  if (MARKERS.some((marker) => names.includes(marker))) return 'disposable';
  const builder = Object.hasOwn(BUILT_BY, name) ? BUILT_BY[name] : undefined;
  const isGenerated = GENERATED.test(name) || (builder && namesIn(dirname(path)).some((each) => builder.test(each)));
  // Inside ignored data, a name means nothing.
  return isGenerated && isOwnRule() ? 'disposable' : undefined;
}

/** Whether an install made this path. A copy of the project runs only with those, and makes the other disposable ones itself. */
export function holdsDependencies(path: string): boolean {
  const [name, parent] = [basename(path), dirname(path)];
  if (INSTALLED.test(name) || (basename(parent) === '.yarn' && /^(cache|unplugged)$/.test(name))) return true;
  if (/^(vendor|Pods|deps)$/.test(name)) return namesIn(parent).some((each) => BUILT_BY[name]!.test(each));
  return ['pyvenv.cfg', 'conda-meta'].some((marker) => existsSync(join(path, marker)));
}

/** The command that makes a disposable folder again. A cache fills itself, and has none. */
export function remedyFor(path: string): string | undefined {
  const [name, parent] = [basename(path), dirname(path)];
  const beside = (file: string): boolean => existsSync(join(parent, file));
  const first = (commands: Record<string, string>): string | undefined =>
    Object.entries(commands).find(([file]) => beside(file))?.[1];
  if (name === 'node_modules') return `${packageManagerOf(path)} install`;
  if (name.endsWith('venv') || existsSync(join(path, 'pyvenv.cfg')))
    return first({
      'uv.lock': 'uv sync',
      'poetry.lock': 'poetry install',
      'requirements.txt': 'pip install -r requirements.txt',
      'pyproject.toml': 'pip install -e .',
    });
  if (name === 'target') return first({ 'Cargo.toml': 'cargo build', 'pom.xml': 'mvn package' });
  if (name === 'vendor') return first({ 'composer.json': 'composer install', 'go.mod': 'go mod vendor' });
  if (name === 'Pods') return 'pod install';
  const isBuilt = /^(dist|build|out|\.next|\.output)$/.test(name) && hasBuildScript(parent);
  return isBuilt ? `${packageManagerOf(path)} run build` : undefined;
}

function packageManagerOf(path: string): string {
  const managers = {
    'pnpm-lock.yaml': 'pnpm',
    'yarn.lock': 'yarn',
    'bun.lock': 'bun',
    'bun.lockb': 'bun',
    'package-lock.json': 'npm',
  };
  for (const folder of foldersAbove(path)) {
    const found = Object.entries(managers).find(([file]) => existsSync(join(folder, file)));
    if (found) return found[1];
  }
  return 'npm';
}

function hasBuildScript(folder: string): boolean {
  try {
    return /"build"\s*:/.test(readFileSync(join(folder, 'package.json'), 'utf8'));
  } catch {
    return false;
  }
}
