import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import type { Blocked } from '../../protocol/sandbox.ts';
import { CONTROL_NAMES, findControls, statsOf, steers } from '../../system/control-files.ts';
import { configFolder, homeFolder, sessionsFolder, stateFolder } from '../../system/folders.ts';
import { addTo } from '../../system/lists.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { findRestricted } from '../setup/restricted-files.ts';
import type { Restrictions } from '../setup/restrictions.ts';

/** What a confined command may do with files. All paths are real. It can read whatever is not hidden. */
export interface Plan {
  writable: string[];
  /** Read-only inside those: control files, and what undo could not save. One may not exist yet. */
  guarded: Blocked[];
  /** The top of each repository in and around the workspace. */
  repositories: string[];
  hidden: string[];
  /** What the user's rules forbid to read. To a command it is there, and cannot be opened. */
  closed?: string[];
}

/** Below the home folder: keys, logins, typed history, and the data of browsers and editors. */
const PRIVATE =
  `.ssh .aws .azure .gnupg .kube .docker .password-store .netrc .git-credentials .pypirc .pgpass .my.cnf .vault-token
  .config/gh .config/glab-cli .config/gcloud .config/github-copilot .config/rclone .config/git/credentials .cache/git/credential
  .cargo/credentials .cargo/credentials.toml .terraform.d/credentials.tfrc.json .local/share/keyrings .pki
  .claude.json .claude/.credentials.json .claude/projects .codex .local/share/opencode
  .bash_history .bash_sessions .zsh_history .zsh_sessions .histfile .python_history .psql_history .mysql_history .node_repl_history .local/share/fish/fish_history
  .mozilla .config/google-chrome .config/chromium .config/microsoft-edge .config/BraveSoftware
  .config/Code .config/VSCodium .config/Cursor .config/code-server .local/share/code-server .vscode-server/data .cursor-server/data
  Library/Keychains Library/Cookies Library/Safari Library/Mail Library/Messages Library/Containers/com.apple.Safari`.split(
    /\s+/,
  );
const PRIVATE_ON_MACOS = [
  'Code',
  'Code - Insiders',
  'Cursor',
  'VSCodium',
  'Google/Chrome',
  'Chromium',
  'Microsoft Edge',
  'BraveSoftware',
  'Arc',
  'Vivaldi',
  'Firefox',
].map((name) => `Library/Application Support/${name}`);

/** In a Git folder, what makes Git run programs or look for those elsewhere. */
export const GIT_CONTROLS = ['hooks', 'config', 'config.worktree', 'commondir', 'gitdir'];

/** Each is a mount, and a mount takes time. */
const MAX_LOCKED = 200;
const MAX_RESTRICTED = 500;

export interface ProjectPlan extends Plan {
  roots: string[];
  /** Guarded paths that the user lets one command write. */
  unlocked: string[];
  /** Each folder in which Git keeps a repository's data, or a work tree's. */
  gitFolders: string[];
}

/** All of the workspace is writable but its control files and what is `locked`. So undo can take back whatever is written. */
export async function planFor(roots: string[], env: Env, locked: Blocked[], caches?: string): Promise<ProjectPlan> {
  const controls = await Promise.all(roots.map(findControls));
  const around = roots.flatMap(
    (root) => [root, ...foldersAbove(root)].map((folder) => join(folder, '.git')).find(statsOf) ?? [],
  );
  const inner = controls.flatMap(({ repositories }) => repositories).filter((marker) => !around.includes(marker));
  const markers = [...around, ...inner];
  const outerFolders = around.flatMap(gitFoldersOf);
  const isNear = (folder: string): boolean => [...roots, ...outerFolders].some((each) => isInside(each, folder));
  // A command can write a `.git` that points anywhere. So an inner one opens no folder outside, unless that points back.
  const innerFolders = inner.flatMap((marker) => {
    const folders = gitFoldersOf(marker);
    const own = folders.at(-1);
    return own && !isNear(own) && pointedAt(join(own, 'gitdir'), /(.+)/) === marker ? folders : folders.filter(isNear);
  });
  const gitFolders = [...new Set([...outerFolders, ...innerFolders].flatMap(withInnerGitFolders))];
  const writable = [...new Set([...roots, ...gitFolders, ...(caches ? [realAsFarAsThere(caches)] : [])])];
  const readOnly = [
    ...controls.flatMap(({ paths, targets }) => [...paths, ...targets]),
    ...markers.filter((marker) => statsOf(marker)?.isFile()),
    ...gitFolders.flatMap((folder) => GIT_CONTROLS.map((name) => join(folder, name))),
  ];
  const home = homeFolder(env);
  const own = ['glm-agent', 'glm-acp-agent'].flatMap((name) => [configFolder(env, name), stateFolder(env, name)]);
  const hidden = [...[...PRIVATE, ...PRIVATE_ON_MACOS].map((name) => join(home, name)), ...own, sessionsFolder(env)];
  const guarded = [
    ...[...new Set(readOnly.map((path) => realIfThere(path) ?? path))].map((path) => ({ path, why: 'control' })),
    ...inFewMounts(locked),
  ];
  return {
    roots,
    writable,
    gitFolders,
    repositories: [...new Set([...markers.map(dirname), ...roots])],
    guarded: guarded.filter(({ path }) => writable.some((each) => isInside(each, path))),
    unlocked: [],
    hidden: [...new Set(hidden.flatMap((path) => realIfThere(path) ?? []))],
  };

  /** Where there are too many, the folder that holds most of them is locked whole. */
  function inFewMounts(all: Blocked[]): Blocked[] {
    let kept = all;
    while (kept.length > MAX_LOCKED) {
      const byFolder = new Map<string, Blocked[]>();
      const depth = Math.max(...new Set(kept.map(({ path }) => path.split('/').length)));
      for (const each of kept) if (!writable.includes(each.path)) addTo(byFolder, dirname(each.path), each);
      const [fullest] = [...byFolder].toSorted(([, a], [, b]) => b.length - a.length);
      if (!fullest) break;
      // Where each lies alone, all of the deepest go up together.
      const folders =
        fullest[1].length > 1 ? [fullest] : [...byFolder].filter(([path]) => path.split('/').length === depth - 1);
      const merged = new Set(folders.flatMap(([, inside]) => inside));
      if (merged.size === 0) break;
      kept = [
        ...kept.filter((each) => !merged.has(each)),
        ...folders.map(([path, [first]]) => ({ path, why: first!.why })),
      ];
    }
    return kept;
  }
}

