import { expect, test } from 'vitest';
import { readListeners } from '../../../src/workspace/sandbox/network/macos-ports.ts';
import { seatbeltProgram } from '../../../src/workspace/sandbox/seatbelt.ts';

// These read the profile. Nothing here shows that macOS accepts it.

const ROOT = '/Users/me/a "quoted") project';
const SCRATCH = '/private/tmp/glm-agent-chat-abcdef';
const USERS_TEMPORARY = '/private/var/folders/ab/cdef/T';

/** The profile's rules, with each parameter put in its place. */
function rules(online = false, usersTemporary = USERS_TEMPORARY) {
  const guarded = [
    { path: `${ROOT}/.git/hooks`, why: 'control' },
    { path: `${ROOT}/data/big.db`, why: 'large' },
  ];
  const confining = {
    program: { command: '/bin/zsh', args: ['-c', 'make'] },
    plan: { writable: [ROOT], guarded, hidden: ['/Users/me/.ssh'], repositories: [ROOT] },
    temporary: `${SCRATCH}/tmp`,
    own: `${SCRATCH}/own`,
    standIns: new Map([['/Users/me/.npmrc', `${SCRATCH}/own/npmrc`]]),
    closedPorts: [5432],
    online,
  };
  const { args } = seatbeltProgram(confining, usersTemporary);
  const value = (name) => args.find((arg) => arg.startsWith(`-D${name}=`)).replace(/^[^=]*=/, '');
  expect(args[1]).not.toContain('quoted');
  expect(args.slice(-4)).toEqual(['--', '/bin/zsh', '-c', 'make']);
  return args[1].split('\n').map((rule) => rule.replace(/\(param "(\w+)"\)/, (_, name) => value(name)));
}

function expectInOrder(all: string[], wanted: string[]) {
  expect(all.filter((rule) => wanted.includes(rule))).toEqual(wanted);
}

test('all is denied first, and each rule about files comes after the wider one that it narrows', () => {
  expectInOrder(rules(), [
    '(deny default)',
    '(allow file-read*)',
    '(allow file-write* (subpath /private/tmp))',
    `(allow file-write* (subpath ${USERS_TEMPORARY}))`,
    '(deny file-write* (regex #"^/private/tmp/glm-agent-chat-"))',
    `(allow file-write* (subpath ${ROOT}))`,
    `(allow file-write* (subpath ${SCRATCH}/tmp))`,
    `(deny file-write-unlink (literal ${ROOT}/data))`,
    `(deny file-write* (subpath ${ROOT}/.git/hooks))`,
    `(deny file-write* (subpath ${ROOT}/data/big.db))`,
    '(deny file-read* file-write* (subpath /Users/me/.ssh))',
    '(deny file-read* file-write* (subpath /Users/me/.npmrc))',
  ]);
});

test("a TMPDIR that is not the system's own opens nothing", () => {
  expect(rules(false, '/Users/me').filter((rule) => rule.includes('(subpath /Users/me)'))).toEqual([]);
});

test("a command has localhost but for the user's ports, and only an online one has any other address", () => {
  expectInOrder(rules(), [
    '(allow network-bind network-inbound (local ip "localhost:*"))',
    '(allow network-outbound (remote ip "localhost:*"))',
    '(deny network-outbound (remote ip "localhost:5432"))',
  ]);
  const allowsAny = (online: boolean) => rules(online).some((rule) => /^\(allow network.* ip\)/.test(rule));
  expect([allowsAny(false), allowsAny(true)]).toEqual([false, true]);
});

test('no service is open that starts a program or holds a password', () => {
  expect(rules(true).join()).not.toMatch(/launchservices|SecurityServer|securityd|pasteboard|lsopen|appleevent/);
});

test('the ports that lsof lists keep their process', () => {
  expect(
    readListeners('p10\ng9\ncnode\nf20\nn*:3000\nf21\nn[::1]:3001\np11\ng11\ncCode Helper\nf5\nn127.0.0.1:9229\n'),
  ).toEqual([
    { port: 3000, pid: 10, group: 9, program: 'node' },
    { port: 3001, pid: 10, group: 9, program: 'node' },
    { port: 9229, pid: 11, group: 11, program: 'Code Helper' },
  ]);
});
