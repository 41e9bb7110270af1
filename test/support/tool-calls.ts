import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { TestAgent } from './agent-harness.ts';

/** Has the model make one call, in a turn of its own. Returns what the model is told. */
export async function callTool(agent: TestAgent, name: string, args: object, prompt = 'Go on.'): Promise<string> {
  agent.zai.script({ calls: [{ name, args }] }, { text: 'Done.' });
  await agent.prompt(prompt);
  return agent.toolResults().at(-1);
}

export const editFile = (agent: TestAgent, path: string, old_text: string, new_text: string, replace_all?: boolean) =>
  callTool(agent, 'edit_file', { path, edits: [{ old_text, new_text, replace_all }] });

export const runCommand = (agent: TestAgent, command: string, more: object = {}) =>
  callTool(agent, 'run_command', { command, ...more });

export const warningOf = (request): string | undefined => request._meta.glm.warning;

/** An empty folder, removed when the test ends. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'glm-agent-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
