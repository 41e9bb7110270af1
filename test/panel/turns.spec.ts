import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { expect, test } from '../support/panel-test.ts';

const glm = (meta) => ({ _meta: { glm: meta } });
const thought = (text) => ({ sessionUpdate: 'agent_thought_chunk', content: { type: 'text', text } });
const call = (toolCallId, kind, rest = {}) => ({
  sessionUpdate: 'tool_call',
  toolCallId,
  kind,
  title: `Call ${toolCallId}`,
  status: 'completed',
  ...rest,
});
const OPTIONS = [
  { optionId: 'once', kind: 'allow_once', name: 'Proceed' },
  { optionId: 'always', kind: 'allow_always', name: 'Proceed always' },
  { optionId: 'no', kind: 'reject_once', name: 'Cancel' },
];

test('thoughts show live and then fold, and a run of reads and searches is one line', async ({ panel }) => {
  await panel.startTurn();
  await panel.agent.update(thought('Where is it?'));
  await expect(panel.log).toContainText('Where is it?');
  await panel.agent.update(
    call('a', 'read'),
    thought('And the other?'),
    call('b', 'search'),
    call('c', 'read', { status: 'failed' }),
  );
  await expect(panel.log.getByRole('button', { name: /^Thought for \d+ s$/ })).toHaveCount(1);
  await expect(panel.log).not.toContainText('Where is it?');
  await panel.button('Explored: 2 reads · 1 search · 1 not completed').click();
  await expect(panel.log.locator('.tool .title')).toHaveText(['Call a', 'Call b', 'Call c']);
});

test('a skill is one card that holds its calls, and sources are links', async ({ panel }) => {
  await panel.startTurn();
  const source = {
    type: 'content',
    content: { type: 'resource_link', name: 'The manual', uri: 'https://example.com/manual' },
  };
  await panel.agent.update(
    call('skill', 'think', { status: 'in_progress' }),
    call('web', 'fetch', { content: [source], ...glm({ parentId: 'skill' }) }),
  );
  await expect(panel.log.locator('.tool .tool').getByRole('link', { name: 'The manual' })).toBeVisible();
  await panel.agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'skill', status: 'completed' });
  await expect(panel.button('Call skill')).toHaveAttribute('aria-expanded', 'false');
  await expect(panel.log.locator('.tool')).toHaveCount(1);
});

test('a retry counts down and takes back the failed text, and the plan and gauge are live', async ({ panel, page }) => {
  const event = (event) => ({ sessionUpdate: 'session_info_update', ...glm({ event }) });
  // Playwright's own clock would stay in the page for the tests after this one.
  const setTime = (now) => page.evaluate((now) => void (Date.now = () => now), now);
  await setTime(1_000_000);
  await panel.startTurn();
  await panel.agent.say('Half an ans', 'attempt-1');
  await expect(panel.log).toContainText('Half an ans');
  await panel.agent.update(
    event({ type: 'retract', messageId: 'attempt-1', toolCallIds: [] }),
    event({ type: 'retry', reason: 'Busy.', attempt: 2, maxAttempts: 6, at: 1_008_000 }),
  );
  await expect(panel.log).toContainText('Busy. Retrying in 8 s (2 of 6).');
  await expect(panel.log).not.toContainText('Half an ans');
  await setTime(1_005_000);
  await expect(panel.log).toContainText('Retrying in 3 s');

  const entries = ['completed', 'in_progress', 'pending'].map((status) => ({
    status,
    content: `Step ${status}`,
    priority: 'medium',
  }));
  await panel.agent.update(
    { sessionUpdate: 'plan', entries },
    { sessionUpdate: 'usage_update', used: 50_000, size: 200_000, ...glm({ cachedShare: 0.9 }) },
  );
  await expect(panel.log).not.toContainText('Retrying');
  await expect(page.getByRole('region', { name: 'Plan' })).toContainText('Plan: 1 of 3 done');
  await expect(page.getByRole('img', { name: 'Context: 50K of 200K tokens (25%) · 90% cached' })).toBeVisible();
});

test('each error comes with the button that mends it', async ({ panel, page }) => {
  const buttons = page.locator('.notice').getByRole('button');
  await panel.startTurn();
  panel.agent.fail(new RequestError(-32000, 'The key was refused.', { action: 'set_key' }));
  await expect(page.getByRole('status')).toHaveText('The key was refused.');
  await panel.button('Set key').click();
  await panel.button('Retry').click();
  await expect.poll(() => panel.agent.prompts[1]).toMatchObject({ prompt: [], ...glm({ resume: true }) });
  await expect(buttons).toHaveCount(0);
  panel.agent.fail(new RequestError(-32603, 'No such model.', { action: 'switch_model' }));
  await panel.button('Switch model').click();
  await expect.poll(() => panel.asked('command').map(({ name }) => name)).toEqual(['setApiKey', 'selectModel']);
});

test('an approval shows the exact command, rule and warning, takes no focus, and works by keyboard', async ({
  panel,
  page,
}) => {
  await panel.startTurn();
  await page.keyboard.type('typing on');
  const meta = glm({ command: 'echo safe\u202Etxt', warning: 'Files would be lost.', rules: ['echo *'] });
  const answer = panel.agent.ask({
    toolCall: { toolCallId: 't', title: 'echo', kind: 'execute' },
    options: OPTIONS,
    ...meta,
  });
  const approval = page.getByRole('region', { name: 'Approval' });
  for (const text of ['echo safe\\u{202e}txt', 'Files would be lost.', 'echo *'])
    await expect(approval).toContainText(text);
  await expect(page.getByRole('status')).toContainText('Waiting for you');
  await expect(panel.input).toBeFocused();

  for (const name of ['Feedback', 'Always allow']) {
    await page.keyboard.press('Shift+Tab');
    await expect(approval.getByRole(name === 'Feedback' ? 'textbox' : 'button', { name })).toBeFocused();
  }
  await page.keyboard.press('Enter');
  expect((await answer).outcome.optionId).toBe('always');
  await expect(panel.input).toBeFocused();
  await expect(panel.input).toHaveValue('typing on');
  await panel.agent.say('All done.');
  panel.agent.end();
  await expect(page.getByRole('status')).toHaveText('All done.');
  await panel.chats.show({ agentId: panel.chats.agentForNewChat });
  await expect(page.getByRole('status')).toHaveText('');
});

