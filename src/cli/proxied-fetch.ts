import { t } from '@vscode/l10n';
import type { buildConnector } from 'undici';
import { PROXY_FAILED } from '../glm/failures.ts';
import { errorText } from '../system/errors.ts';
import { usersProxy } from '../workspace/sandbox/network/addresses.ts';
import { tunnelThrough } from '../workspace/sandbox/network/upstream.ts';

/** A model on this machine is not what a SOCKS proxy is set for. */
const THIS_MACHINE = 'localhost,127.0.0.0/8,::1';

export interface Proxies {
  http: string | undefined;
  https: string;
  /** As `NO_PROXY` has them. */
  exempt: string | undefined;
}

export async function proxiedFetch({ http, https, exempt }: Proxies): Promise<typeof fetch> {
  // Bundled, a CommonJS package has only a default export.
  const undici = (await import('undici')).default as unknown as typeof import('undici');
  const ifHttp = (proxy: string | undefined): string => (proxy && /^http/i.test(proxy) ? proxy : '');
  const byHttp = new undici.EnvHttpProxyAgent({ httpProxy: ifHttp(http), httpsProxy: ifHttp(https), noProxy: exempt });
  const proxyFor = (protocol: string): string | undefined => (protocol === 'https:' ? https : http);
  const direct = undici.buildConnector({});

  const connect: buildConnector.connector = (options, done) => {
    const isSecure = options.protocol === 'https:';
    const target = { host: options.hostname, port: Number(options.port) || (isSecure ? 443 : 80) };
    const proxy = usersProxy(target, {
      all_proxy: proxyFor(options.protocol),
      no_proxy: `${THIS_MACHINE},${exempt ?? ''}`,
    });
    if (!proxy) return direct(options, done);
    tunnelThrough(proxy, target).then(
      (socket) => (isSecure ? direct({ ...options, httpSocket: socket }, done) : done(null, socket)),
      (error: Error) => done(proxyFailure(proxy, error), null),
    );
  };
  const bySocks = new undici.Agent({ connect });

  // The library's types are its own copy of Node's.
  const send = undici.fetch as unknown as (url: unknown, init: object) => Promise<Response>;
  return (url, init) => {
    const { protocol } = new URL(url instanceof Request ? url.url : url);
    return send(url, { ...init, dispatcher: ifHttp(proxyFor(protocol)) ? byHttp : bySocks });
  };
}

function proxyFailure({ host }: URL, error: Error): Error {
  const reason = errorText(error.cause ?? error).replace(/\.$/, '');
  const sentence = t(
    'Your proxy at {0} gave no connection ({1}). Check that it runs, and your proxy variables.',
    host,
    reason,
  );
  return Object.assign(new Error(sentence), { code: PROXY_FAILED });
}
