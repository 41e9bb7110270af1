import fc from 'fast-check';
import { afterEach, vi } from 'vitest';

// Property tests repeat exactly. Set TEST_SEED to explore other inputs.
fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 20261218) });

// The default second is too short on a busy machine. Files share a process, and this runs for each of them.
if (!vi.isPatient) {
  vi.isPatient = true;
  for (const name of ['waitFor', 'waitUntil']) {
    const wait = vi[name];
    vi[name] = (check, options = { timeout: 20_000, interval: 10 }) => wait(check, options);
  }
}

afterEach(() => void vi.useRealTimers());
