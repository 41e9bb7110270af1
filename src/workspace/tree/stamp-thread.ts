import { parentPort } from 'node:worker_threads';
import { checkStamps, type StampJob } from './stamp-check.ts';

let job: StampJob | undefined;

// Null asks for the last job again.
parentPort?.on('message', (sent: StampJob | null) => {
  job = sent ?? job;
  if (job) checkStamps(job);
  parentPort?.postMessage(null);
});
