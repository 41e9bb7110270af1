import { test as base, expect, type Page } from '@playwright/test';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { createDispatcher } from '../../src/client/panel/panel-actions.ts';
import { PanelFeed } from '../../src/client/panel/panel-feed.ts';
import { type PanelServer, servePanel } from './panel-server.ts';
import { PuppetAgent } from './puppet-agent.ts';
import { createTestClient } from './test-client.ts';

export { expect };

/** The panel in a real browser, joined to the real client and a puppet agent. Requests to the editor are recorded. */
export const test = base.extend<
  { panel: Awaited<ReturnType<typeof openPanel>> },
  { server: PanelServer; sharedPage: Page }
>({
  server: [
    // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const server = await servePanel();
      await use(server);
      await server.close();
    },
    { scope: 'worker' },
  ],
  // A new window and renderer cost more than most tests. The panel stores nothing, so a new document is enough.
  sharedPage: [async ({ browser }, use) => use(await browser.newPage()), { scope: 'worker' }],
  page: async ({ sharedPage: page }, use) => {
    await page.setViewportSize({ width: 320, height: 700 });
    await page.emulateMedia({ reducedMotion: null });
    await page.mouse.move(0, 0);
    await use(page);
  },
  panel: async ({ page, server }, use) => {
    const panel = await openPanel(page, server);
    await use(panel);
    await panel.close();
    expect(panel.problems, 'errors, policy violations and requests that left the page').toEqual([]);
  },
});

async function openPanel(page: Page, server: PanelServer) {
  const agent = new PuppetAgent();
  agent.capabilities = {
    ...agent.capabilities,
    sessionCapabilities: { list: {}, title: {}, fork: {}, delete: {} },
    _meta: { glm: { review: true, methods: ['_glm/steer', '_glm/rewind'] } },
  };
  const home = await mkdtemp(join(server.scratch, 'home-'));
  const client = createTestClient([agent.definition], { cwd: await mkdtemp(join(server.scratch, 'project-')), home });
  const { chats } = client;
  const [posted, editorRequests, problems] = [[], [], []];
  let feed: PanelFeed;
  const post = (message) => {
    posted.push(message);
    // A page that is reloading drops messages, as a webview does.
    page.evaluate((json) => window.postMessage(JSON.parse(json)), JSON.stringify(message)).catch(() => {});
  };
  const recorded = [
    'setUp',
    'command',
    'findMentions',
    'mention',
    'dropUris',
    'openFile',
    'openLink',
    'copy',
    'insert',
    'warn',
  ];
  const editor = {
    ...Object.fromEntries(recorded.map((type) => [type, ({ chatKey: _, ...request }) => editorRequests.push(request)])),
    submit({ text, steer, withActive }, chat) {
      editorRequests.push({ type: 'submit', text, steer, withActive });
      chat.submit(text, steer);
      chats.options.drafts.addPrompt(text);
    },
  };
  const dispatch = createDispatcher(chats, client.history, editor, post);

  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && problems.push(line.text()));
  page.on(
    'request',
    (request) =>
      /^(data:|blob:)/.test(request.url()) || request.url().startsWith(server.url) || problems.push(request.url()),
  );
  const binding = await page.exposeFunction('toHost', (message) => {
    if (message.type === 'focus') return;
    if (message.type !== 'ready')
      return void dispatch(message).catch((error) => editorRequests.push({ type: 'error', text: error.message }));
    feed?.dispose();
    feed = new PanelFeed(chats, () => ({ ...client.editorState }), post);
  });
  const script = await page.addInitScript(() => {
    window.acquireVsCodeApi = () => ({ postMessage: (message) => window.toHost(message) });
  });
  await chats.active.open();
  await page.goto(server.url);
  const input = page.getByRole('textbox', { name: 'Message', exact: true });
  await expect(input).toBeVisible();

  async function send(text: string) {
    await input.fill(text);
    await input.press('Enter');
  }

  return {
    ...client,
    agent,
    input,
    post,
    posted,
    problems,
    send,
    log: page.getByRole('log'),
    button: (name: string) => page.getByRole('button', { name, exact: true }),
    /** The requests of one type that the page made of the editor. */
    asked: (type: string) => editorRequests.filter((request) => request.type === type),
    setEditorState(state) {
      Object.assign(client.editorState, state);
      feed.refresh();
    },
    /** Sends a message and waits until the agent has it. */
    async startTurn(text = 'Go') {
      const before = agent.prompts.length;
      await send(text);
      await expect.poll(() => agent.prompts.length).toBe(before + 1);
    },
    /** Adds messages "Message <from>" and on, alternately the user's and the agent's. */
    async addMessages(from: number, count: number) {
      for (let n = from; n < from + count; n++) {
        const sessionUpdate = n % 2 ? 'user_message_chunk' : 'agent_message_chunk';
        await agent.update({
          sessionUpdate,
          messageId: `m${n}`,
          content: { type: 'text', text: `Message ${n}${'\n\nMore text.'.repeat(n % 4)}` },
        });
      }
    },
    async close() {
      feed.dispose();
      await client.close();
      await page.goto('about:blank');
      await Promise.all([binding.dispose(), script.dispose()]);
      for (const event of ['pageerror', 'console', 'request']) page.removeAllListeners(event);
    },
  };
}
