import manifest from '../../package.json' with { type: 'json' };
import { OLDEST_EDITOR } from '../../scripts/lib/code-server.ts';
import { expect, test } from '../support/editor-test.ts';
import { playMainStory } from '../support/main-story.ts';

test.use({ editorOptions: { signedIn: false, release: OLDEST_EDITOR } });

test('the main job works on the oldest VS Code that the manifest claims', async ({ editor }) => {
  const version = await editor.evaluate((vscode) => vscode.version);
  expect(`^${version.replace(/\d+$/, '0')}`).toBe(manifest.engines.vscode);
  await playMainStory(editor, 'oldest');
});
