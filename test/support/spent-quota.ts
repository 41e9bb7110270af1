export const HOUR = 3_600_000;

/** The service's answer when the quota is spent. It writes its times in UTC+8. */
export function spentUntil(at: number) {
  const time = new Date(at + 8 * HOUR).toISOString().slice(0, 19).replace('T', ' ');
  return { error: { status: 429, code: '1308', message: `Your limit will reset at ${time}` } };
}
