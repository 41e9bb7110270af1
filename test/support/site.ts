import { execFileSync } from 'node:child_process';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { browserOptions } from '../../scripts/lib/browser.ts';
import { asUsersServer } from './network.ts';

/** The browser that the tests have, for the product's `CHROME_PATH`. */
export const withBrowser = { CHROME_PATH: browserOptions().executablePath };

/** A server of the user's on loopback. A route is a page's HTML, or a handler. */
export async function startSite(routes: Record<string, string | ((request, response) => unknown)>) {
  const seen: string[] = [];
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url, 'http://localhost');
    const route = routes[pathname];
    if (pathname !== '/favicon.ico') seen.push(pathname);
    if (typeof route === 'function') return route(request, response);
    const type = pathname.endsWith('.js') ? 'text/javascript' : 'text/html';
    response.writeHead(route === undefined ? 404 : 200, { 'content-type': `${type}; charset=utf-8` }).end(route);
  });
  server.on('upgrade', (request, socket) => seen.push(`socket ${request.url}`) && socket.destroy());
  const { port, close } = await asUsersServer(server);
  onTestFinished(close);
  return { port, seen, url: `http://localhost:${port}/` };
}

/** The processes of browsers whose environment has this home folder. Linux only. */
export function browsersOf(home: string): string[] {
  const script =
    'for p in $(pgrep -f "[-]-remote-debugging-pipe"); do grep -qzFx "HOME=$0" /proc/$p/environ && echo $p; done; true';
  return execFileSync('sh', ['-c', script, home], { encoding: 'utf8', stdio: 'pipe' }).split('\n').filter(Boolean);
}
