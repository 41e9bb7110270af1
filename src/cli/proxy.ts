import { t } from '@vscode/l10n';
import { trustSystemCertificates } from './certificates.ts';

/** Fits every request of this process to the user's network: its certificates, and the proxy that the usual variables name. */
export function useProxy(env: NodeJS.ProcessEnv): void {
  trustSystemCertificates(env);
  const variable = (name: string): string | undefined => {
    const value = env[name] || env[name.toUpperCase()];
    const address = value && (value.includes('://') ? value : `http://${value}`);
    if (!address || (/^(https?|socks(5h?)?):/i.test(address) && URL.canParse(address))) return address || undefined;
    console.error(
      `glm-agent: ${t('{0} is not used: it must be an http, https or socks5 address.', name.toUpperCase())}`,
    );
    return undefined;
  };
  const http = variable('http_proxy') ?? variable('all_proxy');
  const https = variable('https_proxy') ?? http;
  if (!https) return;

  let proxied: Promise<typeof fetch> | undefined;
  const load = async (): Promise<typeof fetch> =>
    (await import('./proxied-fetch.ts')).proxiedFetch({ http, https, exempt: env.no_proxy ?? env.NO_PROXY });
  // Node's own ignores those variables.
  globalThis.fetch = async (url, init) => (await (proxied ??= load()))(url, init);
}
