import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createPolicy } from '../../src/agent/permissions/policy.ts';
import { scratchFolder } from './tool-calls.ts';

/** The policy alone, for a scratch project. Nothing that it judges is run. */
export async function startPolicy(rules: { allow?: string[]; ask?: string[]; deny?: string[] } = {}) {
  const home = scratchFolder();
  const cwd = join(home, 'project');
  mkdirSync(join(cwd, 'sub'), { recursive: true });
  const env = { HOME: home, USERPROFILE: home };
  const policy = createPolicy({ env });
  for (const [effect, texts] of Object.entries(rules))
    for (const text of texts) await policy.addRule(cwd, effect, text);
  const judge = (effect: object, situation: object = {}) =>
    policy.judge([effect], {
      mode: 'default',
      trusted: true,
      cwd,
      roots: [cwd],
      userNamedHost: () => false,
      undoCovers: async () => false,
      ...situation,
    });
  const command = (line: string, { shell = 'posix', folder = cwd, ...situation } = {}) =>
    judge({ type: 'command', line, cwd: folder, shell }, situation);
  return { home, cwd, env, policy, judge, command };
}
