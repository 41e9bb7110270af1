import { chmod, copyFile, mkdir, mkdtemp, readdir, realpath, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { t } from '@vscode/l10n';
import type { CopyCommand } from '../../protocol/proof.ts';
import { statsOf } from '../../system/control-files.ts';
import { foldersAbove, isInside, namesIn } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { tailOf } from '../../system/text/cut.ts';
import type { PathState } from '../checkpoints/path-state.ts';
import type { Commands } from '../commands/commands.ts';
import { realPath } from '../files/real-path.ts';
import { Sandbox } from '../sandbox/sandbox.ts';
import { type Blobs, missingCopy } from '../store/blobs.ts';
import { holdsDependencies } from '../tree/kinds.ts';
import { Restrictions } from '../setup/restrictions.ts';
import { inProject, worktreesFolder } from '../worktrees/records.ts';
import { cloneInto, leadsToFolder, makeLink } from './clone.ts';
import { bringDependencies, installsOfSource } from './dependencies.ts';
import { relink, twinOf, type Twins } from './relink.ts';

const [OUTPUT_LINES, OUTPUT_CHARS] = [40, 3000];
const LEFT_BEHIND_MS = 24 * 60 * 60_000;
const NO_NETWORK = 'A copy of the project has no network.';

/** By real path, how a state differs from the project as it is now. */
export type Overrides = Map<string, PathState | Buffer>;

export interface RunInCopy {
  passed: boolean;
  /** Its end, with no secret in it. */
  output: string;
}

export interface CopyOptions extends CopyCommand {
  env: Env;
  /** A real path. */
  root: string;
  /** What undo does not save. Of that, a copy gets the dependencies alone. */
  unsaved: string[];
  blobs: Blobs;
  commands: Commands;
  signal: AbortSignal;
}

/** Gives `work` a way to run the command in any state of the project. The project itself is only read. */
export async function inCopies<Result>(
  options: CopyOptions,
  work: (run: (overrides: Overrides) => Promise<RunInCopy>) => Promise<Result>,
): Promise<Result> {
  const home = join(dirname(worktreesFolder(options.env)), 'copies');
  let copy: StateCopy | undefined;
  try {
    return await work(async (overrides) => {
      copy ??= new StateCopy(options, await newFolderIn(home));
      await copy.become(overrides);
      return copy.run();
    });
  } finally {
    if (copy) await removeAll(copy.folder);
  }
}

/** One folder that takes one state after another. Only its dependencies outlive a run. */
class StateCopy {
  readonly folder: string;
  readonly #options: CopyOptions;
  readonly #twins: Twins;

  constructor(options: CopyOptions, folder: string) {
    this.folder = folder;
    this.#options = options;
    this.#twins = { source: options.root, copy: join(folder, basename(options.root)) };
  }

  async become(overrides: Overrides): Promise<void> {
    const { root, unsaved, signal } = this.#options;
    const { copy } = this.#twins;
    const previous = await mkdtemp(join(this.folder, 'previous-'));
    if (statsOf(copy)) await rename(copy, join(previous, 'copy'));
    const leftOut = new Set([...unsaved, join(root, '.git')]);
    await this.#cloneSaved(root, leftOut, new Set([...leftOut].flatMap(foldersAbove)));
    await relink(root, copy, copy, this.#twins);
    for (const [path, state] of [...overrides].toSorted(([a], [b]) => a.length - b.length))
      await this.#put(path, state);
    for (const name of unsaved.filter(holdsDependencies).map((path) => relative(root, path))) {
      const [used, wanted] = [join(previous, 'copy', name), join(copy, name)];
      if (!(await isPlainPlace(wanted)) || statsOf(wanted)) continue;
      if (statsOf(used)?.isDirectory() && (await isPlainPlace(used))) await rename(used, wanted);
      else await bringDependencies(name, this.#twins, this.folder, signal);
    }
    await removeAll(previous);
  }

  async run(): Promise<RunInCopy> {
    const { env, root, commands, command: line, confined, seconds, signal } = this.#options;
    const { copy } = this.#twins;
    const project = await realPath(inProject(env, root));
    const twins = { source: project, copy };
    const [install] = await installsOfSource(await commands.environment({ cwd: copy, twins }), twins);
    if (install)
      throw new Error(t('{0} makes Python import your checkout, so a copy would not test its own code.', install));

    // What cannot see the project cannot import it.
    const copyOf = { project, hidden: [root, project] };
    const restrictions = (): Promise<Restrictions> =>
      Restrictions.read({ env, roots: [copy] }, () => inProject(env, root));
    const sandbox = new Sandbox({ env, roots: async () => [copy], locked: async () => [], restrictions, copyOf });
    void refuseAll(sandbox, signal);
    try {
      const terminalId = await commands.start(this.folder, {
        run: line,
        cwd: copy,
        twins,
        env: { GIT_CEILING_DIRECTORIES: this.folder },
        masking: { roots: [copy], revealed: { files: [], variables: [] } },
        confine: confined ? (...given) => sandbox.confine(...given, { confinement: 'offline' }) : undefined,
      });
      const command = commands.get(this.folder, terminalId);
      const exit = await command.wait(AbortSignal.any([signal, AbortSignal.timeout(seconds * 1000)])).catch(() => {});
      signal.throwIfAborted();
      if (!exit) command.say(`\n[It did not end within ${seconds} seconds.]\n`);
      const { totalLines } = await command.page(1, 0);
      const { text } = await command.page(Math.max(1, totalLines - OUTPUT_LINES + 1), OUTPUT_LINES);
      return { passed: exit?.exitCode === 0, output: tailOf(text.replaceAll(copy, root).trim(), OUTPUT_CHARS) };
    } finally {
      await commands.closeChat(this.folder);
      await sandbox.close();
    }
  }

  /** A folder with nothing left out below it is cloned in one go. */
  async #cloneSaved(folder: string, leftOut: Set<string>, holders: Set<string>): Promise<void> {
    const paths = (await readdir(folder)).map((name) => join(folder, name)).filter((path) => !leftOut.has(path));
    const whole = paths.filter((path) => !holders.has(path));
    await cloneInto(twinOf(folder, this.#twins)!, whole, this.#options.signal);
    for (const path of paths.filter((each) => holders.has(each))) await this.#cloneSaved(path, leftOut, holders);
  }

  async #put(original: string, state: PathState | Buffer): Promise<void> {
    const path = twinOf(original, this.#twins)!;
    if (state) await this.#makeFoldersFor(path);
    else if (!(await isPlainPlace(path))) return;
    if (!Buffer.isBuffer(state) && state?.kind === 'folder' && statsOf(path)?.isDirectory()) return;
    await rm(path, { recursive: true, force: true });
    if (Buffer.isBuffer(state)) return writeFile(path, state);
    if (state?.kind === 'folder') await mkdir(path);
    if (state?.kind === 'link')
      await makeLink(twinOf(state.target, this.#twins) ?? state.target, path, await leadsToFolder(original));
    if (state?.kind !== 'file') return;
    const blob = await this.#options.blobs.find(state.hash);
    if (!blob) throw missingCopy(original);
    await copyFile(blob, path);
    await chmod(path, state.mode ?? 0o644);
  }

  /** Nothing is written through a link, which may lead anywhere. */
  async #makeFoldersFor(path: string): Promise<void> {
    const { copy } = this.#twins;
    const folders = foldersAbove(path).filter((folder) => isInside(copy, folder));
    for (const folder of folders.toSorted((a, b) => a.length - b.length)) {
      if (statsOf(folder)?.isDirectory()) continue;
      await rm(folder, { force: true });
      await mkdir(folder);
    }
  }
}

/** Whether its folder is there, and is reached through no link. */
async function isPlainPlace(path: string): Promise<boolean> {
  return (await realpath(dirname(path)).catch(() => undefined)) === dirname(path);
}

/** Also removes what a killed process has left. */
async function newFolderIn(home: string): Promise<string> {
  await mkdir(home, { recursive: true, mode: 0o700 });
  for (const path of namesIn(home).map((name) => join(home, name)))
    if (Date.now() - (statsOf(path)?.mtimeMs ?? Infinity) > LEFT_BEHIND_MS) await removeAll(path);
  const folder = await realpath(await mkdtemp(join(home, 'copy-')));
  // The sandbox looks upwards for the project's repository, and must not find one that holds the home folder.
  await mkdir(join(folder, '.git'));
  return folder;
}

/** What resists is tried again with a later copy. */
function removeAll(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
}

async function refuseAll({ requests }: Sandbox, signal: AbortSignal): Promise<void> {
  for (let next = await requests.next(signal); next; next = await requests.next(signal))
    requests.answer(next.id, NO_NETWORK);
}
