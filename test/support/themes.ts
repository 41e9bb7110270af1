import { expect } from '@playwright/test';
import type { EditorWindow } from './editor-window.ts';

/** In a narrow side bar, where nothing may scroll sideways. */
export async function inEveryTheme(editor: EditorWindow, name: string) {
  await editor.sidebarWidth(300);
  for (const theme of ['light', 'contrast', 'dark'] as const) {
    await editor.theme(theme);
    expect(await editor.panel.locator('body').evaluate((body) => body.scrollWidth - body.clientWidth)).toBe(0);
    await editor.screenshot(`${name}-${theme}`);
  }
}
