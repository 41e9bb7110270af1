import type { Plugin } from 'esbuild';

/** For the ES modules: `vscode` is what `src/extension-entry.ts` was given. */
export const editorApiFromEntry: Plugin = {
  name: 'editor-api-from-entry',
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/ }, ({ path }) => ({ path, namespace: 'editor-api' }));
    bundler.onLoad({ filter: /./, namespace: 'editor-api' }, () => ({
      contents: 'module.exports = globalThis.glmAgentEditorApi;',
    }));
  },
};

/** For that entry: the extension stays an ES module beside it. */
export const extensionBeside: Plugin = {
  name: 'extension-beside',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/extension\.ts$/ }, () => ({ path: './extension.js', external: true }));
  },
};
