import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Env } from '../../system/process/process-tree.ts';
import { type Change, stateSchema } from '../checkpoints/entries.ts';
import { folderName } from '../checkpoints/layout.ts';
import { PathReader } from '../checkpoints/path-reader.ts';
import { type PathState, sameState } from '../checkpoints/path-state.ts';
import { writePrivately } from '../files/private-file.ts';
import { NO_BUFFERS } from '../ports.ts';
import { Blobs } from '../store/blobs.ts';
import { Git } from '../git/git.ts';
import { ALWAYS_GENERATED } from '../tree/kinds.ts';
import { storeOf, type WorktreeRecord } from './records.ts';

const VERSION = 2;
const MAX_CHANGES = 5000;
/** Left out even where no ignore file says so, as checkpoints leave them out. */
export const IGNORED = ['--exclude-standard', ...ALWAYS_GENERATED.map((name) => `--exclude=${name}`)];

/** Our copy of an index stays as sparse as it began. With these, a file that has appeared since is compared all the same. */
const FOR_OWN_INDEX = ['core.sparseCheckout=true', 'sparse.expectFilesOutsideOfPatterns=false'];

const layer = z.object({ applyId: z.string().optional(), states: z.array(z.tuple([z.string(), stateSchema])) });
/** `name` ends in a slash. `gitFolder` is that of the user's own submodule, which no command of the chat can have changed. */
const submodule = z.object({ name: z.string(), gitFolder: z.string(), commit: z.string() });
const schema = z.object({
  version: z.literal([1, VERSION]),
  layers: z.array(layer),
  /** By the id of an Apply or a restore in the checkout, the Applies that stood after it. Version 1 has none. */
  past: z.record(z.string(), z.array(layer)).default({}),
  submodules: z.array(submodule).default([]),
});

/** The uncommitted work that a worktree began with, or what one Apply brought over. */
export type Layer = z.infer<typeof layer>;
export type Submodule = z.infer<typeof submodule>;

/**
 * What a worktree has in common with the checkout: the commit that it began at, under some layers. Its work is how it
 * differs from that, whatever it has staged or committed. Names are as Git gives them.
 */
export class Base {
  /** The bytes of its files, as far as they have been asked for. They last as long as the worktree, and no sweep sees them. */
  readonly blobs: Blobs;
  /** The worktree's index as it was when Git had just filled it. */
  readonly index: string;
  readonly git: Git;
  readonly #env: Env;
  readonly #commit: string;
  readonly #store: string;
  readonly #folder: string;
  readonly #committed = new Map<string, PathState>();

