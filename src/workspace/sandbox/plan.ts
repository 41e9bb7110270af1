import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { findControls, statsOf } from '../../system/control-files.ts';
import { configFolder, homeFolder, sessionsFolder, stateFolder } from '../../system/folders.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';

/** What a confined command may do with files. All paths are real. It can read whatever is not hidden. */
export interface Plan {
  writable: string[];
  /** Inside those. One may not exist yet. */
  readOnly: string[];
  hidden: string[];
}

/** Below the home folder: keys, logins, typed history, and the data of browsers and editors. */
const PRIVATE =
  `.ssh .aws .azure .gnupg .kube .docker .password-store .netrc .git-credentials .pypirc .pgpass .my.cnf .vault-token
  .config/gh .config/glab-cli .config/gcloud .config/github-copilot .config/rclone .config/git/credentials .cache/git/credential
  .cargo/credentials .cargo/credentials.toml .terraform.d/credentials.tfrc.json .local/share/keyrings .pki
  .claude.json .claude/.credentials.json .claude/projects .codex .local/share/opencode
  .bash_history .zsh_history .histfile .python_history .psql_history .mysql_history .node_repl_history .local/share/fish/fish_history
  .mozilla .config/google-chrome .config/chromium .config/microsoft-edge .config/BraveSoftware
  .config/Code .config/VSCodium .config/Cursor .config/code-server .local/share/code-server .vscode-server/data .cursor-server/data
  Library/Keychains Library/Cookies Library/Safari`.split(/\s+/);
const PRIVATE_ON_MACOS = ['Code', 'Cursor', 'VSCodium', 'Google/Chrome', 'Firefox'].map(
  (name) => `Library/Application Support/${name}`,
);

/** In a Git folder, what makes Git run programs or look for those elsewhere. */
export const GIT_CONTROLS = ['hooks', 'config', 'config.worktree', 'commondir', 'gitdir'];

export interface PlannedProject extends Plan {
  /** Each folder in which Git keeps a repository's data, or a work tree's. */
  gitFolders: string[];
}

export async function planFor(roots: string[], env: Env): Promise<PlannedProject> {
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
  const writable = [...new Set([...roots, ...gitFolders])];
  const readOnly = [
    ...controls.flatMap(({ paths, targets }) => [...paths, ...targets]),
    ...markers.filter((marker) => statsOf(marker)?.isFile()),
    ...gitFolders.flatMap((folder) => GIT_CONTROLS.map((name) => join(folder, name))),
  ];
  const home = homeFolder(env);
  const own = ['glm-agent', 'glm-acp-agent'].flatMap((name) => [configFolder(env, name), stateFolder(env, name)]);
  const hidden = [...[...PRIVATE, ...PRIVATE_ON_MACOS].map((name) => join(home, name)), ...own, sessionsFolder(env)];
  return {
    writable,
    gitFolders,
    readOnly: [...new Set(readOnly.map((path) => realIfThere(path) ?? path))].filter((path) =>
      writable.some((each) => isInside(each, path)),
    ),
    hidden: [...new Set(hidden.flatMap((path) => realIfThere(path) ?? []))],
  };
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
