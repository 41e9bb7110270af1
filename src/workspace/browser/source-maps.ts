import { readFile, stat } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { AnyMap, originalPositionFor, sourceContentFor, type TraceMap } from '@jridgewell/trace-mapping';
import type { CDPSession } from 'puppeteer-core/internal/puppeteer-core-browser.js';
import { within } from '../../system/abort.ts';
import { headOf } from '../../system/text/cut.ts';

const PLACE = /\b((?:https?|file):\/\/[^\s()]+?):(\d+):(\d+)(?=[\s)]|$)/g;
const MAX_MAP_BYTES = 50 * 2 ** 20;
const MAX_SCRIPTS = 5000;
const MAX_QUOTED_CHARS = 160;
const LOAD_MS = 5000;

interface Script {
  mapUrl: string;
  map?: Promise<TraceMap | undefined>;
}

/** Turns the places in one page's scripts into places in their sources. */
export class SourceMaps {
  readonly #session: CDPSession;
  readonly #readable: (path: string) => Promise<string | undefined>;
  readonly #scripts = new Map<string, Script>();

  /** `readable` gives where a file of the browser's really is, if the page may read it. */
  constructor(session: CDPSession, readable: (path: string) => Promise<string | undefined>) {
    this.#session = session;
    this.#readable = readable;
    session.on('Debugger.scriptParsed', ({ url, sourceMapURL: mapUrl }) => {
      this.#scripts.delete(url);
      if (url && mapUrl) this.#scripts.set(url, { mapUrl });
      if (this.#scripts.size > MAX_SCRIPTS) this.#scripts.delete(this.#scripts.keys().next().value!);
    });
  }

  async start(): Promise<void> {
    // A `debugger` statement must not halt the page.
    await Promise.all([
      this.#session.send('Debugger.enable'),
      this.#session.send('Debugger.setSkipAllPauses', { skip: true }),
    ]);
  }

  /** The first place that has a source is followed by its line. */
  async rewrite(text: string): Promise<string> {
    let rewritten = text;
    let quoted = '';
    for (const [whole, url = '', line, column] of text.matchAll(PLACE)) {
      const map = await this.#mapOf(url);
      const found =
        map && originalPositionFor(map, { line: Math.max(1, Number(line)), column: Math.max(0, Number(column) - 1) });
      if (!map || !found?.source) continue;
      const { source } = found;
      rewritten = rewritten.replace(whole, () => `${shortSource(source, url)}:${found.line}:${found.column + 1}`);
      const code = sourceContentFor(map, source)?.split('\n')[found.line - 1]?.trim();
      if (code && !source.includes('node_modules/'))
        quoted ||= `\n    ${found.line}| ${headOf(code, MAX_QUOTED_CHARS)}`;
    }
    return rewritten + quoted;
  }

  /** Without its map, a place in the script is still of use. */
  #mapOf(url: string): Promise<TraceMap | undefined> | undefined {
    const script = this.#scripts.get(url);
    return script && (script.map ??= within(LOAD_MS, this.#load(url, script.mapUrl)).catch(() => undefined));
  }

  async #load(scriptUrl: string, mapUrl: string): Promise<TraceMap | undefined> {
    if (mapUrl.startsWith('data:')) {
      const data = mapUrl.slice(mapUrl.indexOf(',') + 1);
      const isBase64 = mapUrl.slice(0, -data.length).includes(';base64');
      return new AnyMap(isBase64 ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data), scriptUrl);
    }
    const [url, script] = [new URL(mapUrl, scriptUrl), new URL(scriptUrl)];
    // A map is not worth a question about another host.
    if (url.protocol !== script.protocol || url.host !== script.host) return undefined;
    const text = await (url.protocol === 'file:' ? this.#readFile(url) : this.#fetch(url));
    return text ? new AnyMap(text, url.href) : undefined;
  }

  async #readFile(url: URL): Promise<string | undefined> {
    const path = await this.#readable(fileURLToPath(url));
    return path && (await stat(path)).size <= MAX_MAP_BYTES ? readFile(path, 'utf8') : undefined;
  }

  async #fetch({ href: url }: URL): Promise<string | undefined> {
    const session = this.#session;
    const frameId = (await session.send('Page.getFrameTree')).frameTree.frame.id;
    const options = { disableCache: true, includeCredentials: true };
    const { stream: handle } = (await session.send('Network.loadNetworkResource', { frameId, url, options })).resource;
    if (!handle) return undefined;
    const chunks: Buffer[] = [];
    for (let size = 0, eof = false; !eof && size <= MAX_MAP_BYTES; size += chunks.at(-1)!.length) {
      const read = await session.send('IO.read', { handle });
      chunks.push(Buffer.from(read.data, read.base64Encoded ? 'base64' : 'utf8'));
      eof = read.eof;
    }
    await session.send('IO.close', { handle });
    return Buffer.concat(chunks).toString();
  }
}

/** As near to a path in the project as the map allows. */
function shortSource(source: string, scriptUrl: string): string {
  if (!URL.canParse(source)) return source;
  const url = new URL(source);
  const path = decodeURIComponent(url.pathname.replace(/%(?![\da-f]{2})/gi, '%25'));
  if (url.protocol === 'file:') return path;
  const isElsewhere = /^https?:/.test(url.protocol) && url.origin !== new URL(scriptUrl).origin;
  return isElsewhere ? source : path.replace(/^\/@fs\/|^\/+(\.\/)?/, (start) => (start === '/@fs/' ? '/' : ''));
}
