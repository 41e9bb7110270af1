// A window in a process of its own, for tests that kill it: the real client, agent and workspace layer.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { createAgent } from '../../src/agent/agent.ts';
import { builtInAgent } from '../../src/client/acp/built-in-agent.ts';
import { finishRestore, revert, rewind, undoRewind } from '../../src/client/chat/rewind.ts';
import { createTestClient } from './test-client.ts';

const { cwd, home, settings, limits, sabotage } = JSON.parse(process.argv[2]);

/** Each journal entry, and each change of a path, has a moment after it. The process dies at the one with this number. */
let momentsLeft = Infinity;
const pass = () => --momentsLeft === 0 && process.kill(process.pid, 'SIGKILL');
const { appendFileSync } = fs;
fs.appendFileSync = (...args) => (appendFileSync(...args), void pass());
for (const name of ['unlink', 'rmdir', 'rename', 'chmod', 'symlink']) {
  const change = fs.promises[name];
  fs.promises[name] = (...args) => change(...args).then(pass);
}
if (sabotage) fs.promises[sabotage] = async () => {};
syncBuiltinESMExports();

const log = { debug() {}, warn() {} };
const host = {
  settings: async () => settings,
  forgetKey: async () => {},
  env: process.env,
  version: '0.0.0-test',
  log,
};
const agent = builtInAgent(async () =>
  createAgent(host, { maxAttempts: 4, firstDelayMs: 2, maxDelayMs: 10, stallMs: 30_000 }),
);
const { chats, history, user, close } = createTestClient([agent], { cwd, home }, { limits });

const actions = {
  open: (sessionId) => chats.show({ agentId: 'glm', sessionId }),
  send: (text) => chats.active.submit(text, false),
  retry: () => chats.active.turns.resume(),
  revert: (path) => revert(chats.active, path),
  rewind: ({ id, scope }) => rewind(chats.active, id, scope),
  undo: () => undoRewind(chats.active),
  finish: () => finishRestore(chats.active),
  fork: (id) => history.fork(chats.active.sessionId, id),
  close,
  collect: () => globalThis.gc(),
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ action, argument, answer, dieAt = Infinity }) => {
  // The turn that it ends gives the reply.
  if (action === 'stop') return chats.active.stop();
  Object.assign(user, { answer, previews: [] });
  momentsLeft = dieAt;
  const known = new Set(chats.active.view.transcript.items.map(({ id }) => id));
  let error;
  try {
    await actions[action](argument);
    while (!chats.active.turns.isStill) await sleep(2);
    await chats.active.project.refresh();
  } catch (thrown) {
    error = thrown.message;
  }
  momentsLeft = Infinity;
  const { sessionId, state, view } = chats.active;
  const { items } = view.transcript;
  process.send({
    error,
    sessionId,
    state,
    preview: user.previews[0],
    messages: items.filter(({ kind }) => kind === 'user').map(({ id, text }) => ({ id, text })),
    notices: items
      .filter(({ kind, id }) => kind === 'notice' && (action === 'open' || !known.has(id)))
      .map(({ text }) => text),
    heapBytes: process.memoryUsage().heapUsed,
    offersRetry: items.some((item) => item.action === 'retry'),
  });
});
