import { subscribe, unsubscribe } from 'node:diagnostics_channel';

const CHANNEL = 'undici:request:create';

interface Created {
  request: { path?: unknown; headers?: unknown; headersTimeout?: number; bodyTimeout?: number };
}

/**
 * Node's `fetch` gives up after five silent minutes, and a model may think for longer. A dispatcher of our own would not
 * help, since VS Code replaces it with its proxy's. So the limit is lifted on our chat requests as they are made, until
 * the returned function is called.
 */
export function allowLongSilence(userAgent: string): () => void {
  const lift = (message: unknown): void => {
    const { request } = message as Created;
    if (!String(request.path).endsWith('/chat/completions') || !String(request.headers).includes(userAgent)) return;
    request.headersTimeout = 0;
    request.bodyTimeout = 0;
  };
  subscribe(CHANNEL, lift);
  return () => void unsubscribe(CHANNEL, lift);
}
