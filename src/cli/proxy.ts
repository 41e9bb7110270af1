/** Sends every request of this process through the proxy that the usual variables name. Node's `fetch` ignores them. */
export function useProxy(env: NodeJS.ProcessEnv): void {
  const variable = (name: string): string | undefined => {
    const value = env[name] || env[name.toUpperCase()];
    return value && (value.includes('://') ? value : `http://${value}`);
  };
  // ALL_PROXY often names a SOCKS proxy, which we cannot speak.
  const general = variable('all_proxy')?.match(/^https?:.*/)?.[0];
  const httpProxy = variable('http_proxy') ?? general;
  const httpsProxy = variable('https_proxy') ?? httpProxy;
  if (!httpsProxy) return;

  let proxied: Promise<typeof fetch> | undefined;
  const load = async (): Promise<typeof fetch> => {
    // Bundled, a CommonJS package has only a default export.
    const undici = (await import('undici')).default as unknown as typeof import('undici');
    const dispatcher = new undici.EnvHttpProxyAgent({ httpProxy, httpsProxy, noProxy: env.no_proxy ?? env.NO_PROXY });
    // The library's types are its own copy of Node's.
    const send = undici.fetch as unknown as (url: unknown, init: object) => Promise<Response>;
    return (url, init) => send(url, { ...init, dispatcher });
  };
  globalThis.fetch = async (url, init) => (await (proxied ??= load()))(url, init);
}
