import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { nextPeak } from '../../src/protocol/cost.ts';
import { expect, test } from '../support/editor-test.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { call, scriptTeam, tasks } from '../support/team-script.ts';
import { inEveryTheme } from '../support/themes.ts';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const HOUR = 3_600_000;

const using = (input: number, cached: number, output: number) => ({
  usage: { prompt_tokens: input, prompt_tokens_details: { cached_tokens: cached }, completion_tokens: output },
});

async function expectAccessible({ panel }: EditorWindow, selector: string) {
  const body = panel.locator('body');
  await body.evaluate(`${AXE}; () => {}`);
  const faults = await body.evaluate(async (_, part) => {
    const { violations } = await window.axe.run(part, { iframes: false });
    return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.target}`));
  }, selector);
  expect(faults).toEqual([]);
}

test('each turn shows its cost, also after a reload, and /usage and /context are drawn', async ({ editor }) => {
  test.slow();
  const { panel, zai } = editor;
  await editor.write({
    'cart.js': 'export const total = (items) => items.length;\n'.repeat(900),
    'AGENTS.md': 'Be brief.',
  });
  await editor.settings({ 'glmAgent.defaultMode': 'auto', 'glmAgent.contextTokens': 200_000 });
  await editor.command('glmAgent.newChat');
  zai.quota = [
    { unit: 3, percentage: 93, nextResetTime: Date.now() + 2 * HOUR },
    { unit: 6, percentage: 31, nextResetTime: Date.now() + 90 * HOUR },
  ];
  try {
    scriptTeam(zai, {
      'Why is the total wrong?': [
        { ...call('read_file', { path: 'cart.js' }), ...using(4000, 0, 200) },
        { text: 'It counts the items.', thought: 'Look at total. '.repeat(20), ...using(19_000, 4000, 900) },
        { ...tasks('Find every caller of total', 'Read the tests'), ...using(20_000, 19_000, 300) },
        { ...call('write_file', { path: 'sum.js', content: 'sum\n' }), ...using(22_000, 20_000, 700) },
        { text: 'Mended.', ...using(23_000, 22_000, 100) },
        { text: 'You are welcome.', ...using(61_000, 23_000, 20) },
      ],
      'Find every caller of total': [{ text: 'Three.', ...using(90_000, 30_000, 2000) }],
      'Read the tests': [{ text: 'None.', ...using(24_000, 0, 600) }],
    });
    await editor.send('Why is the total wrong?');
    await editor.answered('It counts the items.');
    await expect(panel.locator('.turn-cost')).toHaveText(/^about [\d.]+ credits · 24K tokens$/);
    await editor.send('Mend it, and check that nothing else in the shop depends on the old behaviour');
    await editor.answered('Mended.');
    const receipt = panel.getByRole('region', { name: 'Receipt' });
    await expect(receipt).toContainText(/about [\d.]+ credits · 183K tokens/);
    await editor.send('Thanks');
    await editor.answered('You are welcome.');
    await expect(panel.locator('.turn-cost')).toHaveCount(2);
    const costs = await panel.locator('.turn-cost').allTextContents();
    await editor.command('notifications.clearAll');
    await inEveryTheme(editor, 'cost-turns');

    await editor.reload();
    await editor.openChat();
    await expect(panel.locator('.turn-cost')).toHaveText(costs);
    await expect(receipt).toContainText(/about [\d.]+ credits/);

    await editor.send('/usage');
    const usage = panel.getByRole('region', { name: 'Usage' });
    await expect(usage.getByRole('group', { name: 'By turn' })).toContainText(/credits, estimated.*Thanks [\d.]+/);
    await expect(usage.getByRole('group', { name: 'by subagent' }).getByRole('listitem')).toHaveCount(2);
    await expect(usage.getByRole('group', { name: 'Coding Plan' })).toContainText(/93% used.*31% used/);
    await editor.command('notifications.clearAll');
    await inEveryTheme(editor, 'cost-usage');
    await expectAccessible(editor, '.report');

    await editor.send('/context');
    await expect(panel.getByRole('region', { name: 'Context' })).toContainText(/61K tokens.*Tool results/);
    await expect(panel.locator('.reply').last()).toContainText('AGENTS.md');
    await panel.getByRole('region', { name: 'Context' }).evaluate((report) => report.scrollIntoView());
    await inEveryTheme(editor, 'cost-context');
  } finally {
    zai.quota = undefined;
  }
});

test('the peak hours are said, and a message can wait for their end', async ({ editor }) => {
  const { panel, zai } = editor;
  await editor.openChat();
  const peak = nextPeak(Date.now() + 24 * HOUR).from + HOUR;
  const setClock = (_, now: number) => {
    const real = (globalThis.realNow ??= Date.now);
    const ahead = now && now - real();
    Date.now = () => real() + ahead;
  };
  const travelTo = (now: number) =>
    Promise.all([editor.evaluate(setClock, now), panel.locator('body').evaluate(setClock, now)]);
  try {
    await travelTo(peak);
    await panel.getByRole('textbox', { name: 'Message', exact: true }).fill('Port the tests to Vitest');
    await expect(panel.getByText(/^Peak: 2× cost until/)).toBeVisible();
    await inEveryTheme(editor, 'cost-peak');
    await expectAccessible(editor, '.composer');
    await editor.button('Send later').click();
    await expect(panel.getByRole('region', { name: 'Queued messages' })).toContainText('after the peak hours');
    await inEveryTheme(editor, 'cost-peak-wait');
    expect(zai.requests).toEqual([]);

    zai.script({ text: 'Ported.' });
    await travelTo(peak + 4 * HOUR);
    // The wait looks at the clock every few seconds, and whenever the draft changes.
    await panel.getByRole('textbox', { name: 'Message', exact: true }).fill('x');
    await editor.answered('Ported.');
    await expect(panel.getByText(/^Peak: /)).toBeHidden();
    await panel.getByRole('textbox', { name: 'Message', exact: true }).clear();
  } finally {
    await travelTo(0);
  }
});

test("the key box offers the chat API in place of the address for Anthropic's protocol", async ({ editor }) => {
  const { page, zai } = editor;
  const box = page.locator('.quick-input-box input');
  const answer = async (title: string, text: string) => {
    await expect(page.locator('.quick-input-title')).toContainText(title);
    await box.fill(text);
    await box.press('Enter');
  };
  zai.route('/api/anthropic', (_, response) => response.writeHead(404).end());
  await editor.settings({ 'glmAgent.connections': {} });
  await editor.palette('GLM Agent: Add Connection');
  await expect(page.locator('.quick-input-title')).toContainText('Add a connection');
  await box.fill('Custom');
  await editor.pick('Custom URL');
  await answer('Base URL', `${zai.origin}/api/anthropic`);
  await answer('Name of the connection', 'pasted');
  await answer('API key', zai.apiKey);
  await expect(page.locator('.quick-input-message')).toContainText(`Press Enter again to use ${zai.baseUrl}`);
  await editor.screenshot('address-offer');
  await box.press('Enter');
  const saved = () => editor.evaluate((vscode) => vscode.workspace.getConfiguration('glmAgent').get('connections'));
  await expect.poll(saved).toEqual({ pasted: { baseUrl: zai.baseUrl } });
});
