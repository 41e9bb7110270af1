import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { browserOptions } from '../../scripts/lib/browser.ts';
import { expect, test } from '../support/editor-test.ts';
import { call, edit, playTurn, read, run, startTurn, useMode } from '../support/editor-turns.ts';
import { freePort } from '../support/network.ts';
import { inEveryTheme } from '../support/themes.ts';

test.skip(process.platform !== 'linux', 'Only bubblewrap is run.');
test.use({ editorOptions: { env: { CHROME_PATH: browserOptions().executablePath } } });

const browser = (action: string, more = {}) => call('browser', { action, ...more });
const MAIN = `interface Cart {
  items?: string[];
}

const cart: Cart = {};

document.querySelector('button')!.addEventListener('click', () => {
  cart.items!.push('Heron print');
  document.querySelector('p')!.textContent = \`\${cart.items!.length} in your cart\`;
});
`;
const PAGE = `<!doctype html><title>Shop</title><body style="font: 40px sans-serif; margin: 60px; background: #eef4ff">
<h1>Bird prints</h1><button style="font: inherit">Add to cart</button><p>Your cart is empty</p>
<script type="module" src="/src/main.ts"></script>`;

/** Copies one of our own dev dependencies, with all that it needs on this machine. */
function install(name: string, project: string) {
  const [from, to] = [resolve('node_modules', name), join(project, 'node_modules', name)];
  if (!existsSync(from) || existsSync(to)) return;
  cpSync(from, to, { recursive: true });
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(from, 'package.json'), 'utf8'));
  for (const each of Object.keys({ ...dependencies, ...optionalDependencies })) install(each, project);
}

test('with no question, a chat starts a Vite app, finds an exception by a click, mends it and shows the page', async ({
  editor,
}) => {
  const port = await freePort();
  await editor.write({
    '.gitignore': 'node_modules\n',
    'package.json': JSON.stringify({
      name: 'shop',
      type: 'module',
      scripts: { dev: 'node node_modules/vite/bin/vite.js' },
    }),
    'index.html': PAGE,
    'src/main.ts': MAIN,
  });
  install('vite', editor.folder);
  await useMode(editor, 'auto');
  const found = await playTurn(
    editor,
    run(`npm run dev -- --port ${port}`, { background: true }),
    browser('open', { url: `http://localhost:${port}` }),
    browser('click', { target: 'Add to cart' }),
  );
  expect(found[1]).toContain('button "Add to cart"');
  expect(found[2]).toMatch(/Uncaught TypeError.*'push'.*\n.*src\/main\.ts:8:\d+\)?\n +8\| cart\.items!\.push/);

  const mended = await playTurn(
    editor,
    read('src/main.ts'),
    edit('src/main.ts', ['Cart = {}', 'Cart = { items: [] }']),
    browser('open', { url: `http://localhost:${port}` }),
    browser('click', { target: 'Add to cart' }),
    browser('screenshot'),
  );
  expect(mended.at(-2)).toContain('+ "1 in your cart"');
  expect(mended.slice(-3).join()).not.toMatch(/Uncaught|console\.error|failed|refused/);
  const picture = editor.panel.locator('.tool .picture img');
  await expect(picture).toHaveJSProperty('naturalWidth', 1280);
  await inEveryTheme(editor, 'browser');

  await editor.reloadKeepingLayout();
  await editor.openChat();
  await picture.click();
  await expect(editor.page.getByRole('tab', { name: /^image-\w+\.png/ })).toBeVisible();
  await expect(editor.page.locator('.statusbar')).toContainText('1280x720');
  await editor.screenshot('browser-full-size');
});

test('outside auto mode it asks once for an origin', async ({ editor }) => {
  const turn = await startTurn(editor, browser('open', { url: `${editor.zai.origin}/page` }), browser('read'));
  editor.zai.route('/page', (_, response) => response.end('A plain page'));
  editor.zai.route('/favicon.ico', (_, response) => response.end());
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText(
    'Let the browser reach localhost:',
  );
  await inEveryTheme(editor, 'browser-origin');
  await editor.panel.getByRole('textbox', { name: 'Feedback' }).fill('Only look.');
  await editor.button('Allow').click();
  expect(await turn.finished()).toEqual([
    expect.stringContaining('The user adds: Only look.'),
    expect.stringContaining('"A plain page"'),
  ]);
});
