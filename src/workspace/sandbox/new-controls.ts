import { readdirSync, readFileSync, readlinkSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CONTROL_NAMES, statsOf } from '../../system/control-files.ts';
import type { UsersHistory } from './git/history.ts';
import { GIT_CONTROLS, type ProjectPlan } from './plan.ts';

/** Settings with which Git runs a program. */
const RUNS_PROGRAMS =
  /^\s*\[\s*(alias|filter|include|credential|pager|diff\s*"|merge\s*"|gpg)|^\s*(fsmonitor|hookspath|sshcommand|editor|pager|external|askpass)\s*=/im;

/**
 * A mount can guard neither a path that does not exist nor a link. So those are noted before a command, and what it
 * puts there is renamed afterwards, unless it came from the user's own history. Nothing is deleted.
 */
export class NewControls {
  /** By path, where it links to, or undefined where there was nothing. */
  readonly #unguarded = new Map<string, string | undefined>();
  readonly #withoutGit: string[];
  readonly #history: UsersHistory;

  constructor({ roots, gitFolders, unlocked }: ProjectPlan, history: UsersHistory) {
    this.#history = history;
    const atTop = roots.flatMap((root) => CONTROL_NAMES.map((name) => join(root, name)));
    const gitLinks = roots.map((root) => join(root, '.git')).filter(linkTarget);
    for (const path of [
      ...atTop,
      ...gitLinks,
      ...gitFolders.flatMap((folder) => GIT_CONTROLS.map((name) => join(folder, name))),
    ]) {
      const stats = statsOf(path);
      if (!stats || stats.isSymbolicLink()) this.#unguarded.set(path, linkTarget(path));
    }
    this.#withoutGit = roots.map((root) => join(root, '.git')).filter((path) => !statsOf(path));
    this.accept(unlocked);
  }

  /** The user has agreed that these may change. */
  accept(paths: string[]): void {
    for (const path of paths) this.#unguarded.delete(path);
  }

  /** Returns a line for the command's output about each. */
  setAside(): string {
    const changed = [...this.#unguarded].filter(([path, target]) =>
      target === undefined ? statsOf(path) && !this.#history.has(path) : linkTarget(path) !== target,
    );
    const planted = this.#withoutGit.flatMap(plantedInNewRepository).map((path) => [path, undefined] as const);
    return [...changed, ...planted].map(([path, target]) => setOneAside(path, target)).join('');
  }
}

/** `git init` is ordinary work. A hook in the new repository is not. */
function plantedInNewRepository(marker: string): string[] {
  const stats = statsOf(marker);
  if (!stats?.isDirectory()) return stats ? [marker] : [];
  const [hooks, config, commondir] = [join(marker, 'hooks'), join(marker, 'config'), join(marker, 'commondir')];
  const hookNames = statsOf(hooks)?.isDirectory() ? readdirSync(hooks) : [];
  return [
    ...hookNames.filter((name) => !name.endsWith('.sample')).map((name) => join(hooks, name)),
    ...(statsOf(config)?.isFile() && RUNS_PROGRAMS.test(readFileSync(config, 'utf8')) ? [config] : []),
    ...[hooks, config].filter((path) => statsOf(path)?.isSymbolicLink()),
    ...(statsOf(commondir) ? [commondir] : []),
  ];
}

function setOneAside(path: string, formerLink: string | undefined): string {
  let aside = `${path}.blocked`;
  for (let count = 2; statsOf(aside); count++) aside = `${path}.blocked-${count}`;
  const deed = `[Sandbox: ${path} can make programs run or steer the agent, so a confined command may not change it.`;
  try {
    const wasThere = statsOf(path) !== undefined;
    if (wasThere) renameSync(path, aside);
    if (formerLink !== undefined) symlinkSync(formerLink, path);
    const outcome = wasThere ? `What it put there is now ${aside}.` : 'It is back.';
    return `\n${deed} ${outcome} If the job needs it, name it in unlock.]\n`;
  } catch (error) {
    return `\n${deed} It did, and that could not be set aside: ${String(error)}]\n`;
  }
}

function linkTarget(path: string): string | undefined {
  return statsOf(path)?.isSymbolicLink() ? readlinkSync(path) : undefined;
}
