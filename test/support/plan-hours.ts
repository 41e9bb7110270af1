import { vi } from 'vitest';

/** A Monday, at 15:00 and at 20:00 in UTC+8. */
export const PEAK = Date.parse('2027-01-04T07:00:00Z');
export const OFF_PEAK = Date.parse('2027-01-04T12:00:00Z');
export const PEAK_END = Date.parse('2027-01-04T10:00:00Z');

/** The clock runs on from there. With `timers`, the waits that begin from here on follow it too. */
export function setClock(now: number, { timers = false } = {}) {
  vi.useFakeTimers({
    now,
    toFake: timers ? ['setTimeout', 'clearTimeout', 'Date'] : ['Date'],
    shouldAdvanceTime: true,
  });
}
