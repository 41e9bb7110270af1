import { abortable, within } from '../../system/abort.ts';

/** How long Stop waits for running work to report what it had done. */
export const STOP_GRACE_MS = 1000;

/** Work that ignores the signal must not hold up Stop. */
export function finishOrAbandon<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return abortable(work, signal).catch(
    async (error: unknown) => (await within(STOP_GRACE_MS, work)) ?? Promise.reject(error),
  );
}
