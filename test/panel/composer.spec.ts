import type { Locator, Page } from '@playwright/test';
import { expect, test } from '../support/panel-test.ts';

const YES_NO = [
  { optionId: 'yes', kind: 'allow_once', name: 'Yes' },
  { optionId: 'no', kind: 'reject_once', name: 'No' },
];

/** Types pinyin through the browser's own input method, presses Enter in mid-composition, and commits. */
async function compose(page: Page, field: Locator) {
  const browser = await page.context().newCDPSession(page);
  await field.fill('');
  await browser.send('Input.imeSetComposition', { text: 'ceshi', selectionStart: 5, selectionEnd: 5 });
  for (const windowsVirtualKeyCode of [13, 229])
    await browser.send('Input.dispatchKeyEvent', {
      type: 'rawKeyDown',
      key: 'Enter',
      code: 'Enter',
      windowsVirtualKeyCode,
    });
  await browser.send('Input.insertText', { text: '测试' });
  await expect(field).toHaveValue('测试');
}

test('the Enter that confirms an IME conversion sends nothing, in every text field', async ({ panel, page }) => {
  const field = (name: string) => page.getByRole('textbox', { name, exact: true });
  panel.setEditorState({ needsSetup: true });
  await page.getByRole('radio', { name: 'Custom URL' }).click();
  await compose(page, field('Base URL'));
  await expect(page.getByRole('alert')).toHaveCount(0);
  panel.setEditorState({ needsSetup: false });

  await compose(page, panel.input);
  expect(panel.asked('submit')).toEqual([]);
  await panel.startTurn('first');

  const answer = panel.agent.ask({ toolCall: { toolCallId: 't', title: 'ls', kind: 'execute' }, options: YES_NO });
  await compose(page, field('Feedback'));
  await field('Feedback').press('Enter');
  expect(await answer).toMatchObject({ outcome: { optionId: 'no' }, _meta: { glm: { feedback: '测试' } } });

  await panel.send('second');
  await panel.button('Edit queued message').click();
  await compose(page, field('Queued message'));
  await page.keyboard.press('Escape');
  await panel.button('Remove queued message').click();
  await expect(page.getByRole('region', { name: 'Queued messages' })).toBeHidden();
  panel.agent.end();

  await panel.button('Edit and resend').click();
  await compose(page, field('Edited message'));

  panel.agent.answers['session/list'] = () => ({ sessions: [] });
  panel.post({ type: 'showHistory' });
  await panel.button('Rename').click();
  await compose(page, field('Title'));
  await compose(page, field('Search chats'));
  expect(panel.agent.prompts).toHaveLength(1);
  expect(panel.agent.requests.map(({ method }) => method).filter((method) => method !== 'session/list')).toEqual([]);
});

test('Shift+Enter breaks the line, an empty message is not sent, and Up and Down recall prompts', async ({
  panel,
  page,
}) => {
  await panel.send('   ');
  await panel.input.fill('one');
  await page.keyboard.press('Shift+Enter');
  await page.keyboard.type('two');
  await page.keyboard.press('Enter');
  await panel.send('three');
  await expect(page.getByRole('region', { name: 'Queued messages' })).toContainText('three');
  expect(panel.asked('submit').map(({ text }) => text)).toEqual(['one\ntwo', 'three']);

  for (const [key, value] of [
    ['ArrowUp', 'three'],
    ['ArrowUp', 'one\ntwo'],
    ['ArrowDown', 'three'],
    ['ArrowDown', ''],
  ]) {
    await page.keyboard.press(key);
    await expect(panel.input).toHaveValue(value);
  }
  await panel.input.fill('a draft');
  await page.keyboard.press('ArrowUp');
  await expect(panel.input).toHaveValue('a draft');
});

test('/ lists commands and @ lists what the editor finds, by keyboard', async ({ panel, page }) => {
  const availableCommands = ['compact', 'review', 'preview'].map((name) => ({ name, description: `About ${name}` }));
  await panel.agent.update({ sessionUpdate: 'available_commands_update', availableCommands });
  await panel.input.pressSequentially('/rev');
  await expect(page.getByRole('option')).toHaveText([/^\/review/, /^\/preview/]);
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('Enter');
  await expect(panel.input).toHaveValue('/preview ');

  await panel.input.pressSequentially('me@mail 看@ma');
  await expect.poll(() => panel.asked('findMentions').at(-1)?.query).toBe('ma');
  expect(panel.asked('findMentions').map(({ query }) => query)).not.toContain('mail');
  const mention = { kind: 'file', label: 'main.ts', detail: 'src', path: '/p/src/main.ts' };
  panel.post({ type: 'mentions', query: 'm', mentions: [{ ...mention, label: 'stale.ts' }] });
  await expect(page.getByRole('option')).toContainText('stale.ts');
  await page.keyboard.press('Enter');
  panel.post({ type: 'mentions', query: 'ma', mentions: [mention] });
  await expect(page.getByRole('option')).toContainText('main.ts');
  await page.keyboard.press('Tab');
  await expect(panel.input).toHaveValue('/preview me@mail 看@main.ts ');
  await expect.poll(() => panel.asked('mention')).toEqual([{ type: 'mention', mention }]);
  expect(panel.asked('submit')).toEqual([]);
});

