import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Env } from '../../system/process/process-tree.ts';
import { stateSchema } from '../checkpoints/entries.ts';
import { PathReader } from '../checkpoints/path-reader.ts';
import type { PathState } from '../checkpoints/path-state.ts';
import { writePrivately } from '../files/private-file.ts';
import { NO_BUFFERS } from '../ports.ts';
import { Blobs } from '../store/blobs.ts';
import { Git } from './git.ts';
import { storeOf, type WorktreeRecord } from './records.ts';

const VERSION = 1;
const MAX_CHANGES = 5000;
/** Left out even where no ignore file says so, as checkpoints leave them out. */
export const IGNORED = [
  '--exclude-standard',
  ...['node_modules', '__pycache__', '.venv'].map((name) => `--exclude=${name}`),
];

const layer = z.object({ applyId: z.string().optional(), states: z.array(z.tuple([z.string(), stateSchema])) });
const schema = z.object({ version: z.literal(VERSION), layers: z.array(layer) });

/** The uncommitted work that a worktree began with, or what one Apply brought over. */
export type Layer = z.infer<typeof layer>;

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
  readonly #store: string;
  readonly #committed = new Map<string, PathState>();

  constructor(env: Env, { id, folder }: Pick<WorktreeRecord, 'id' | 'folder'>) {
    this.#store = storeOf(env, id);
    this.blobs = new Blobs(join(this.#store, 'blobs'), [join(this.#store, 'copies')]);
    this.index = join(this.#store, 'index');
    this.git = new Git(env, folder, this.index);
  }

  readLayers(): Layer[] {
    const path = join(this.#store, 'base.json');
    try {
      return schema.parse(JSON.parse(readFileSync(path, 'utf8'))).layers;
    } catch {
      throw new Error(t('{0} is damaged or from a newer version. Update GLM Agent, or mend that file.', path));
    }
  }

  saveLayers(layers: Layer[]): void {
    writePrivately(join(this.#store, 'base.json'), JSON.stringify({ version: VERSION, layers }));
  }

  /** The base of every name that may differ from it, or from the commit. A nested repository's name ends in a slash. */
  async candidates(): Promise<Map<string, PathState>> {
    // Not `git status`, which would start Git in a nested repository, with settings that a confined command wrote.
    const lines = await this.git.names('ls-files', '-z', '-t', '--modified', '--others', ...IGNORED);
    checkCount(lines.length);
    const tracked = lines.filter((line) => !line.startsWith('?')).map((line) => line.slice(2));
    await this.#readCommitted(tracked.filter((name) => isReadable(name) && !this.#committed.has(name)));
    return new Map([
      ...lines.map((line) => [line.slice(2), this.#committed.get(line.slice(2)) ?? null] as const),
      ...this.readLayers().flatMap(({ states }) => states),
    ]);
  }

  /** As Git would write them, with the line endings and filters that apply. */
  async #readCommitted(names: string[]): Promise<void> {
    if (names.length === 0) return;
    const scratch = await realpath(await mkdtemp(join(this.#store, 'scratch-')));
    try {
      const prefix = `--prefix=${scratch.replaceAll('\\', '/')}/`;
      await this.git.bytes(['checkout-index', '--force', prefix, '-z', '--stdin'], names.join('\0'));
      const reader = new PathReader(NO_BUFFERS);
      for (const name of names) {
        const { state, bytes } = await reader.read(join(scratch, name));
        if (state?.kind === 'file' && bytes) this.blobs.keep(bytes, state.hash);
        this.#committed.set(name, withoutFolder(state));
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

/** Git knows no folders. */
export function withoutFolder(state: PathState): PathState {
  return state?.kind === 'folder' ? null : state;
}
