import type { OnLoadResult, Plugin } from 'esbuild';
import { glob, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { ROOT } from './project.ts';

/** Gives the code that takes a library file's place, or undefined to leave the file as it is. */
type Rewrite = (source: string) => string | undefined;

/** What we never use of our libraries but a bundler cannot drop. By the file's path in `node_modules`. */
const REWRITES: [string, Rewrite][] = [
  // Node has WebAssembly, so the scans in a PDF need no second set of decoders.
  ['unpdf/dist/pdfjs-\\w+_nowasm_fallback\\.mjs', () => 'export default undefined;'],
  // We start the browser ourselves, never download one, and speak to it only over a pipe.
  ['@puppeteer/browsers/lib/esm/main\\.js', () => 'export const ChromeReleaseChannel = {};'],
  ['puppeteer-core/lib/esm/puppeteer/node/NodeWebSocketTransport\\.js', () => 'export {};'],
  [
    'puppeteer-core/lib/esm/puppeteer/bidi/BrowserConnector\\.js',
    () => 'export const _connectToBiDiBrowser = undefined;',
  ],
  // Turndown is handed a parsed page, so it needs no parser of its own.
  ['@mixmark-io/domino/lib/index\\.js', () => 'module.exports = {};'],
  // We use the client's plain `post`, and none of its typed endpoints.
  [
    'openai/resources/.*\\.mjs',
    (source) =>
      source
        .match(/^export class \w+(?= extends APIResource)/gm)
        ?.join(' {}\n')
        .concat(' {}'),
  ],
  // The MCP client and server each come with two schema validators. This is the small one.
  [
    '@modelcontextprotocol/client/dist/shimsNode\\.mjs',
    () => "export { DefaultJsonSchemaValidator } from './shimsBrowser.mjs'; export const CORS_IS_POSSIBLE = false;",
  ],
  [
    '@modelcontextprotocol/server/dist/shimsNode\\.mjs',
    () =>
      "export { DefaultJsonSchemaValidator } from './shimsBrowser.mjs'; export { default as process } from 'node:process';",
  ],
  // These two would bring the grammars of all that a string of theirs can hold, C++ among them.
  [
    '@shikijs/langs/dist/(?:php|ruby)\\.mjs',
    (source) => `${/^const lang = .*/m.exec(source)![0]}\nexport default [{ ...lang, embeddedLangs: [] }];`,
  ],
  // It is a plain script that sets a global, and we load it as a module.
  [
    '@mermaid-js/tiny/dist/mermaid\\.tiny\\.js',
    (source) => source.replace('globalThis["mermaid"] = globalThis.', 'export default '),
  ],
  // These tables pack far better with Brotli than in a zip, and each is unpacked only when its encoding is met.
  [
    'iconv-lite/encodings/tables/.*\\.json',
    (source) => {
      const packed = brotliCompressSync(JSON.stringify(JSON.parse(source))).toString('base64');
      return `module.exports = JSON.parse(require('node:zlib').brotliDecompressSync(Buffer.from('${packed}', 'base64')));`;
    },
  ],
];

export const slimLibraries: Plugin = {
  name: 'slim-libraries',
  setup(bundler) {
    for (const [path, rewrite] of REWRITES) {
      const filter = new RegExp(`node_modules/${path}$`.replaceAll('/', '[\\\\/]'));
      bundler.onLoad({ filter }, async (file): Promise<OnLoadResult | undefined> => {
        const contents = rewrite(await readFile(file.path, 'utf8'));
        return contents === undefined ? undefined : { contents, loader: 'js' };
      });
    }
  },
};

const ICON_RULE = /^\.codicon-([\w-]+):before \{ content: "\\(\w+)" \}$/gm;

/** Keeps the icons whose name stands anywhere in the panel's code, as a whole word. */
export const slimIcons: Plugin = {
  name: 'slim-icons',
  async setup(bundler) {
    const words = new Set<string>();
    for await (const file of glob('{webview,src/protocol,src/client,src/editor}/**/*.{ts,tsx}', { cwd: ROOT })) {
      const source = await readFile(join(ROOT, file), 'utf8');
      for (const word of source.match(/[\w-]+/g) ?? []) words.add(word.replace(/^codicon-/, ''));
    }
    bundler.onLoad({ filter: /codicon\.css$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replace(ICON_RULE, (rule, name) => (words.has(name) ? rule : '')),
      loader: 'css',
    }));
    bundler.onLoad({ filter: /codicon\.ttf$/ }, async ({ path }) => {
      const rules = (await readFile(join(dirname(path), 'codicon.css'), 'utf8')).matchAll(ICON_RULE);
      const used = [...rules].flatMap(([, name, code]) => (words.has(name!) ? [parseInt(code!, 16)] : []));
      const subsetFont = createRequire(import.meta.url)('subset-font');
      return { contents: await subsetFont(await readFile(path), String.fromCodePoint(...used)), loader: 'file' };
    });
  },
};
