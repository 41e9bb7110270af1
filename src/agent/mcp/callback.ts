import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { t } from '@vscode/l10n';

/** Where the browser comes back to after a sign-in. */
export interface Callback {
  url: string;
  state: string;
  /** The query of the first visit that carries `state`. */
  visited: Promise<URLSearchParams>;
  close(): void;
}

/** Without a `port`, on any free one. */
export async function listenForCallback(port: number | undefined): Promise<Callback> {
  const state = randomBytes(24).toString('base64url');
  const server = createServer();
  const visited = new Promise<URLSearchParams>((resolve) => {
    server.on('request', (request, response) => {
      const query = new URLSearchParams(request.url?.replace(/^[^?]*/, ''));
      const isOurs = query.get('state') === state;
      response.writeHead(isOurs ? 200 : 400, { 'content-type': 'text/plain; charset=utf-8', connection: 'close' });
      if (isOurs) response.end(t('You can close this page and go back to the chat.'), () => resolve(query));
      else response.end(t('This is not the sign-in that GLM Agent is waiting for. Start again from the chat.'));
    });
  });
  await once(server.listen(port ?? 0, '127.0.0.1'), 'listening');
  // An app that was registered by hand has this name in its address.
  const host = port ? 'localhost' : '127.0.0.1';
  return {
    url: `http://${host}:${(server.address() as AddressInfo).port}/callback`,
    state,
    visited,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
