import { parentPort, workerData } from 'node:worker_threads';
import { errorText } from '../../system/errors.ts';
import { Serial } from '../../system/serial.ts';
import { Tree } from './tree.ts';
import type { TreeMethods, TreeOptions } from './types.ts';

const tree = new Tree(workerData as TreeOptions);
const calls = new Serial();

// Each call gets one answer, in the order of the calls.
parentPort?.on('message', ({ method, argument }: { method: keyof TreeMethods; argument: never }) => {
  void calls.run(async () => {
    try {
      parentPort?.postMessage({ result: await tree[method](argument) });
    } catch (error) {
      parentPort?.postMessage({ error: errorText(error) });
    }
  });
});
