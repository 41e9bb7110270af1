import { Console } from 'node:console';
import { t } from '@vscode/l10n';
import { createAgent } from '../agent/agent.ts';
import { type CliOptions, createCliHost } from './host.ts';
import { useProxy } from './proxy.ts';
import { stdioStream } from './stdio-stream.ts';

/** Serves one client on standard input and output, until it leaves or we are told to end. */
export async function serve(options: CliOptions): Promise<void> {
  // A stray log line on standard output would break the client's parser.
  globalThis.console = new Console(process.stderr);
  if (process.stdin.isTTY)
    console.error(t('Waiting for an ACP client. Run "glm-agent --help" to learn more, or press Ctrl+C.'));
  useProxy(options.env);
  const host = createCliHost(options);
  const agent = createAgent(host);
  const connection = agent.app.connect(stdioStream(process.stdin, process.stdout));

  const close = (): void => connection.close();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, close);
  process.stdout.on('error', close);
  process.on('unhandledRejection', (error) => host.log.warn(String((error as Error | undefined)?.stack ?? error)));
  await connection.closed.catch(() => {});
  await agent.dispose();
  process.stdin.destroy();
}
