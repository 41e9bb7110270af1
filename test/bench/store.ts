import { join } from 'node:path';
import { SavedChat } from '../../src/agent/log/saved-chat.ts';
import { ChatStore } from '../../src/agent/log/store.ts';
import { startBareClient } from './bare-client.ts';
import { median, ms, type Row, timed } from './report.ts';

const ROUNDS = 11;

async function saveChat(store, id, cwd, messages) {
  const chat = new SavedChat(store, id, { cwd }, undefined, () => {});
  const words = 'Some words of an ordinary length for a message. '.repeat(8);
  const records = Array.from({ length: messages }, (_, index) =>
    index % 2 === 0
      ? { type: 'user', id: `m${index}`, blocks: [{ type: 'text', text: words }] }
      : { type: 'assistant', id: `m${index}`, thought: words, text: words, calls: [] },
  );
  await chat.write(() => chat.appendAll([{ type: 'title', title: id, source: 'user' }, ...records]));
}

async function measureSize(size, { ours, cwd, scratch }) {
  const env = { ...ours.env, ACP_GLM_SESSION_DIR: join(scratch, `chats-${size}`) };
  const store = new ChatStore(env);
  for (let index = 0; index < size; index++) await saveChat(store, `chat-${index}`, cwd, index === 0 ? size : 2);
  const client = startBareClient({ ...ours, env }, cwd);
  const listAll = async () => {
    let [count, cursor] = [0, undefined];
    do {
      const page = await client.request('session/list', { cwd, cursor });
      count += page.sessions.length;
      cursor = page.nextCursor;
    } while (cursor);
    if (count !== size) throw new Error(`listed ${count} of ${size} chats`);
  };
  const [lists, opens] = [[], []];
  try {
    await client.initialize();
    for (let round = 0; round < ROUNDS; round++) {
      lists.push(await timed(listAll));
      opens.push(await timed(() => client.request('session/load', { sessionId: 'chat-0', cwd, mcpServers: [] })));
      await client.request('session/close', { sessionId: 'chat-0' });
    }
  } finally {
    await client.stop();
  }
  return { list: median(lists), open: median(opens) };
}

export async function measureStore(bench): Promise<Row[]> {
  const small = await measureSize(500, bench);
  const large = await measureSize(5000, bench);
  const row = (measure, figure) => ({
    measure,
    value: large[figure] / small[figure],
    atMost: 12,
    detail: `${ms(large[figure])} against ${ms(small[figure])}`,
  });
  return [row('Listing 5,000 chats, times 500', 'list'), row('Opening a chat of 5,000 messages, times 500', 'open')];
}
