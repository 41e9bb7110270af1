import { type Browser, chromium } from '@playwright/test';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { browserOptions } from '../../scripts/lib/browser.ts';
import { PanelFeed } from '../../src/client/panel/panel-feed.ts';
import { type PanelServer, servePanel } from '../support/panel-server.ts';
import { PuppetAgent } from '../support/puppet-agent.ts';
import { createTestClient } from '../support/test-client.ts';
import { median } from './report.ts';

const SIZES = [50, 5000];
const ROUNDS = 7;
const FRAMES = 240;
const PARAGRAPH =
  'The loop in `src/cart.ts:9` adds each **price** once, whatever the quantity, so the total is too low. ';

export interface PanelCost {
  messages: number;
  /** Processor time of the page's main thread: script, style, layout and paint. */
  pageMsPerFrame: number;
  /** Processor time from the agent's notifications to the serialized batch. */
  hostMsPerFrame: number;
  bytesPerFrame: number;
}

/**
 * Streams one reply into a short chat and a long one, and gives the median cost of a frame in each. The real client
 * makes the batches, and the built panel then takes one on each animation frame in Chromium.
 */
export async function measurePanel(): Promise<PanelCost[]> {
  const server = await servePanel();
  const browser = await chromium.launch(browserOptions());
  try {
    const runs: PanelCost[] = [];
    // The sizes alternate, so that a busy spell of the machine falls on both.
    for (let round = 0; round < ROUNDS; round++) {
      for (const messages of round % 2 ? SIZES : SIZES.toReversed()) {
        const { snapshot, batches, hostMs } = await record(server, messages);
        const pageMs = await play(browser, server, snapshot, batches);
        const bytes = Buffer.byteLength(batches.join(''));
        runs.push({
          messages,
          pageMsPerFrame: pageMs / FRAMES,
          hostMsPerFrame: hostMs / FRAMES,
          bytesPerFrame: bytes / FRAMES,
        });
      }
    }
    return SIZES.map((messages) => {
      const typical = (key: keyof PanelCost) =>
        median(runs.filter((run) => run.messages === messages).map((run) => run[key]));
      return {
        messages,
        pageMsPerFrame: typical('pageMsPerFrame'),
        hostMsPerFrame: typical('hostMsPerFrame'),
        bytesPerFrame: typical('bytesPerFrame'),
      };
    });
  } finally {
    await browser.close();
    await server.close();
  }
}

async function record(server: PanelServer, messages: number) {
  const agent = new PuppetAgent();
  const home = await mkdtemp(join(server.scratch, 'home-'));
  const { chats, editorState } = createTestClient([agent.definition], { cwd: home, home });
  const chat = chats.active;
  await chat.open();
  for (let n = 0; n < messages; n++) {
    const sessionUpdate = n % 2 ? 'agent_message_chunk' : 'user_message_chunk';
    chat.view.apply({ sessionUpdate, messageId: `m${n}`, content: { type: 'text', text: `${n} ${PARAGRAPH}` } }, false);
  }
  const posted: string[] = [];
  const feed = new PanelFeed(
    chats,
    () => editorState,
    (message) => posted.push(JSON.stringify(message)),
  );
  const pieces = `${PARAGRAPH.repeat(2)}\n\n`.repeat(FRAMES).match(/[^]{8}/g);

  const started = process.threadCpuUsage();
  for (let frame = 0; frame < FRAMES; frame++) {
    // A new message now and then makes the list grow, and not only its last row.
    for (const piece of pieces.splice(0, 3)) await agent.say(piece, `reply-${Math.floor(frame / 20)}`);
    await new Promise(setImmediate);
    feed.flush();
  }
  const { user, system } = process.threadCpuUsage(started);
  const hostMs = (user + system) / 1000;
  feed.dispose();
  await chats.dispose();
  return { snapshot: posted[0], batches: posted.slice(1), hostMs };
}

async function play(browser: Browser, server: PanelServer, snapshot: string, batches: string[]): Promise<number> {
  const page = await browser.newPage({ viewport: { width: 400, height: 800 } });
  await page.addInitScript('window.acquireVsCodeApi = () => ({ postMessage() {} })');
  await page.goto(server.url);
  await page.evaluate((json) => window.postMessage(JSON.parse(json)), snapshot);
  await page.getByRole('log').waitFor();
  await page.waitForTimeout(500);

  const tools = await page.context().newCDPSession(page);
  await tools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busyMs = async () =>
    (await tools.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration').value * 1000;
  const before = await busyMs();
  await page.evaluate(async (all) => {
    for (const json of all) {
      window.postMessage(JSON.parse(json));
      await new Promise(requestAnimationFrame);
    }
  }, batches);
  const spent = (await busyMs()) - before;
  // A page that had stopped following would have had nothing to draw.
  await page.locator('.reply', { hasNot: page.getByRole('button') }).waitFor();
  await page.close();
  return spent;
}

if (import.meta.main) console.table(await measurePanel());
