import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { build } from '../../scripts/build.ts';
import { panelPage } from '../../src/client/panel/panel-page.ts';

const TYPES: Record<string, string> = { '.js': 'text/javascript', '.css': 'text/css', '.ttf': 'font/ttf' };

export interface PanelServer {
  url: string;
  /** A folder that lasts as long as the server. */
  scratch: string;
  close(): Promise<void>;
}

/** Builds the panel and serves it on loopback, in the document and under the policy that it has in the editor. */
export async function servePanel(): Promise<PanelServer> {
  const scratch = await mkdtemp(join(tmpdir(), 'glm-panel-'));
  await build({ out: scratch, only: 'webview' });
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url ?? '/', url);
    const page = panelPage({ assets: `${url}/webview`, cspSource: url, language: 'en', strings: {} });
    (pathname === '/' ? Promise.resolve(page) : readFile(join(scratch, pathname))).then(
      (body) => response.writeHead(200, { 'content-type': TYPES[extname(pathname)] ?? 'text/html' }).end(body),
      () => response.writeHead(404).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    scratch,
    async close() {
      server.closeAllConnections();
      server.close();
      await rm(scratch, { recursive: true, force: true });
    },
  };
}