/** Throws where there are more than can be mounted. */
export async function withRestrictions(plan: ProjectPlan, restrictions: Restrictions): Promise<ProjectPlan> {
  const found = (await findRestricted(restrictions)).filter(
    ({ path }) =>
      statsOf(path) &&
      !plan.roots.some((root) => isInside(path, root)) &&
      !plan.hidden.some((each) => isInside(each, path)),
  );
  if (found.length > MAX_RESTRICTED) {
    const { text, file } = found.at(-1)!.rule;
    throw new Error(
      t(
        'Your rules cover more than {0} single paths, such as "{1}" in {2}. Name whole folders there.',
        MAX_RESTRICTED,
        text,
        file,
      ),
    );
  }
  const guarded = found.map(({ path, rule }) => ({
    path,
    why: rule.effect === 'deny' ? 'forbidden' : 'asks',
    rule: restrictions.explain(rule, path),
  }));
  const closed = found.filter(({ rule }) => rule.effect === 'deny' && rule.access === 'read').map(({ path }) => path);
  const isKept = ({ path }: Blocked): boolean =>
    closed.includes(path) || plan.writable.some((each) => isInside(each, path));
  const others = plan.guarded.filter(
    ({ path }) => !guarded.some((each) => each.why === 'forbidden' && isInside(each.path, path)),
  );
  return { ...plan, guarded: [...guarded.filter(isKept), ...others], closed };
}

export function withUnlocked(plan: ProjectPlan, paths: string[]): ProjectPlan {
  const guarded = plan.guarded.filter(({ path, why }) => why === 'forbidden' || !paths.includes(path));
  return { ...plan, guarded, unlocked: [...plan.unlocked, ...paths] };
}

/** What keeps a command from writing a real path, or anything in it. */
export function limitsOn({ roots, writable, guarded, hidden, unlocked }: ProjectPlan, path: string): Blocked[] {
  if (hidden.some((each) => isInside(each, path))) return [{ path, why: 'private' }];
  if (!writable.some((each) => isInside(each, path))) return [{ path, why: 'outside' }];
  const touches = (other: string): boolean => isInside(other, path) || isInside(path, other);
  const found = guarded.filter((each) => touches(each.path));
  if (found.length > 0 || unlocked.some(touches)) return found;
  // No mount guards a control file that is new, or a link. It is set aside afterwards.
  const root = roots.find((each) => isInside(each, path));
  if (!root || !steers(relative(root, path))) return [];
  const atTop = CONTROL_NAMES.map((name) => join(root, name)).find((each) => isInside(each, path));
  return [{ path: atTop ?? path, why: 'control' }];
}

export function realAsFarAsThere(path: string): string {
  return realIfThere(path) ?? (dirname(path) === path ? path : join(realAsFarAsThere(dirname(path)), basename(path)));
}

/** Empty where there is no such file, or it cannot be read. */
export function textIfThere(path: string | undefined): string {
  try {
    return path && statsOf(realIfThere(path) ?? path)?.isFile() ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

export function realIfThere(path: string): string | undefined {
  try {
    return statsOf(path) && realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** A linked work tree has a folder of its own, and commits into the one that all share. */
function gitFoldersOf(marker: string): string[] {
  const own = statsOf(marker)?.isFile() ? pointedAt(marker, /^gitdir: (.+)/) : realIfThere(marker);
  if (!own || !statsOf(join(own, 'HEAD'))) return [];
  return [pointedAt(join(own, 'commondir'), /(.+)/) ?? own, own];
}

/** With those of its submodules and linked work trees. */
function withInnerGitFolders(folder: string): string[] {
  const below = (parent: string): string[] => {
    const children = statsOf(parent)?.isDirectory() ? readdirSync(parent).map((name) => join(parent, name)) : [];
    return children
      .filter((child) => statsOf(child)?.isDirectory())
      .flatMap((child) => (statsOf(join(child, 'HEAD')) ? withInnerGitFolders(child) : below(child)));
  };
  return [folder, ...below(join(folder, 'modules')), ...below(join(folder, 'worktrees'))];
}

function pointedAt(file: string, pattern: RegExp): string | undefined {
  const target = statsOf(file)?.isFile() ? pattern.exec(readFileSync(file, 'utf8'))?.[1] : undefined;
  return target ? realIfThere(resolve(dirname(file), target.trim())) : undefined;
}
