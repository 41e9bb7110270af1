import { execFileSync } from 'node:child_process';
import { relative } from 'node:path';
import { vi } from 'vitest';
import { revert } from '../../src/client/chat/rewind.ts';
import { startClient } from './client-harness.ts';
import { call } from './team-script.ts';
import { readTree } from './tree.ts';

export { call };
export const run = (command: string, more = {}) => call('run_command', { command, ...more });
export const write = (path: string, content: string) => call('write_file', { path, content });
export const edit = (path: string, old_text: string, new_text: string) =>
  call('edit_file', { path, edits: [{ old_text, new_text }] });

/** The real client, agent and workspace layer, in a mode that asks nothing. */
export async function startUndo(options: Parameters<typeof startClient>[0] = {}) {
  const client = await startClient({
    ...options,
    settings: { defaultMode: 'bypass_permissions', ...options.settings },
  });
  const { chats, zai, cwd } = client;
  const name = (path: string) => relative(cwd, path);
  const describe = ({ kind, path, from }) => `${kind} ${from ? `${name(from)} > ` : ''}${name(path)}`;
  let turns = 0;
  return {
    ...client,
    describe,
    tree: (skipped?: string[]) => readTree(cwd, skipped),
    /** What the user runs in a terminal of their own. */
    sh: (line: string) => execFileSync('/bin/sh', ['-ec', line], { cwd, encoding: 'utf8', env: client.env }),
    /** Plays one turn with these steps, and returns the id of its message. */
    async turn(...steps) {
      zai.script(...steps, { text: 'Done.' });
      await client.say(`Message ${++turns}`);
      return chats.active.view.transcript.items.findLast(({ kind }) => kind === 'user').id;
    },
    async changes(chat = chats.active) {
      await chat.project.refresh();
      return chat.state.changes.map(describe);
    },
    revertAll: (chat = chats.active) => revert(chat, undefined),
    /** The last restore dialog's conflicts and gaps. */
    conflicts: () =>
      client.user.previews
        .at(-1)
        .changes.filter(({ conflict }) => conflict)
        .map(describe),
    gaps: () => client.user.previews.at(-1).gaps.map(({ path, why }) => `${why} ${name(path)}`),
    notices: () => client.lines().filter((line) => line.startsWith('notice')),
    /** A command that runs `before`, waits until the test lets it go, and then runs `after`. */
    gate(before: string, after = 'true', id = 'gate') {
      const [reached, open] = ['reached', 'open'].map((end) => `${client.scratch}/${id}.${end}`);
      return {
        step: run(`${before}; touch ${reached}; until [ -e ${open} ]; do sleep 0.02; done; ${after}`),
        reached: () => vi.waitUntil(() => `${id}.reached` in readTree(client.scratch, ['home', 'project'])),
        open: () => client.write({ [`${id}.open`]: '' }, client.scratch),
      };
    },
  };
}
