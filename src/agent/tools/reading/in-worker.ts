import { t } from '@vscode/l10n';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { within } from '../../../system/abort.ts';
import { errorCode } from '../../../system/errors.ts';

const TIME_LIMIT_MS = 60_000;

const WORKER = `
const { parentPort, workerData: { moduleUrl, name, args } } = require('node:worker_threads');
import(moduleUrl).then((module) => module[name](...args)).then((result) => parentPort.postMessage(result));
`;

/**
 * Calls a function of a module in a thread of its own. Document libraries patch globals that other extensions share,
 * print to the CLI's protocol stream, and cannot be interrupted.
 */
export async function inWorker<Result>(
  moduleUrl: string,
  name: string,
  args: unknown[],
  signal: AbortSignal,
): Promise<Result> {
  const worker = new Worker(WORKER, {
    eval: true,
    workerData: { moduleUrl, name, args },
    execArgv: [],
    stdout: true,
    resourceLimits: { maxOldGenerationSizeMb: 1024 },
  });
  try {
    const message = await within(TIME_LIMIT_MS, once(worker, 'message'), signal);
    if (!message) throw new Error(t('The document takes more than a minute to read. Split it.'));
    return message[0] as Result;
  } catch (error) {
    if (errorCode(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new Error(t('The document needs more than 1 GB of memory to read. Split it.'), { cause: error });
  } finally {
    await worker.terminate();
  }
}
