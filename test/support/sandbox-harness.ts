import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { ROOT } from '../../scripts/lib/project.ts';
import { createWorld } from './agent-harness.ts';
import { commitAll } from './git.ts';
import { startServer } from './loopback-server.ts';
import { run, startUndo } from './undo-harness.ts';

/** Not in /tmp: a confined command has its own, so it would not even see what lies around the project. */
export async function createOpenWorld() {
  const world = await createWorld(undefined, '/var/tmp');
  world.env.PATH = `${dirname(process.execPath)}:${world.env.PATH}`;
  world.write({ '.gitconfig': '[user]\nname = Test\nemail = test@example.invalid\n' }, world.home);
  return world;
}

/** The real client, agent and sandbox in `auto`, on a Git repository with these files. */
export async function startAuto(files = {}, options = {}) {
  const world = options.world ?? (await createOpenWorld());
  if (!options.world) {
    world.write({ 'a.txt': 'a\n', ...files });
    commitAll(world.cwd);
  }
  const client = await startUndo({ world, env: world.env, settings: { defaultMode: 'auto' }, ...options });
  const chat = () => client.chats.active;
  /** Plays one step, and answers its question with `optionId`. With none given, a question fails the test. */
  async function step(reply, optionId?: string) {
    world.zai.script(reply, { text: 'Done.' });
    chat().submit('Go', false);
    await vi.waitUntil(() => chat().state.approvals[0] || chat().turns.state === 'idle', { timeout: 50_000 });
    const [asked] = chat().state.approvals;
    if (asked && !optionId) throw new Error(`It asked about ${asked.body}: ${asked.warning}`);
    if (optionId && !asked) throw new Error(`It did not ask, and told: ${world.toolResults().at(-1)}`);
    if (asked) chat().approvals.decide(asked.id, optionId, undefined);
    await client.idle();
    return { asked, told: world.toolResults().at(-1) };
  }
  return {
    ...client,
    step,
    /** Runs a line that must need no question, and returns what the model is told. */
    unasked: async (line: string, more = {}) => (await step(run(line, more))).told,
    lastCard: () => chat().view.transcript.items.findLast(({ kind }) => kind === 'tool'),
  };
}

export async function startOwnServer(socket?: string) {
  const server = await startServer(socket);
  onTestFinished(server.close);
  return server;
}

/** Closes it when the test ends. */
export async function forThisTest<Server extends { close(): void }>(starting: Promise<Server>): Promise<Server> {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

/** Puts a copy of one of our own dev dependencies on the PATH. The checkout may lie in /tmp, where no command sees it. */
export function installTool(world: { scratch: string; env: { PATH: string } }, name: string) {
  const [folder, bin] = [join(world.scratch, 'tools', name), join(world.scratch, 'tools', `${name}-bin`)];
  cpSync(join(ROOT, 'node_modules', name), folder, { recursive: true });
  mkdirSync(bin);
  symlinkSync(join(folder, JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).bin[name]), join(bin, name));
  world.env.PATH = `${bin}:${world.env.PATH}`;
}
