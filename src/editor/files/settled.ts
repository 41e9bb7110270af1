import { setTimeout } from 'node:timers/promises';

const LIMIT_MS = 2000;
const STEP_MS = 25;

/** VS Code opens a tab some time after the command for it has returned. False if `isSo` does not come true in time. */
export async function settled(isSo: () => boolean): Promise<boolean> {
  for (let waited = 0; waited < LIMIT_MS && !isSo(); waited += STEP_MS) await setTimeout(STEP_MS);
  return isSo();
}
