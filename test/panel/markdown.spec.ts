import { expect, test } from '../support/panel-test.ts';

const HOSTILE = [
  '<script>window.broken = true</script>',
  'Inline <img src="http://pixel.test/a.png" onerror="window.broken = true"> and <b>bold</b>',
  '<iframe src="http://frame.test"></iframe><style>body{display:none}</style>',
  '![tracker](http://pixel.test/b.png?secret=1) ![inline](data:image/svg+xml;base64,PHN2Zy8+)',
  '[one](javascript:window.broken=true) [two](command:workbench.action.quit) [three](vscode://ms.ext/run) [four](JaVaScRiPt:alert(1))',
  '[five](data:text/html,x) [six](//share.test/a) [seven](file://share.test/a) [eight](\\\\\\\\share.test\\a) <command:a.b>',
  '[nine](%2F%2Fshare.test/a) [ten](%5C%5Cshare.test%5Ca) `\\\\share.test\\a.ts`',
].join('\n\n');

test('raw HTML stays text, images never load and links cannot run anything', async ({ panel, page }) => {
  await panel.startTurn('<b>mine</b> **too**');
  await panel.agent.say(HOSTILE);
  await panel.agent.update(
    {
      sessionUpdate: 'tool_call',
      toolCallId: 't',
      title: '<img src=x>',
      status: 'failed',
      content: [{ type: 'content', content: { type: 'resource_link', name: 'source', uri: 'command:a.b' } }],
    },
    { sessionUpdate: 'notice', severity: 'warning', title: '<u>title</u>', description: '<i>detail</i>' },
  );
  panel.agent.end();
  await expect(panel.log).toContainText('<i>detail</i>');
  for (const text of ['<b>mine</b> **too**', '<script>window.broken', '<b>bold</b>', '<img src=x>', '<u>title</u>'])
    await expect(panel.log).toContainText(text);
  await expect(panel.log.locator('script, img, iframe, style, b, u, i')).toHaveCount(0);
  expect(await panel.log.locator('a').evaluateAll((links) => links.map((link) => link.title))).toEqual([
    'http://pixel.test/b.png?secret=1',
  ]);
  expect(await page.evaluate(() => window.broken)).toBeUndefined();
});

test('tables, lists and entities render, and code is coloured, copied and inserted', async ({ panel }) => {
  const code = 'const total = add(1, "two"); // sum\n\nreturn a < b && c;';
  await panel.startTurn();
  await panel.agent.say(
    `| Name | Size |\n|---|--:|\n| a &amp; b | 1 |\n\n- [x] done\n\n3. third\n\nUse \`a &amp; b\` \\*here\\*\n\n\`\`\`ts\n${code}\n\`\`\``,
  );
  panel.agent.end();
  await expect(panel.log.getByRole('cell')).toHaveText(['a & b', '1']);
  await expect(panel.log.getByRole('checkbox')).toBeChecked();
  await expect(panel.log.locator('ol')).toHaveAttribute('start', '3');
  await expect(panel.log).toContainText('Use a &amp; b *here*');
  const colour = (text: string) =>
    panel.log
      .locator('pre span')
      .filter({ hasText: text })
      .evaluate((span) => getComputedStyle(span).color);
  await expect
    .poll(async () => new Set(await Promise.all(['const', 'add', '"two"', '// sum'].map(colour))).size)
    .toBe(4);
  expect(await panel.log.locator('pre').textContent()).toBe(code);
  await panel.button('Copy').click();
  await panel.button('Insert at cursor').click();
  await expect
    .poll(() => [...panel.asked('copy'), ...panel.asked('insert')].map(({ text }) => text))
    .toEqual([code, code]);
});

test('file references open at their line, and web links in the browser', async ({ panel }) => {
  await panel.startTurn();
  await panel.agent.say(
    'See `src/a.ts:12`, [this](lib/b%20c.py#L3-L5), `console.log` and https://example.com/x?y=1&z=2',
  );
  await expect(panel.log.getByRole('link')).toHaveCount(3);
  for (const link of await panel.log.getByRole('link').all()) await link.click();
  await expect
    .poll(() => [...panel.asked('openFile'), ...panel.asked('openLink')])
    .toEqual([
      { type: 'openFile', path: 'src/a.ts', line: 12 },
      { type: 'openFile', path: 'lib/b c.py', line: 3 },
      { type: 'openLink', url: 'https://example.com/x?y=1&z=2' },
    ]);
});

test('a stream shows no stray marks, and leaves finished blocks alone', async ({ panel }) => {
  await panel.startTurn();
  await panel.agent.say('First paragraph.\n\nSecond.\n\nNow **bol');
  await expect(panel.log.locator('strong')).toHaveText('bol');
  await panel.log
    .locator('p')
    .first()
    .evaluate((paragraph) => getSelection().selectAllChildren(paragraph));
  await panel.agent.say('d** text.\n\nLast.');
  panel.agent.end();
  await expect(panel.button('Copy reply')).toBeAttached();
  expect(await panel.log.evaluate(() => getSelection().toString().trim())).toBe('First paragraph.');
});

test('absurd nesting and huge paragraphs leave the panel working', async ({ panel }) => {
  await panel.startTurn();
  const texts = [
    '>'.repeat(20_000) + ' deep',
    '*a **b '.repeat(30_000),
    '['.repeat(100_000),
    '- '.repeat(3000) + 'item',
    'Still here',
  ];
  for (const [index, text] of texts.entries()) await panel.agent.say(text, `m${index}`);
  panel.agent.end();
  await expect(panel.log.getByText('Still here')).toBeInViewport();
});

test('a Chinese column of a wide table keeps its words on a line', async ({ panel, page }) => {
  await page.setViewportSize({ width: 300, height: 700 });
  await panel.startTurn();
  await panel.agent.say(`| File | 说明文字 |\n|---|---|\n| ${'long/'.repeat(12)} | 一些说明文字 |\n`);
  panel.agent.end();
  const { width, height } = await panel.log.getByRole('cell', { name: '一些说明文字' }).boundingBox();
  expect(width).toBeGreaterThan(height);
});

test('the highlighter loads with the first code block, and only its grammar', async ({ panel, page }) => {
  const chunks = () =>
    page.evaluate(() =>
      performance.getEntriesByType('resource').flatMap(({ name }) => /chunks\/(?!chunk-)(\w+)-/.exec(name)?.[1] ?? []),
    );
  await panel.startTurn();
  await panel.agent.say('Only words.');
  await expect(panel.log).toContainText('Only words.');
  expect(await chunks()).toEqual([]);
  await panel.agent.say('\n\n```py\nprint(1)\n```');
  panel.agent.end();
  await expect(panel.log.locator('.code-block span[style]').first()).toBeVisible();
  expect((await chunks()).sort()).toEqual(['painter', 'python']);
});
