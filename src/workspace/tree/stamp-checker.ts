import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { checkStamps, STAMP_FIELDS, type StampJob } from './stamp-check.ts';
import { threadFile } from './thread-file.ts';
import type { Nodes } from './types.ts';

const PATHS_FOR_A_THREAD = 5000;
const MAX_THREADS = 4;
/** On FAT drives, Windows does not change a folder's time when a file comes or goes. */
const REREADS_FOLDERS = process.platform === 'win32';

/** Finds the paths that may have changed, on as many cores as pay off. */
export class StampChecker {
  readonly #helpers: Worker[] = [];
  #job: StampJob | undefined;

  /** The nodes have changed since the last check of all of them. */
  forget(): void {
    this.#job = undefined;
  }

  async checkAll(nodes: Nodes): Promise<string[]> {
    const threads = Math.min(Math.ceil(nodes.size / PATHS_FOR_A_THREAD), availableParallelism(), MAX_THREADS);
    while (this.#helpers.length < threads - 1)
      this.#helpers.push(new Worker(threadFile('stamp-thread'), { execArgv: [] }));
    const isNew = this.#job === undefined;
    const job = (this.#job ??= layOut(nodes, [...nodes.keys()]));
    Atomics.store(job.next, 0, 0);
    const helping = this.#helpers.map((helper) => once(helper, 'message'));
    for (const helper of this.#helpers) helper.postMessage(isNew ? job : null);
    checkStamps(job);
    await Promise.all(helping);
    return differing(job);
  }

  checkSome(nodes: Nodes, paths: string[]): string[] {
    const job = layOut(nodes, paths);
    checkStamps(job);
    return differing(job);
  }
}

function layOut(nodes: Nodes, paths: string[]): StampJob {
  const stamps = new Float64Array(new SharedArrayBuffer(paths.length * STAMP_FIELDS * 8)).fill(Number.NaN);
  for (const [index, path] of paths.entries()) {
    const { stamp, names } = nodes.get(path)!;
    if (stamp && !(names && REREADS_FOLDERS)) stamps.set(stamp, index * STAMP_FIELDS);
  }
  return {
    paths,
    stamps,
    next: new Int32Array(new SharedArrayBuffer(4)),
    differs: new Uint8Array(new SharedArrayBuffer(paths.length)),
  };
}

function differing({ paths, differs }: StampJob): string[] {
  return paths.filter((_, index) => differs[index] === 1);
}
