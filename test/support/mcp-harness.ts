import { resolve } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { startClient } from './client-harness.ts';
import { startTracker } from './mcp-tracker.ts';

export const SOON = { timeout: 40_000 };

export const stdioServer = (script: string, more: object = {}) => ({
  command: process.execPath,
  args: [resolve(script)],
  ...more,
});

export async function trackerForTest(options?: Parameters<typeof startTracker>[0]) {
  const tracker = await startTracker(options);
  onTestFinished(() => tracker.close());
  return tracker;
}

/** The real client and agent with these servers, once each has started or failed. */
export async function startWithServers(mcpServers: object, { wait = true, settings = {}, ...options } = {}) {
  const client = await startClient({
    ...options,
    settings: { mcpServers, defaultMode: 'bypass_permissions', ...settings },
  });
  const { chats, zai, cwd } = client;
  const status = async () => (await chats.active.link.request('_glm/mcp/status', { cwd })).servers;
  const states = async () => (await status()).map(({ state }) => state);
  const idle = (chat = chats.active) => vi.waitUntil(() => chat.turns.state === 'idle', SOON);
  if (wait) await expect.poll(states, SOON).not.toContain('starting');
  const begin = (name: string, args: object = {}) => {
    zai.script({ calls: [{ name, args }] }, { text: 'Done.' });
    chats.active.submit('Go on.', false);
  };
  const result = async () => {
    await idle();
    return client.toolResults().at(-1);
  };
  return {
    ...client,
    status,
    states,
    idle,
    begin,
    result,
    /** Has the model make one call. Returns what it is told. */
    call: (name: string, args?: object) => (begin(name, args), result()),
    say: (text: string) => (chats.active.submit(text, false), idle()),
    form: (chat = chats.active) => vi.waitUntil(() => chat.state.approvals.find(({ form }) => form), SOON),
    answer: ({ id }, values?: object, chat = chats.active) => chat.approvals.forms.answer(id, values),
    notices: () => client.lines().filter((line) => line.startsWith('notice')),
    offered: () => zai.requests.at(-1).tools.map((tool) => tool.function.name),
  };
}