test('the active file is a chip that can be removed, until another file is active', async ({ panel }) => {
  panel.setEditorState({ activeChip: { kind: 'file', label: 'a.ts', path: '/p/a.ts' } });
  await panel.button('Remove a.ts').click();
  await panel.send('without');
  panel.setEditorState({ activeChip: { kind: 'file', label: 'b.ts:3-4', path: '/p/b.ts' } });
  await expect(panel.button('b.ts:3-4')).toBeVisible();
  await panel.send('with');
  await expect.poll(() => panel.asked('submit').map(({ withActive }) => withActive)).toEqual([false, true]);
});

test('a message past the limit is refused and stays in the input', async ({ panel }) => {
  const text = 'word '.repeat(100_000) + 'x';
  await panel.send(text);
  await expect.poll(() => panel.asked('error')[0]?.text).toContain('longer than 500000 characters');
  await expect(panel.input).toHaveValue(text);
  expect(panel.agent.prompts).toEqual([]);
});

interface FileSpec {
  name: string;
  type: string;
  /** An image is drawn at this size, with noise so that it does not compress. */
  size?: [number, number];
  base64?: string;
  zeros?: number;
}

function deliver(input: Locator, how: 'paste' | 'drop', specs: FileSpec[]) {
  return input.evaluate(
    async (target, { how, specs }) => {
      const data = new DataTransfer();
      for (const { name, type, size, base64 = '', zeros } of specs) {
        let body = zeros ? new Uint8Array(zeros) : Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
        if (size) {
          const canvas = new OffscreenCanvas(...size);
          const pixels = new ImageData(...size);
          for (let at = 0, seed = 1; at < pixels.data.length; at++)
            pixels.data[at] = (seed = (seed * 48_271) % 2_147_483_647) % 256;
          canvas.getContext('2d').putImageData(pixels, 0, 0);
          body = await canvas.convertToBlob({ type });
        }
        data.items.add(new File([body], name, { type }));
      }
      const options = { bubbles: true, cancelable: true };
      target.dispatchEvent(
        how === 'paste'
          ? new ClipboardEvent(how, { ...options, clipboardData: data })
          : new DragEvent(how, { ...options, dataTransfer: data }),
      );
    },
    { how, specs },
  );
}

test('pasted images are scaled down, and WebP and GIF are converted', async ({ panel, page }) => {
  await deliver(panel.input, 'paste', [
    { name: 'big.png', type: 'image/png', size: [3000, 1500] },
    { name: 'small.webp', type: 'image/webp', size: [40, 30] },
    { name: 'dot.gif', type: 'image/gif', base64: 'R0lGODlhAQABAIAAAAAAAP///ywAAAAAAQABAAACAUwAOw==' },
  ]);
  await expect(page.locator('.composer .chip img')).toHaveCount(3);
  await panel.startTurn('Look');
  const images = panel.agent.prompts[0].prompt.slice(1);
  expect(images.map(({ mimeType }) => mimeType)).toEqual(['image/jpeg', 'image/png', 'image/png']);
  expect(images[0].data.length).toBeLessThan(5_000_000);
  const sizes = () =>
    panel.log.locator('img').evaluateAll((all) => all.map((image) => `${image.naturalWidth}x${image.naturalHeight}`));
  await expect.poll(sizes).toEqual(['2048x1024', '40x30', '1x1']);
});

test('a dropped text file is attached, and what cannot be read is refused by name', async ({ panel }) => {
  await deliver(panel.input, 'drop', [
    { name: 'broken.png', type: 'image/png', base64: btoa('no image') },
    { name: 'huge.png', type: 'image/png', zeros: 30_000_001 },
    { name: 'program.exe', type: '', zeros: 100 },
    { name: 'notes.txt', type: 'text/plain', base64: btoa('remember') },
  ]);
  await expect(panel.button('Remove notes.txt')).toBeVisible();
  expect(panel.asked('warn').map(({ text }) => text)).toEqual([
    expect.stringContaining('broken.png cannot be read'),
    expect.stringContaining('huge.png is larger than 30 MB'),
    expect.stringContaining('program.exe is not a small UTF-8 text file'),
  ]);
  await panel.startTurn();
  expect(panel.agent.prompts[0].prompt[1].resource.text).toBe('remember');
});
