import { test } from '../support/editor-test.ts';
import { playMainStory } from '../support/main-story.ts';

test.use({ editorOptions: { signedIn: false } });

test('a new user enters a key, rejects one edit, accepts another, runs a check and stops a reply', ({ editor }) =>
  playMainStory(editor, 'story'));
