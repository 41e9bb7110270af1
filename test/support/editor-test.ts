import { test as base, expect } from '@playwright/test';
import { type EditorOptions, launchEditor } from './editor-launch.ts';
import type { EditorWindow } from './editor-window.ts';

export { expect };

/**
 * Tests share one window, which is reset before each. A file that says
 * `test.use({ editorOptions: { … } })` gets an editor of its own.
 */
export const test = base.extend<{ editor: EditorWindow }, { editorOptions: EditorOptions; sharedEditor: EditorWindow }>(
  {
    editorOptions: [{}, { scope: 'worker', option: true }],
    sharedEditor: [
      async ({ browser, editorOptions }, use) => {
        const { editor, close } = await launchEditor(browser, editorOptions);
        await use(editor);
        await close();
      },
      { scope: 'worker', timeout: 600_000 },
    ],
    editor: async ({ sharedEditor: editor }, use, info) => {
      await editor.reset();
      await use(editor);
      if (info.status !== info.expectedStatus) await editor.page.screenshot({ path: info.outputPath('failure.png') });
      else expect(editor.zai.refused, 'requests that the service would refuse').toEqual([]);
    },
  },
);
