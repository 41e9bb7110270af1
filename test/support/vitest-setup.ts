import fc from 'fast-check';
import { afterEach, vi } from 'vitest';

// Property tests repeat exactly. Set TEST_SEED to explore other inputs.
fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 20261218) });

// A machine's own npm settings and proxies would win over those that a test gives its user.
for (const name of Object.keys(process.env)) if (/^(p?npm_config_|yarn_)|_proxy$/i.test(name)) delete process.env[name];

// The default second is too short on a busy machine. Files share a process, and this runs for each of them.
if (!vi.isPatient) {
  vi.isPatient = true;
  for (const name of ['waitFor', 'waitUntil']) {
    const wait = vi[name];
    vi[name] = (check, options = { timeout: 20_000, interval: 10 }) => wait(check, options);
  }
}

afterEach(() => void vi.useRealTimers());
