import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test as base } from '../support/editor-test.ts';
import { call, playTurn, startTurn, useMode } from '../support/editor-turns.ts';
import { startTracker } from '../support/mcp-tracker.ts';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

const test = base.extend<{ tracker: Awaited<ReturnType<typeof startTracker>> }>({
  tracker: async ({ editor: _ }, use) => {
    const tracker = await startTracker();
    await use(tracker);
    tracker.close();
  },
});

test("a server's prompt, resource and form work in the panel", async ({ editor, tracker }) => {
  await editor.settings({ 'glmAgent.mcpServers': { t: { url: `${tracker.origin}/mcp` } } });
  await useMode(editor, 'bypass_permissions');
  await playTurn(editor);
  const { panel } = editor;
  const input = panel.getByRole('textbox', { name: 'Message', exact: true });
  await input.pressSequentially('/tria');
  await panel.getByRole('option', { name: /mcp__t__triage/ }).click();
  await input.pressSequentially('T-1 @hand');
  await panel.getByRole('option', { name: /t:handbook/ }).click();
  await expect(panel.locator('.chip', { hasText: 't:handbook' })).toBeVisible();
  editor.zai.script({ text: 'Triaged.' });
  await input.press('Enter');
  await editor.answered('Triaged.');
  expect(JSON.stringify(editor.zai.requests.at(-1).messages)).toMatch(/Triage ticket T-1.*Bugs come before features/);

  const turn = await startTurn(editor, call('mcp__t__file_ticket', {}));
  const form = panel.getByRole('region', { name: 'Form' });
  await expect(form).toContainText('What should the **ticket** say?');
  await expect(form).toContainText('with <b>no</b> markup');
  await form.getByLabel('Points').fill('9');
  await editor.button('Submit').click();
  await expect(form).toContainText('Enter 8 or less.');
  await expect(form.getByLabel('Title')).toBeFocused();
  for (const theme of ['light', 'contrast', 'dark'] as const) {
    await editor.theme(theme);
    await editor.screenshot(`mcp-form-${theme}`);
    await form.evaluate(`${AXE}; () => {}`);
    const faults = await form.evaluate(async (card) => (await window.axe.run(card, { iframes: false })).violations);
    expect(faults.filter(({ impact }) => impact === 'serious' || impact === 'critical')).toEqual([]);
    expect(await form.evaluate((card) => card.scrollWidth - card.clientWidth)).toBe(0);
  }
  await form.getByLabel('Points').fill('3');
  await form.getByLabel('Team').selectOption('Core');
  await form.getByLabel('bug').check();
  await form.getByLabel('Title').fill('启动很慢');
  await form.getByLabel('Title').press('Enter');
  expect(JSON.parse((await turn.finished()).at(-1)).content).toEqual({
    title: '启动很慢',
    points: 3,
    team: 'core',
    labels: ['bug'],
    urgent: false,
  });
});

test('a secret input and a sign-in in the browser serve the same turn', async ({ editor, tracker }) => {
  const t = { url: `${tracker.origin}/private`, headers: { 'X-Team': '${input:team}' } };
  await editor.settings({ 'glmAgent.mcpServers': { t } });
  await useMode(editor, 'bypass_permissions');
  const turn = await startTurn(
    editor,
    call('call_mcp_tool', { server: 't', tool: 'close_ticket', arguments: { id: 1 } }),
  );
  const secret = editor.panel.getByLabel('team');
  await expect(secret).toHaveAttribute('type', 'password');
  await secret.fill('core-team');
  await editor.screenshot('mcp-input');
  await editor.button('Submit').click();
  await expect(editor.button('Open page')).toBeVisible();
  await editor.screenshot('mcp-sign-in');
  const address = await editor.panel.locator('.address').innerText();
  const opened = editor.page.context().waitForEvent('page');
  await editor.button('Open page').click();
  const tab = await opened;
  await tab.waitForURL(/authorize/);
  expect([...new URL(tab.url()).searchParams]).toEqual([...new URL(address).searchParams]);
  // code-server sends a loopback link through its port proxy, which the tests turn off.
  await tab.goto(address);
  await expect(tab.getByText('You can close this page')).toBeVisible();
  await tab.close();
  expect((await turn.finished()).at(-1)).toBe('Closed 1');
  expect(tracker.requests.findLast(({ path }) => path === '/private').headers['x-team']).toBe('core-team');

  tracker.access.clear();
  await editor.reload();
  await editor.openChat();
  expect((await playTurn(editor, call('mcp__t__close_ticket', { id: 2 }))).at(-1)).toBe('Closed 2');
  expect(tracker.grants).toEqual(['code', 'refresh']);
});

test('another agent gets the servers only once that is turned on, and never a secret input', async ({ editor }) => {
  const other = { command: process.execPath, args: [join(import.meta.dirname, '../support/stdio-agent-fixture.ts')] };
  await editor.settings({
    'glmAgent.agentServers': { Other: other },
    'glmAgent.mcpServers': { plain: { command: 'true' }, locked: { command: 'true', args: ['${input:key}'] } },
  });
  await editor.openChat();
  await editor.panel.getByRole('combobox', { name: 'Agent' }).click();
  await editor.panel.getByRole('option', { name: 'Other' }).click();
  await expect(editor.panel.getByRole('combobox', { name: 'Agent' }).locator('.selected-value')).toHaveText('Other');
  await editor.send('servers');
  await editor.answered('Servers: glm_editor.');
  await editor.settings({ 'glmAgent.shareMcpServers': true, 'glmAgent.shareEditorTools': false });
  await editor.command('glmAgent.newChat');
  await expect(editor.panel.getByText('The MCP server locked was not given').first()).toBeVisible();
  await editor.send('servers');
  await editor.answered('Servers: plain.');
});
