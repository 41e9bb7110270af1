import type { Plugin } from 'esbuild';
import { readFile } from 'node:fs/promises';
import { ROOT } from './project.ts';

const NAMESPACE = 'named-imports';

/**
 * In Node, `import()` of a CommonJS package gives its named exports. As a chunk of its own it has only `default`, so
 * code that passes its tests from source would fail once built. This gives the chunk the names that Node finds.
 */
export const namedImports: Plugin = {
  name: NAMESPACE,
  setup(bundler) {
    bundler.onResolve({ filter: /^[@a-z][^:]*$/ }, async ({ path, kind, resolveDir }) => {
      if (kind !== 'dynamic-import' || resolveDir.includes('node_modules')) return undefined;
      const file = await bundler.resolve(path, { kind: 'import-statement', resolveDir });
      if (file.external || file.errors.length > 0) return undefined;
      return /^(import|export)\b/m.test(await readFile(file.path, 'utf8')) ? undefined : { path, namespace: NAMESPACE };
    });
    bundler.onLoad({ filter: /./, namespace: NAMESPACE }, async ({ path }) => {
      const names = Object.keys(await import(path)).filter((name) => /^[a-z]\w*$/i.test(name));
      return { contents: `export { ${names.join(', ')} } from '${path}';`, resolveDir: ROOT };
    });
  },
};
