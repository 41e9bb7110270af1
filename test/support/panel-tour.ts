import { expect } from '@playwright/test';
import { call, edit, read, run } from './editor-turns.ts';
import type { EditorWindow } from './editor-window.ts';

const CART = `/** The price of a cart, in cents. */
export function total(lines, discount = 0) {
  let sum = 0;
  for (const line of lines) {
    sum += line.price;
  }
  return sum * (1 - discount);
}
`;
const CART_TEST = `import assert from 'node:assert';
import { total } from './cart.js';

assert.equal(total([{ price: 4, quantity: 3 }]), 12);
console.log('1 test passed');
`;
const ANSWER = `The loop in \`src/cart.js:5\` ignored **quantity**. It now reads:

\`\`\`js
sum += line.price * line.quantity; // each line counts in full
\`\`\`

| Cart | Before | After |
|---|--:|--:|
| 3 × 4 | 4 | 12 |
`;

function plan(...statuses: string[]) {
  const steps = ['Find the cause', 'Fix the total', 'Run the test'];
  return call('update_plan', { steps: steps.map((content, index) => ({ content, status: statuses[index] })) });
}

/** Takes the panel through each of its screens, at 300 px, and stops at each for `look`. */
export async function tour(
  editor: EditorWindow,
  name: (english: string) => string,
  look: (screen: string) => Promise<void>,
) {
  const { panel, zai } = editor;
  const input = panel.getByRole('textbox', { name: name('Message'), exact: true });
  const button = (english: string) => editor.button(name(english));
  const send = async (text: string) => {
    await input.fill(text);
    await input.press('Enter');
  };
  await editor.write({ 'package.json': '{ "type": "module" }', 'src/cart.js': CART, 'src/cart.test.js': CART_TEST });
  await editor.command('glmAgent.openChat');
  await editor.sidebarWidth(300);
  await expect(panel.locator('.greeting')).toBeVisible();
  await look('empty');

  const thinking = Promise.withResolvers();
  zai.title = 'Fix the cart total';
  zai.script(
    { thought: 'I should look at how the total is computed.', ...plan('in_progress', 'pending', 'pending') },
    {
      calls: [read('src/cart.js'), read('src/cart.test.js'), call('search_files', { pattern: 'total' })].flatMap(
        (step) => step.calls,
      ),
    },
    {
      thought: 'The loop adds each price once, whatever the quantity. The test expects 12 and gets 4.',
      hold: thinking.promise,
    },
  );
  await editor.show('src/cart.js');
  await send('The cart total is wrong when an item is ordered more than once. Fix it.');
  await expect(panel.getByText('The test expects 12')).toBeVisible();
  await send('Then run the test.');
  await panel.getByRole('region', { name: name('Queued messages') }).waitFor();
  await look('busy');

  await button('Steer the turn with this').click();
  await expect(panel.getByText(name('At the next step'))).toBeVisible();
  zai.script(
    { text: 'The loop ignores the quantity.', ...edit('src/cart.js', ['line.price;', 'line.price * line.quantity;']) },
    run('node src/cart.test.js'),
    run('rm -r coverage'),
    plan('completed', 'completed', 'completed'),
    { text: ANSWER },
    { error: { status: 401, code: '1000', message: 'Authentication failed' } },
  );
  thinking.resolve();
  await expect(button('Accept')).toBeVisible();
  await look('edit');
  await button('Accept').click();
  await expect(button('Run')).toBeVisible();
  await look('command');
  await button('Run').click();
  await expect(panel.locator('.approval .notice.warning')).toBeVisible();
  await look('warning');
  await button('Reject').click();
  await editor.answered('3 × 4');
  await expect(panel.locator('.code-block span[style]').first()).toBeVisible();
  await look('answer');

  await send('Thanks. Now the discount.');
  await expect(button('Set key')).toBeVisible();
  await input.pressSequentially('@car');
  await expect(panel.getByRole('option', { name: /cart\.js/ }).first()).toBeVisible();
  await look('mention');
  await input.fill('');
  await look('error');
  await editor.command('glmAgent.showTimeline');
  await expect(panel.locator('.operation').first()).toContainText('cart.js');
  await look('timeline');
  await editor.command('glmAgent.showHistory');
  await expect(panel.locator('.entry').first()).toContainText('Fix the cart total');
  await look('history');
}
