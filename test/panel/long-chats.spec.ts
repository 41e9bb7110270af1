import { expect, test } from '../support/panel-test.ts';

test('5,000 messages and 10,000 chunks: updates stay small, and a reload midway recovers', async ({ panel, page }) => {
  await panel.startTurn();
  await panel.addMessages(1, 5000);
  await expect(panel.log.getByText('Message 5000')).toBeInViewport();
  expect(await panel.log.locator('.row').count()).toBeLessThan(60);

  const chunk = (n: number) => `w${n}${n % 50 ? ' ' : '\n\n'}`;
  const stream = async (from: number, to: number) => {
    for (let n = from; n <= to; n++) {
      await panel.agent.say(chunk(n), 'stream');
      if (n % 200 === 0) await page.waitForTimeout(1);
    }
  };
  panel.posted.length = 0;
  await stream(1, 5000);
  await Promise.all([page.reload(), stream(5001, 7000)]);
  await stream(7001, 10_000);
  panel.agent.end();

  const whole = Array.from({ length: 10_000 }, (_, index) => chunk(index + 1)).join('');
  await expect(panel.log.getByText('w10000')).toBeInViewport();
  expect(await panel.log.locator('.reply').last().locator('p').allTextContents()).toEqual(whole.trim().split('\n\n'));
  const updates = panel.posted.filter(({ type }) => type === 'update');
  expect(updates.length).toBeLessThan(1000);
  expect(JSON.stringify(updates)).not.toContain('Message 4');
  expect(panel.posted.filter(({ type }) => type === 'snapshot')).toHaveLength(1);
});

test('a reader at message 20 of 200 stays there while 50 more arrive', async ({ panel, page }) => {
  await panel.startTurn();
  await panel.addMessages(1, 200);
  await expect(panel.log.getByText('Message 200')).toBeInViewport();
  const twentieth = panel.log.getByText('Message 20', { exact: true });
  await panel.log.hover();
  await expect(async () => {
    await page.mouse.wheel(0, -500);
    await expect(twentieth).toBeInViewport({ timeout: 100 });
  }).toPass({ intervals: [0] });
  const place = async () => {
    await page.waitForTimeout(400);
    return (await twentieth.boundingBox()).y;
  };
  let before = await place();
  await expect.poll(async () => before === (before = await place())).toBe(true);

  await panel.addMessages(201, 50);
  panel.agent.end();
  await expect(page.locator('main')).toHaveAttribute('data-turn', 'idle');
  expect(await place()).toBe(before);

  await panel.button('Go to the latest').click();
  await expect(panel.log.getByText('Message 250')).toBeInViewport();
  await panel.addMessages(251, 10);
  await expect(panel.log.getByText('Message 260')).toBeInViewport();
});

test('scrolling up in mid-stream stops the following, and scrolling back resumes it', async ({ panel, page }) => {
  await panel.startTurn();
  await panel.addMessages(1, 60);
  let count = 0;
  const timer = setInterval(() => void panel.agent.say(`Line ${++count}\n\n`, 'stream'), 30);
  try {
    await expect.poll(() => panel.log.getByText('Line 5', { exact: true }).count()).toBe(1);
    await panel.log.hover();
    await page.mouse.wheel(0, -300);
    await expect(panel.button('Go to the latest')).toBeVisible();
    await expect(async () => {
      await page.mouse.wheel(0, 100_000);
      await expect(panel.button('Go to the latest')).toBeHidden({ timeout: 500 });
    }).toPass();
  } finally {
    clearInterval(timer);
  }
  await panel.agent.say('\n\nThe end', 'stream');
  await expect(panel.log.getByText('The end')).toBeInViewport();
});

test('it keeps following while thoughts fold and approvals come and go', async ({ panel }) => {
  await panel.startTurn();
  await panel.addMessages(1, 40);
  for (let round = 0; round < 5; round++) {
    await panel.agent.update({
      sessionUpdate: 'agent_thought_chunk',
      content: { type: 'text', text: 'Hmm.\n'.repeat(8) },
    });
    await expect(panel.button('Thinking…')).toBeInViewport();
    const answer = panel.agent.ask({
      toolCall: { toolCallId: `t${round}`, title: 'ls', kind: 'execute' },
      options: [{ optionId: 'y', kind: 'allow_once', name: 'Yes' }],
    });
    await panel.button('Run').click();
    await answer;
    await panel.agent.say(`${'Text.\n\n'.repeat(6)}Round ${round}`);
    await expect(panel.log.getByText(`Round ${round}`)).toBeInViewport();
  }
  await expect(panel.button('Go to the latest')).toBeHidden();
});