  constructor(env: Env, { id, folder, commit }: WorktreeRecord) {
    this.#env = env;
    this.#commit = commit;
    this.#store = storeOf(env, id);
    this.#folder = folder;
    this.blobs = new Blobs(join(this.#store, 'blobs'), [join(this.#store, 'copies')]);
    this.index = join(this.#store, 'index');
    this.git = new Git(env, folder, { GIT_INDEX_FILE: this.index }, FOR_OWN_INDEX);
  }

  /** The index of a submodule, as it was when Git had just filled that. */
  indexOf(name: string): string {
    return `${this.index}-${folderName(name)}`;
  }

  begin(uncommitted: Layer, submodules: Submodule[]): void {
    this.#write({ layers: [uncommitted], past: {}, submodules });
  }

  /** Those that were filled. Their files are applied like any others. */
  readSubmodules(): Submodule[] {
    return this.#read().submodules;
  }

  readLayers(): Layer[] {
    return this.#read().layers;
  }

  /** As they were after an operation. Where that is not known, nothing counts as applied, which loses nothing. */
  layersAfter(operationId: string | undefined): Layer[] {
    const { layers, past } = this.#read();
    return [...layers.slice(0, 1), ...(past[operationId ?? ''] ?? [])];
  }

  #read(): z.infer<typeof schema> {
    const path = join(this.#store, 'base.json');
    try {
      return schema.parse(JSON.parse(readFileSync(path, 'utf8')));
    } catch {
      throw new Error(t('{0} is damaged or from a newer version. Update GLM Agent, or mend that file.', path));
    }
  }

  /** That operation leads to these layers. */
  saveLayers(layers: Layer[], operationId: string): void {
    const { past, submodules } = this.#read();
    this.#write({ layers, past: { ...past, [operationId]: layers.slice(1) }, submodules });
  }

  #write(base: Omit<z.infer<typeof schema>, 'version'>): void {
    writePrivately(join(this.#store, 'base.json'), JSON.stringify({ version: VERSION, ...base }));
  }

  /** How the worktree differs from its base. `uncovered` has changed too: very large files and nested repositories. */
  async changes(reader: PathReader): Promise<{ changes: Change[]; uncovered: string[] }> {
    const [changes, uncovered]: [Change[], string[]] = [[], []];
    for (const [name, before] of [...(await this.candidates())].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const path = join(this.#folder, name);
      const after = withModeOf(before, withoutFolder(await reader.state(path)));
      if (!isReadable(name) || after?.kind === 'unkept' || before?.kind === 'unkept') uncovered.push(name);
      else if (!sameState(before, after)) changes.push({ path, before, after });
    }
    return { changes, uncovered };
  }

  /** The base of every name that may differ from it, or from the commit. A nested repository's name ends in a slash. */
  async candidates(): Promise<Map<string, PathState>> {
    const { layers, submodules } = this.#read();
    const names = [...(await this.#differing(this.git, '')), ...(await this.#added())];
    for (const { name, gitFolder } of submodules) {
      const folder = join(this.#folder, name);
      const places = { GIT_DIR: gitFolder, GIT_WORK_TREE: folder, GIT_INDEX_FILE: this.indexOf(name) };
      if (existsSync(folder)) names.push(...(await this.#differing(new Git(this.#env, folder, places), name)));
    }
    checkCount(names.length);
    return new Map([
      ...names.map((name) => [name, this.#committed.get(name) ?? null] as const),
      ...layers.flatMap(({ states }) => states),
    ]);
  }

  async #differing(git: Git, top: string): Promise<string[]> {
    // Not `git status`, which would start Git in a nested repository, with settings that a confined command wrote.
    const lines = await git.names('ls-files', '-z', '-t', '--modified', '--others', ...IGNORED);
    checkCount(lines.length);
    const tracked = lines.filter((line) => !line.startsWith('?')).map((line) => line.slice(2));
    const unread = tracked.filter((name) => isReadable(name) && !this.#committed.has(top + name));
    await this.#readCommitted(git, top, unread);
    return lines.map((line) => top + line.slice(2));
  }

  /** What the chat has added to Git is its work, even where it is ignored. */
  #added(): Promise<string[]> {
    const options = ['--cached', '-z', '--name-only', '--diff-filter=A', '--ignore-submodules=all'];
    return new Git(this.#env, this.#folder).names('diff-index', ...options, this.#commit);
  }

  /** As Git would write them, with the line endings and filters that apply. */
  async #readCommitted(git: Git, top: string, names: string[]): Promise<void> {
    if (names.length === 0) return;
    const scratch = await realpath(await mkdtemp(join(this.#store, 'scratch-')));
    try {
      const prefix = `--prefix=${scratch.replaceAll('\\', '/')}/`;
      await git.bytes(['checkout-index', '--force', prefix, '-z', '--stdin'], names.join('\0'));
      const reader = new PathReader(NO_BUFFERS);
      for (const name of names) {
        const { state, bytes } = await reader.read(join(scratch, name));
        if (state?.kind === 'file' && bytes) this.blobs.keep(bytes, state.hash);
        this.#committed.set(top + name, withoutFolder(state));
      }
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }
}

export function checkCount(files: number): void {
  if (files <= MAX_CHANGES) return;
  throw new Error(
    t(
      '{0} files differ from the last commit, and the limit for a worktree is {1}. List generated folders in .gitignore.',
      files,
      MAX_CHANGES,
    ),
  );
}

/** False for a nested repository, and for a name that is not UTF-8. */
export function isReadable(name: string): boolean {
  return !name.endsWith('/') && !name.includes('\uFFFD');
}

/** Of a file's mode, only whether it can be run counts. */
function withModeOf(base: PathState, state: PathState): PathState {
  if (base?.kind !== 'file' || state?.kind !== 'file') return state;
  return ((base.mode ?? 0) & 0o100) === ((state.mode ?? 0) & 0o100) ? { ...state, mode: base.mode } : state;
}

/** Git knows no folders. */
export function withoutFolder(state: PathState): PathState {
  return state?.kind === 'folder' ? null : state;
}
