import { expect, test } from '../support/panel-test.ts';

const fence = (language: string, code: string) => `\`\`\`${language}\n${code}\n\`\`\`\n\n`;
const card = (toolCallId: string, more: object) => ({ sessionUpdate: 'tool_call', toolCallId, kind: 'edit', ...more });
const thought = (text: string) => ({ sessionUpdate: 'agent_thought_chunk', content: { type: 'text', text } });

test('formulas, diagrams, PHP and Ruby load on first use, under the same policy', async ({ panel, page }) => {
  const loaded = () =>
    page.evaluate(() =>
      performance
        .getEntriesByType('resource')
        .map(({ name }) => name)
        .join(),
    );
  expect(await loaded()).not.toMatch(/temml.*js|diagram|php|ruby/);
  await page.setViewportSize({ width: 320, height: 3000 });
  await panel.startTurn();
  await panel.agent.say(
    [
      'So $\\pmb{x}^2$, but $\\nonsense$ and $\\href{command:a.b}{x}$.\n\n$$\\frac{a}{b}$$\n\n',
      fence('php', '<?php function total($a) { return "x"; }'),
      fence('ruby', 'def total(a) = "x" # sum'),
      fence(
        'mermaid',
        'graph TD; 开始-->B{"a <img src=http://pixel.test/a> & b"}; style B fill:#f9f\nclick B "javascript:alert(1)"',
      ),
      fence('mermaid', 'sequenceDiagram\nA->>B: one<br>two'),
      fence('mermaid', 'pie\n"a": 1\n"b": 2'),
      fence('mermaid', 'classDiagram\nA <|-- B'),
      fence('mermaid', 'graph TD\nA --> ['),
    ].join(''),
  );
  panel.agent.end();
  await expect(panel.log.locator('math')).toHaveCount(2);
  await expect(panel.log).toContainText('$\\nonsense$');
  await expect(panel.log).toContainText('This diagram cannot be drawn');
  const diagrams = panel.log.getByRole('img', { name: 'Diagram' });
  await expect(diagrams).toHaveCount(4);
  await diagrams.evaluateAll((images) => Promise.all(images.map((image) => image.decode())));
  expect(decodeURIComponent(await diagrams.first().getAttribute('src'))).toContain('开始');
  await expect(page.locator('a, [href^="command"], .diagram-stage')).toHaveCount(0);
  for (const word of ['function', 'def'])
    await expect(panel.log.locator('code span', { hasText: word })).toHaveAttribute('style', /keyword|control/);
  await panel.button('Show the source').first().click();
  await expect(panel.log).toContainText('开始-->B');
});

test('a narrow panel cuts off no table and no file name, and its copy button covers no code', async ({
  panel,
  page,
}) => {
  await panel.startTurn();
  await panel.agent.update(
    card('a', { title: 'Edit src/agent/sessions/storage/formats/session-log.ts', status: 'completed' }),
  );
  await panel.agent.say(
    `| File | Function | Before | After |\n|-|-|-|-|\n| src/checkout/cart.js | computeTotal | 4 | 12 |\n\n${fence('js', 'a();')}`,
  );
  panel.agent.end();
  const overflow = (box) => box.scrollWidth - box.clientWidth;
  await expect(panel.log.locator('.table')).toHaveAttribute('data-stacked');
  expect(await panel.log.locator('.table').evaluate(overflow)).toBe(0);
  const [room, path] = [await panel.log.locator('.title').boundingBox(), await panel.log.locator('bdi').boundingBox()];
  expect(path.width).toBeGreaterThan(room.width);
  expect(path.x + path.width).toBeCloseTo(room.x + room.width, 0);
  const [code, copy] = [
    await panel.log.locator('.code-block').boundingBox(),
    await panel.button('Copy reply').boundingBox(),
  ];
  expect(copy.y).toBeGreaterThanOrEqual(code.y + code.height);
  await page.setViewportSize({ width: 800, height: 700 });
  await expect(panel.log.getByRole('columnheader', { name: 'Function' })).toBeVisible();
});

test('only a call that runs spins, and a thought between cards opens from the next one', async ({ panel }) => {
  await panel.startTurn();
  await panel.agent.update(
    card('a', { title: 'First', status: 'in_progress' }),
    thought('Now the second.'),
    card('b', { title: 'Second', status: 'pending' }),
  );
  const second = panel.log.locator('.tool', { hasText: 'Second' });
  await second.hover();
  await expect(panel.log.locator('.tool .spinner')).toHaveCount(1);
  await expect(panel.log.locator('.thought')).toHaveCount(0);
  await second.getByRole('button', { name: /^Thought/ }).click();
  await expect(panel.log).toContainText('Now the second.');
  panel.agent.end();
});
