import { lstatSync, readFileSync, type Stats } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { comparable, resolveLinks } from './paths.ts';
import { findOutermost } from './search/outermost.ts';
import { SETUP_NAMES } from './setup-sources.ts';

const RUN_CODE = `.githooks .husky .idea .zed .devcontainer .envrc .github/workflows .github/actions
  .gitea/workflows .forgejo/workflows .gitlab-ci.yml .gitlab/ci .circleci .buildkite .woodpecker .woodpecker.yml .travis.yml
  .drone.yml Jenkinsfile azure-pipelines.yml bitbucket-pipelines.yml appveyor.yml .appveyor.yml cloudbuild.yaml buildspec.yml
  .pre-commit-config.yaml lefthook.yml .lefthook.yml lefthook-local.yml .lefthook .yarnrc .yarnrc.yml
  .gitconfig .bashrc .bash_profile .bash_login .profile .zshrc .zshenv .zprofile`.split(/\s+/);

/** Files and folders that make some program run code, or that give an agent orders or rights. */
export const CONTROL_NAMES = [...SETUP_NAMES, ...RUN_CODE];

const escaped = CONTROL_NAMES.map((name) =>
  name
    .toLowerCase()
    .replaceAll('.', '\\.')
    .replace(/ya?ml$/, '(ya?ml|toml|json)'),
);
const STEERS = new RegExp(
  `/(${escaped.join('|')})(/|$)|/(jenkinsfile\\.[^/]+|azure-pipelines[^/]*\\.ya?ml)$|\\.code-workspace$`,
);
/** Programs write these as their ordinary work, so a confined command may. An edit of one is still worth a question. */
const MANAGED = /\/\.(git|hg|venv)(\/|$)|\/(venv\/(bin|scripts)|node_modules\/\.bin)\/|\/pyvenv\.cfg$/;

const NEVER_SEARCHED = new Set(['node_modules', '.git', '.venv', 'venv', '__pycache__', 'target', 'dist', 'build']);
const SEARCHED_FOLDERS = 5000;
const FRESH_MS = 30_000;

/** `path` is relative to its workspace folder, so a project that itself lives under such a folder is not all guarded. */
export function isControlFile(path: string): boolean {
  return steers(path) || MANAGED.test(comparable(path));
}

/** A control file that no build or install has any business writing. */
export function steers(path: string): boolean {
  const name = comparable(path);
  return STEERS.test(name) && !name.includes('/node_modules/');
}

export interface Controls {
  /** The control files and folders that exist. */
  paths: string[];
  /** Where those that are links lead, and where Git is told to find its hooks. */
  targets: string[];
  /** Each `.git` in the folder. */
  repositories: string[];
}

const searches = new Map<string, { at: number; found: Promise<string[]> }>();

/** Those at the top are looked up each time. Those further down are from a search that may be half a minute old. */
export async function findControls(root: string): Promise<Controls> {
  const found = new Set([...[...CONTROL_NAMES, '.git'].map((name) => join(root, name)), ...(await searched(root))]);
  const controls: Controls = { paths: [], targets: [], repositories: [] };
  for (const path of found) {
    const stats = statsOf(path);
    if (!stats) continue;
    if (!steers(relative(root, path))) controls.repositories.push(path);
    else if (stats.isSymbolicLink()) controls.targets.push(await resolveLinks(path));
    else controls.paths.push(path);
  }
  controls.targets.push(...controls.repositories.flatMap(hooksFolder));
  return controls;
}

export function statsOf(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function searched(root: string): Promise<string[]> {
  const known = searches.get(root);
  if (known && Date.now() - known.at < FRESH_MS) return known.found;
  const found = search(root);
  searches.set(root, { at: Date.now(), found });
  return found;
}

/** Inside a control folder, only links are of note. */
function search(root: string): Promise<string[]> {
  return findOutermost(root, {
    maxFolders: SEARCHED_FOLDERS,
    skips: (name) => NEVER_SEARCHED.has(name),
    wants: (path, entry, folder) =>
      entry.name === '.git' || (steers(folder) ? entry.isSymbolicLink() : STEERS.test(`/${path.toLowerCase()}`)),
  });
}

function hooksFolder(gitFolder: string): string[] {
  try {
    const value = /^\s*hooksPath\s*=\s*"?([^"\r\n]+)/im.exec(readFileSync(join(gitFolder, 'config'), 'utf8'))?.[1];
    return value ? [resolve(gitFolder, '..', value.trim())] : [];
  } catch {
    return [];
  }
}
