import dns from 'node:dns';
import http, { type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { pipeline, type Readable } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { t } from '@vscode/l10n';
import { abortable, within } from '../../../system/abort.ts';
import { errorText } from '../../../system/errors.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { usersProxy, withoutBrackets } from '../../../workspace/sandbox/network/addresses.ts';
import { targetOf } from '../../../workspace/sandbox/network/npm-settings.ts';
import { connectToProxy, isSocks, proxyLogin, tunnelThrough } from '../../../workspace/sandbox/network/upstream.ts';
import { checkResolved } from './public-url.ts';

const MAX_MEGABYTES = 20;
const TIME_LIMIT_MS = 30_000;
/** Behind a proxy, this machine may be unable to look any name up. */
const LOOKUP_MS = 2000;
const ACCEPT = 'text/markdown, text/html;q=0.9, */*;q=0.8';

export interface Download {
  status: number;
  headers: IncomingMessage['headers'];
  bytes: Buffer;
}

/** This machine got no answer, where any other error says that the address or the answer was refused. */
export class Unreachable extends Error {}
class Refused extends Error {}

/** One GET, with no cookie and no key. It follows no redirect. */
export async function download(url: URL, env: Env, userAgent: string, stop: AbortSignal): Promise<Download> {
  const signal = AbortSignal.any([stop, AbortSignal.timeout(TIME_LIMIT_MS)]);
  const proxy = usersProxy(targetOf(url), env);
  const found = resolve(url);
  // The editor may have a proxy of its own, so a name that is not found here can still be reached.
  await within(LOOKUP_MS, found.catch(unlessUnknown), signal);
  try {
    const headers = {
      'user-agent': `Mozilla/5.0 (compatible; ${userAgent})`,
      accept: ACCEPT,
      'accept-encoding': 'gzip, br',
    };
    const way = proxy ? await abortable(through(proxy, url), signal) : { lookup: pinnedTo(found) };
    const response = await new Promise<IncomingMessage>((done, fail) => {
      const options = { ...way, signal, headers: { ...headers, ...way.headers, host: url.host } };
      (url.protocol === 'https:' ? https : http).get(url, options, done).on('error', fail);
    });
    const status = response.statusCode ?? 0;
    if (status >= 300 && status < 400) response.destroy();
    return { status, headers: response.headers, bytes: response.destroyed ? Buffer.alloc(0) : await bodyOf(response) };
  } catch (cause) {
    stop.throwIfAborted();
    if (cause instanceof Refused) throw cause;
    const why = signal.aborted ? t('no whole answer came in {0} s', TIME_LIMIT_MS / 1000) : errorText(cause);
    throw new Unreachable(t('{0} cannot be reached from this machine: {1}', url.host, why), { cause });
  }
}

async function resolve(url: URL): Promise<dns.LookupAddress[]> {
  const found = await dns.promises.lookup(withoutBrackets(url.hostname), { all: true });
  try {
    for (const { address } of found) checkResolved(url, address);
  } catch (error) {
    throw new Refused(errorText(error));
  }
  return found;
}

function unlessUnknown(error: unknown): void {
  if (error instanceof Refused) throw error;
}

/** The addresses that were checked, and not those of a second lookup. */
function pinnedTo(found: Promise<dns.LookupAddress[]>): LookupFunction {
  return (_name, { all }, done) =>
    void found.then(
      (list) => (all ? done(null, list) : done(null, list[0]!.address, list[0]!.family)),
      (error: Error) => done(error, ''),
    );
}

async function through(proxy: URL, url: URL): Promise<RequestOptions & { headers?: Record<string, string> }> {
  // Many proxies let no tunnel through to port 80.
  if (url.protocol === 'http:' && !isSocks(proxy)) {
    const [socket, login] = [await connectToProxy(proxy), proxyLogin(proxy)];
    const path = url.origin + url.pathname + url.search;
    return { createConnection: () => socket, path, headers: login ? { 'proxy-authorization': login } : {} };
  }
  const socket = (await tunnelThrough(proxy, targetOf(url))).on('error', () => {});
  const host = withoutBrackets(url.hostname);
  const servername = isIP(host) ? undefined : host;
  return { createConnection: () => (url.protocol === 'http:' ? socket : connectTls({ socket, host, servername })) };
}

/** The limit holds for what it unpacks to. */
async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const packing = response.headers['content-encoding'] ?? '';
  const unpacker =
    packing === 'br' ? createBrotliDecompress() : /gzip|deflate/.test(packing) ? createUnzip() : undefined;
  const body: Readable = unpacker ? pipeline(response, unpacker, () => {}) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_MEGABYTES * 2 ** 20)
      throw new Refused(t('The page is larger than the limit of {0} MB. Download it with a command.', MAX_MEGABYTES));
  }
  return Buffer.concat(chunks);
}
