import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from '../support/editor-test.ts';
import { tour } from '../support/panel-tour.ts';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

for (const theme of ['light', 'dark', 'contrast'] as const) {
  test(`every screen fits 300 px and passes axe in the ${theme} theme`, async ({ editor }) => {
    await editor.theme(theme);
    const body = editor.panel.locator('body');
    await tour(
      editor,
      (text) => text,
      async (screen) => {
        await body.evaluate(`${AXE}; () => {}`);
        const serious = await body.evaluate(async () => {
          const { violations, passes } = await window.axe.run(document, { iframes: false });
          if (!passes.some(({ id }) => id === 'color-contrast')) return ['axe saw no text'];
          return violations
            .filter(({ impact }) => impact === 'serious' || impact === 'critical')
            .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.target} ${node.failureSummary}`));
        });
        expect.soft(serious, screen).toEqual([]);
        const tooWide = await body.evaluate(
          () =>
            [...document.querySelectorAll('main, .scroller, .dock, .row')].filter(
              (box) => box.scrollWidth > box.clientWidth + 1,
            ).length,
        );
        expect.soft(tooWide, screen).toBe(0);
        await editor.screenshot(`panel-${theme}-${screen}`);
        if (!process.env.GLM_TEST_SCREENSHOTS) return;
        await editor.sidebarWidth(700);
        await editor.screenshot(`panel-${theme}-${screen}-wide`);
        await editor.sidebarWidth(300);
      },
    );
  });
}