test('a double click decides one approval, not the next as well', async ({ panel, page }) => {
  await panel.startTurn();
  const [first] = ['one', 'two'].map((title) =>
    panel.agent.ask({ toolCall: { toolCallId: title, title, kind: 'execute' }, options: OPTIONS }).catch(() => {}),
  );
  await expect(page.getByText('1 more')).toBeVisible();
  await panel.button('Run').click();
  await first;
  await expect(page.getByRole('region', { name: 'Approval' })).toContainText('two');
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await panel.send('a later request');
  await expect.poll(() => panel.asked('submit')).toHaveLength(2);
  expect(panel.chats.active.state.approvals).toHaveLength(1);
});

test('a picker shows only what the agent took', async ({ panel, page }) => {
  const options = (currentValue) => [
    {
      id: 'mode',
      name: 'Mode',
      category: 'mode',
      type: 'select',
      currentValue,
      options: ['ask', 'refused', 'yolo'].map((value) => ({ value, name: value })),
    },
  ];
  panel.agent.answers['session/set_config_option'] = ({ value }) =>
    value === 'refused' ? Promise.reject(new Error('Not here.')) : { configOptions: options(value) };
  await panel.agent.update({ sessionUpdate: 'config_option_update', configOptions: options('ask') });
  const mode = page.getByRole('combobox', { name: 'Mode' });
  await mode.click();
  await page.getByRole('option', { name: 'refused' }).click();
  await expect.poll(() => panel.asked('error')).toEqual([{ type: 'error', text: 'Internal error' }]);
  await expect(mode.locator('.selected-value')).toHaveText('ask');

  for (const key of ['Enter', 'End', 'Enter']) await mode.press(key);
  await expect(mode.locator('.selected-value')).toHaveText('yolo');
  await expect(page.getByText('Edits and commands run without asking')).toBeVisible();
});

test('nothing spins for a user who asked for reduced motion', async ({ panel, page }) => {
  const animation = () =>
    page.locator('.spinner .indeterminate-indicator-1').evaluate((ring) => getComputedStyle(ring).animationName);
  await panel.startTurn();
  expect(await animation()).not.toBe('none');
  await page.emulateMedia({ reducedMotion: 'reduce' });
  expect(await animation()).toBe('none');
});

test('first run asks for service and billing, checks a custom URL, and never has a field for the key', async ({
  panel,
  page,
}) => {
  panel.setEditorState({ needsSetup: true });
  await expect(page.getByText('Z.AI limits the Coding Plan to the tools that it lists')).toBeVisible();
  await panel.send('too early');
  await page.getByRole('radio', { name: 'China' }).click();
  await page.getByRole('radio', { name: 'Pay as you go' }).click();
  await expect(page.getByText('Z.AI limits the Coding Plan')).toBeHidden();
  await expect(page.getByRole('link', { name: 'Get a Z.AI key' })).toHaveAttribute('href', /bigmodel\.cn/);
  await panel.button('Enter API key').click();

  await page.getByRole('radio', { name: 'OpenRouter' }).click();
  await expect(page.getByRole('link', { name: 'Get a key from OpenRouter' })).toBeVisible();
  await panel.button('Enter API key').click();
  await page.getByRole('radio', { name: 'Ollama' }).click();
  await expect(page.getByRole('textbox', { name: 'Base URL' })).toHaveValue('http://localhost:11434/v1');

  await page.getByRole('radio', { name: 'Custom URL' }).click();
  await page.getByRole('textbox', { name: 'Base URL' }).fill('localhost:8080');
  await panel.button('Enter API key').click();
  await expect(page.getByRole('alert')).toContainText('http://');
  await page.getByRole('textbox', { name: 'Base URL' }).fill(' http://127.0.0.1:8080/v1 ');
  await page.keyboard.press('Enter');
  await expect
    .poll(() => panel.asked('setUp').map(({ connection }) => connection))
    .toEqual([
      { region: 'china', billing: 'payg', baseUrl: '' },
      { region: 'global', billing: 'plan', baseUrl: 'https://openrouter.ai/api/v1' },
      { region: 'global', billing: 'plan', baseUrl: 'http://127.0.0.1:8080/v1' },
    ]);
  await expect(page.getByRole('textbox')).toHaveCount(2);
  await expect(panel.input).toHaveValue('too early');
});

test('in a low panel the buttons of a long approval stay in sight', async ({ panel, page }) => {
  await page.setViewportSize({ width: 300, height: 380 });
  await panel.startTurn();
  const meta = glm({ command: 'echo line\n'.repeat(40), warning: 'Files would be lost. '.repeat(8) });
  const answer = panel.agent.ask({ toolCall: { toolCallId: 't', kind: 'execute' }, options: OPTIONS, ...meta });
  await expect(panel.button('Reject')).toBeInViewport({ ratio: 1 });
  await panel.button('Reject').click();
  expect((await answer).outcome.optionId).toBe('no');
});
