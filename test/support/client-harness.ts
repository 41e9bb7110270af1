import { expect, onTestFinished, vi } from 'vitest';
import { createAgent } from '../../src/agent/agent.ts';
import type { AgentDefinition } from '../../src/client/acp/agent-link.ts';
import { builtInAgent } from '../../src/client/acp/built-in-agent.ts';
import type { Debugger, Workbench } from '../../src/client/workbench.ts';
import { secretFile } from '../../src/cli/secret-file.ts';
import type { AgentSettings } from '../../src/protocol/settings.ts';
import { createWorld, settingsFor, type World } from './agent-harness.ts';
import { createTestClient } from './test-client.ts';

interface Options {
  world?: World;
  settings?: Partial<AgentSettings>;
  /** In place of the real agent. */
  builtIn?: AgentDefinition;
  others?: AgentDefinition[];
  retryDelayMs?: number;
  moreFolders?: string[];
  limits?: object;
  debugger?: Debugger;
  extensions?: Workbench['extensions'];
  /** Added to that of the workspace layer and its commands. */
  env?: object;
}

/** The real client joined in memory to the real agent, which talks to the double. */
export async function startClient(options: Options = {}) {
  const world = options.world ?? (await createWorld());
  const { zai } = world;
  const settings = settingsFor(zai, options.settings);
  const host = {
    settings: async () => ({ ...settings }),
    forgetKey: async () => {},
    env: world.env,
    secrets: secretFile(world.env),
    version: '0.0.0-test',
    log: { debug() {}, warn() {} },
  };
  const { retryDelayMs = 2 } = options;
  const patience = { maxAttempts: 3, firstDelayMs: retryDelayMs, maxDelayMs: retryDelayMs, stallMs: 30_000 };
  const client = createTestClient(
    [options.builtIn ?? builtInAgent(async () => createAgent(host, patience)), ...(options.others ?? [])],
    world,
    options,
  );
  const { chats } = client;
  onTestFinished(async () => {
    await client.close();
    expect(zai.refused.map((refusal) => refusal.message)).toEqual([]);
  });
  await chats.active.open();

  const idle = (chat = chats.active) => vi.waitUntil(() => chat.turns.state === 'idle');
  return {
    ...world,
    ...client,
    world,
    settings,
    idle,
    /** Sends a message and waits for the end of its turn. */
    async say(text: string) {
      chats.active.submit(text, false);
      await idle();
    },
    approval: (chat = chats.active) => vi.waitUntil(() => chat.state.approvals[0]),
    /** The transcript in a line an item. */
    lines: (chat = chats.active) =>
      chat.view.transcript.items
        .filter(({ kind }) => kind !== 'receipt')
        .map((item) => (item.kind === 'tool' ? `${item.toolKind}: ${item.status}` : `${item.kind}: ${item.text}`)),
    /** All that the user said in the model's last request. */
    told: () => JSON.stringify(zai.requests.at(-1).messages.filter((message) => message.role === 'user')),
  };
}
