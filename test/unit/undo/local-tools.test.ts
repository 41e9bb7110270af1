import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rewind } from '../../../src/client/chat/rewind.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { readTree } from '../../support/tree.ts';
import { edit, run, startUndo } from '../../support/undo-harness.ts';

async function workWithLocalTools() {
  const agent = await startAgent({
    files: { 'a.txt': 'a\n', 'b.txt': 'b\n' },
    settings: { defaultMode: 'bypass_permissions' },
  });
  const trees = [];
  for (const step of [edit('a.txt', 'a', 'A'), run('mv b.txt c.txt')]) {
    trees.push(readTree(agent.cwd));
    agent.zai.script(step, { text: 'Done.' });
    await agent.prompt('Go');
  }
  return { agent, trees };
}

test('what the CLI changed with --local-tools is told to the model, and the editor can take it back', async () => {
  const { agent, trees } = await workWithLocalTools();
  expect(agent.toolResults().at(-1)).toContain('moved b.txt to c.txt');
  await agent.stop();

  const { history, tree, changes, revertAll } = await startUndo({ world: agent.world });
  const chat = await history.open(agent.sessionId);
  expect(await changes()).toEqual(['changed a.txt', 'moved b.txt > c.txt']);
  await rewind(chat, chat.view.transcript.items.findLast(({ kind }) => kind === 'user').id, 'files');
  expect(tree()).toEqual(trees[1]);
  await revertAll();
  expect(tree()).toEqual(trees[0]);
});

test('any client that deletes a chat frees its checkpoints', async () => {
  const { agent } = await workWithLocalTools();
  const chats = () => readdirSync(join(agent.sessionDir, 'checkpoints/chats'));
  expect(chats()).toHaveLength(1);
  await agent.call('session/delete');
  expect(chats()).toEqual([]);
});
