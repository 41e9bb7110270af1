import { expect, test } from 'vitest';
import { seatbeltProgram } from '../../../src/workspace/sandbox/seatbelt.ts';

const ROOT = '/Users/me/a "quoted") project';

/** The profile's rules, with each parameter put in its place. */
function rules(online: boolean) {
  const { args } = seatbeltProgram({
    program: { command: '/bin/zsh', args: ['-c', 'make'] },
    cwd: ROOT,
    env: {},
    plan: { writable: [ROOT], readOnly: [`${ROOT}/.git/hooks`], hidden: ['/Users/me/.ssh'] },
    temporary: '/private/tmp/chat',
    standIns: new Map(),
    online,
  });
  const value = (name) => args.find((arg) => arg.startsWith(`-D${name}=`)).replace(/^[^=]*=/, '');
  expect(args[1]).not.toContain('quoted');
  expect(args.slice(-4)).toEqual(['--', '/bin/zsh', '-c', 'make']);
  return args[1].split('\n').map((rule) => rule.replace(/\(param "(\w+)"\)/, (_, name) => value(name)));
}

test('each rule about files comes after the wider one that it narrows', () => {
  const inOrder = [
    '(deny file-write*)',
    `(allow file-write* (subpath ${ROOT}))`,
    `(deny file-write* (subpath ${ROOT}/.git/hooks))`,
    '(deny file-read* file-write* (subpath /Users/me/.ssh))',
  ];
  expect(rules(false).filter((rule) => inOrder.includes(rule))).toEqual(inOrder);
});

test('only an online command may use IP', () => {
  const allowsIp = (online: boolean) => rules(online).some((rule) => /^\(allow network.* ip\)/.test(rule));
  expect([allowsIp(false), allowsIp(true)]).toEqual([false, true]);
  expect(rules(false)).toContain('(deny network*)');
});
