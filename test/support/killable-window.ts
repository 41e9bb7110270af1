import { fork } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { settingsFor, type World } from './agent-harness.ts';
import { supportProgram } from './built.ts';

/** `ask` gives the window's state after the action, or undefined if it died. */
export function startWindow({ cwd, home, zai, env }: World, options: { limits?: object; sabotage?: string } = {}) {
  const settings = settingsFor(zai, { defaultMode: 'bypass_permissions' });
  const child = fork(supportProgram('window-process'), [JSON.stringify({ cwd, home, settings, ...options })], {
    env: { ...env, SHELL: '/bin/sh', NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE },
    execArgv: ['--expose-gc'],
  });
  const exited = once(child, 'exit').then(() => undefined);
  const kill = () => (child.kill('SIGKILL'), exited);
  onTestFinished(kill);
  let answer = (_reply?) => {};
  child.on('message', (reply) => answer(reply)).on('exit', () => answer());
  return {
    kill,
    stop: () => child.send({ action: 'stop' }),
    ask(action: string, argument?: unknown, more: { answer?: string; dieAt?: number } = {}) {
      child.send({ action, argument, answer: 'keep', ...more });
      return new Promise((resolve) => (answer = resolve));
    },
  };
}
