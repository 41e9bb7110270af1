import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { mergeBytes, type Sides } from '../../system/text/merge.ts';
import type { Buffers } from '../ports.ts';
import type { Blobs } from '../store/blobs.ts';
import type { PathReader } from './path-reader.ts';
import { type PathState, sameState } from './path-state.ts';

const REMEMBERED = 2000;

type File = Extract<PathState, { kind: 'file' }>;

/** With `marked`, the state has conflict markers in it. */
export interface MergedState {
  state: PathState;
  marked?: boolean;
}

/** Merges two changes of one path. The bytes of a result go into the store. */
export class Merger {
  readonly #blobs: Blobs;
  readonly #reader: PathReader;
  readonly #buffers: Buffers;
  /** The list of changed files asks for the same merges again and again. */
  readonly #known = new Map<string, { hash: string; marked: boolean } | null>();

  constructor(blobs: Blobs, reader: PathReader, buffers: Buffers) {
    this.#blobs = blobs;
    this.#reader = reader;
    this.#buffers = buffers;
  }

  /** Undefined where it can only be the one or the other. */
  async merge(path: string, { base, ours, theirs }: Sides<PathState>): Promise<MergedState | undefined> {
    if (sameState(ours, base)) return { state: theirs };
    if (sameState(theirs, base) || sameState(ours, theirs)) return { state: ours };
    if (ours?.kind === 'folder' && theirs?.kind === 'folder') return { state: ours };
    // A folder is no work of its own, and comes back for the sake of what goes into it.
    if (base?.kind === 'folder' && ours === null && theirs?.kind === 'folder') return { state: null };
    if (base?.kind === 'folder' && ours?.kind === 'folder') return { state: theirs };
    if (ours?.kind !== 'file' || (base !== null && base.kind !== 'file')) return undefined;
    if (theirs?.kind !== 'file') return ours.hash === base?.hash ? { state: theirs } : undefined;

    const mode = mergeModes(base?.mode, ours.mode, theirs.mode);
    if (ours.hash === base?.hash) return { state: { ...theirs, mode } };
    if (theirs.hash === base?.hash || theirs.hash === ours.hash) return { state: { ...ours, mode } };
    const lines = await this.#mergeLines(path, base, ours, theirs);
    return lines && { state: { kind: 'file', hash: lines.hash, mode }, marked: lines.marked };
  }

  async #mergeLines(
    path: string,
    base: File | null,
    ours: File,
    theirs: File,
  ): Promise<{ hash: string; marked: boolean } | undefined> {
    const encoding = this.#buffers.encoding(path);
    const key = [base?.hash, ours.hash, theirs.hash, encoding, isNotebookPath(path)].join();
    const known = this.#known.get(key);
    if (known === null || (known && this.#blobs.has(known.hash))) return known ?? undefined;
    if (this.#known.size > REMEMBERED) this.#known.clear();
    try {
      if (!this.#blobs.has(ours.hash)) await this.#reader.save(path, this.#blobs);
      const read = (file: File | null): Promise<Buffer> | Buffer =>
        file ? this.#blobs.read(file.hash, path) : Buffer.alloc(0);
      const merged = await mergeBytes(
        { base: await read(base), ours: await read(ours), theirs: await read(theirs) },
        encoding,
      );
      const isUsable = merged && (!isNotebookPath(path) || isJson(merged.content));
      const result = isUsable ? { hash: this.#blobs.keep(merged.content), marked: merged.marked } : undefined;
      this.#known.set(key, result ?? null);
      return result;
    } catch {
      // Without all three versions, as in the journal of an earlier release, it is a conflict.
      return undefined;
    }
  }
}

function mergeModes(
  base: number | undefined,
  ours: number | undefined,
  theirs: number | undefined,
): number | undefined {
  if (base === undefined || ours === undefined || theirs === undefined) return ours ?? theirs;
  const changed = base ^ theirs;
  return (ours & ~changed) | (theirs & changed);
}

/** A notebook that is no JSON no longer opens. */
function isJson(bytes: Buffer): boolean {
  try {
    JSON.parse(bytes.toString());
    return true;
  } catch {
    return false;
  }
}
