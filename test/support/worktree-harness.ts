import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyWorktree, discardWorktree } from '../../src/client/chat/worktree-actions.ts';
import { createWorld } from './agent-harness.ts';
import { commitAll } from './git.ts';
import { startUndo } from './undo-harness.ts';

export const LINES = 'one\ntwo\nthree\nfour\nfive\nsix\nseven\n';

/** A client on a repository with these files committed. With `world`, it is another window on the same one. */
export async function startRepository(
  files: object = { 'a.txt': LINES },
  options: Parameters<typeof startUndo>[0] = {},
) {
  const world = options.world ?? (await createWorld());
  if (!options.world) {
    world.write(files);
    commitAll(world.cwd);
  }
  const client = await startUndo({ ...options, world });
  const { chats } = client;
  return {
    ...client,
    has: (name: string, folder = world.cwd) => existsSync(join(folder, name)),
    bytes: (name: string, folder = world.cwd) => readFileSync(join(folder, name)),
    newChat: () => chats.showInWorktree('glm'),
    /** Changes the worktree as its chat's commands would. */
    there: (line: string, chat = chats.active) =>
      execFileSync('/bin/sh', ['-ec', line], { cwd: chat.cwd, encoding: 'utf8', env: client.env }),
    async unapplied(chat = chats.active) {
      await chat.worktree.refresh();
      return chat.state.worktree.unapplied;
    },
    /** Gives the conflicts that it asked about. */
    async apply(choice?: 'skip' | 'mark' | 'overwrite', chat = chats.active) {
      let conflicts = [];
      await applyWorktree(chat, async (proposed) => {
        conflicts = proposed.conflicts.map(({ name, kind }) => `${kind} ${name}`);
        return choice;
      });
      return conflicts;
    },
    /** Gives what the dialog would list. */
    async discard(agrees: boolean) {
      let shown;
      await discardWorktree(chats.active, async (losses) => {
        shown = losses;
        return agrees;
      });
      return shown;
    },
  };
}
