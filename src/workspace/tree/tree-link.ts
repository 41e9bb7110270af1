import { Worker } from 'node:worker_threads';
import { threadFile } from './thread-file.ts';
import type { TreeMethods, TreeOptions } from './types.ts';

/** A tree lives in a thread of its own, so that a large project or a slow disk never holds up the chat. */
export class TreeLink {
  readonly #thread: Worker;
  readonly #waiting: { resolve(result: never): void; reject(error: Error): void }[] = [];
  #ended: Error | undefined;

  constructor(options: TreeOptions) {
    this.#thread = new Worker(threadFile('tree-thread'), { workerData: options, execArgv: [] });
    this.#thread.on('message', ({ result, error }: { result: never; error?: string }) => {
      const call = this.#waiting.shift();
      if (this.#waiting.length === 0) this.#thread.unref();
      if (error === undefined) call?.resolve(result);
      else call?.reject(new Error(error));
    });
    this.#thread.on('error', (error) => this.#end(error));
  }

  call<Method extends keyof TreeMethods>(
    method: Method,
    argument: TreeMethods[Method][0],
  ): Promise<TreeMethods[Method][1]> {
    if (this.#ended) return Promise.reject(this.#ended);
    this.#thread.ref();
    this.#thread.postMessage({ method, argument });
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  /** Settles when the thread has stopped, which one that is stuck on a disk may never do. */
  async close(): Promise<void> {
    this.#end(new Error('The workspace was closed.'));
    this.#thread.unref();
    await this.#thread.terminate();
  }

  #end(error: Error): void {
    this.#ended ??= error;
    for (const call of this.#waiting.splice(0)) call.reject(error);
  }
}
