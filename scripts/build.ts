// Usage: node scripts/build.ts [--out FOLDER] [--only host|webview] [--debug]
import * as esbuild from 'esbuild';
import { chmod, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { editorApiFromEntry, extensionBeside } from './lib/editor-api.ts';
import { collectLicences } from './lib/licences.ts';
import { namedImports } from './lib/named-imports.ts';
import { main, ROOT } from './lib/project.ts';
import { slimIcons, slimLibraries } from './lib/slim.ts';

const DIST = join(ROOT, 'dist');

export interface BuildOptions {
  /** Stands in for `dist`. */
  out?: string;
  only?: 'host' | 'webview';
  /** Source maps and readable code. */
  debug?: boolean;
  /** False leaves out the CLI, and the libraries that only it needs. */
  cli?: boolean;
  /** More programs to build, each beside the CLI. */
  programs?: string[];
}

const HOST: esbuild.BuildOptions = {
  platform: 'node',
  target: 'node20',
  plugins: [editorApiFromEntry, slimLibraries, namedImports],
  // Without it the ACP SDK yields with `setImmediate`. With it, Node loads all of its HTTP client at the start.
  define: { MessageChannel: 'undefined' },
  // Some packages' `main` is a UMD file whose imports no bundler can follow.
  mainFields: ['module', 'main'],
  // Bundled CommonJS packages still `require` Node's own modules.
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
};

const EDITOR_ENTRY: esbuild.BuildOptions = {
  entryPoints: ['src/extension-entry.ts'],
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  splitting: false,
  outExtension: { '.js': '.cjs' },
  external: ['vscode'],
  plugins: [extensionBeside],
};

/** Each is a whole bundle, which the chunk that starts it finds beside itself. */
const THREADS = [
  'src/workspace/tree/tree-thread.ts',
  'src/workspace/tree/stamp-thread.ts',
  'src/client/editor-tools/bridge.ts',
];

const WEBVIEW: esbuild.BuildOptions = {
  entryPoints: ['webview/main.tsx'],
  platform: 'browser',
  target: 'chrome132',
  plugins: [slimIcons, slimLibraries],
  loader: { '.woff2': 'file' },
  assetNames: '[name]',
  // Mermaid comes ready bundled, and only comments carry the notices of some libraries in it.
  legalComments: 'eof',
  alias: { react: 'preact/compat', 'react-dom': 'preact/compat', 'react/jsx-runtime': 'preact/jsx-runtime' },
};

export async function build(buildOptions: BuildOptions = {}): Promise<void> {
  const { out = DIST, only, debug = false, cli = true, programs = [] } = buildOptions;
  const entryPoints = ['src/extension.ts', ...(cli ? ['src/cli.ts'] : []), ...programs];
  const bundle = async (options: esbuild.BuildOptions, outdir: string): Promise<string[]> => {
    const { metafile } = await esbuild.build({
      absWorkingDir: ROOT,
      outdir,
      bundle: true,
      splitting: true,
      format: 'esm',
      chunkNames: 'chunks/[name]-[hash]',
      minify: !debug,
      charset: 'utf8',
      sourcemap: debug,
      legalComments: 'none',
      logLevel: 'warning',
      ...options,
      metafile: true,
    });
    return Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
  };

  if (!only && out === DIST) await rm(DIST, { recursive: true, force: true });
  if (only !== 'webview') await rm(join(out, 'chunks'), { recursive: true, force: true });
  if (only !== 'host') await rm(join(out, 'webview', 'chunks'), { recursive: true, force: true });
  const inputs = await Promise.all([
    only === 'webview' ? [] : bundle({ ...HOST, entryPoints, entryNames: '[name]' }, out),
    only === 'webview'
      ? []
      : bundle({ ...HOST, entryPoints: THREADS, entryNames: '[name]', splitting: false }, join(out, 'chunks')),
    only === 'webview' ? [] : bundle(EDITOR_ENTRY, out),
    only === 'host' ? [] : bundle(WEBVIEW, join(out, 'webview')),
  ]);
  if (cli && only !== 'webview') await chmod(join(out, 'cli.js'), 0o755);
  await mergeTranslations(join(out, 'l10n'));
  await writeFile(join(out, 'THIRD-PARTY-LICENSES.txt'), await collectLicences(inputs.flat()));
}

/** Each language has a file for each area of the code. VS Code reads one bundle. */
async function mergeTranslations(out: string): Promise<void> {
  await mkdir(out, { recursive: true });
  for (const language of await readdir(join(ROOT, 'l10n'))) {
    const folder = join(ROOT, 'l10n', language);
    const bundle = {};
    for (const area of await readdir(folder))
      Object.assign(bundle, JSON.parse(await readFile(join(folder, area), 'utf8')));
    await writeFile(join(out, `bundle.l10n.${language}.json`), JSON.stringify(bundle));
  }
}

if (import.meta.main) {
  await main(async () => {
    const { out, only, debug } = parseArgs({
      options: { out: { type: 'string' }, only: { type: 'string' }, debug: { type: 'boolean' } },
    }).values;
    if (only !== undefined && only !== 'host' && only !== 'webview') throw new Error('--only takes host or webview.');
    await build({ out: out && resolve(out), only, debug });
  });
}
