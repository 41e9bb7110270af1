import { onConnection } from '../agent/context/chat-settings.ts';
import { type CliOptions, createCliHost } from './host.ts';
import { useProxy } from './proxy.ts';

/** Prints the check of one connection. True if a chat can work on it. */
export async function doctor(options: CliOptions): Promise<boolean> {
  const { checkConnection } = await import('../agent/run/check/check.ts');
  useProxy(options.env);
  const host = createCliHost(options);
  const settings = onConnection(await host.settings(), options.connection);
  const { usable } = await checkConnection({
    host,
    settings,
    signal: new AbortController().signal,
    onLine: console.log,
  });
  return usable;
}
