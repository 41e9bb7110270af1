import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Program } from '../../system/process/process-tree.ts';
import type { Backend, Confining } from './backend.ts';
import type { Gateway, LocalPorts } from './network/local-ports.ts';
import { MacosPorts } from './network/macos-ports.ts';
import { realIfThere } from './plan.ts';

export const SCRATCH_PREFIX = 'glm-agent-chat-';
const SANDBOX_EXEC = '/usr/bin/sandbox-exec';

/** What ordinary programs ask the system. None starts a program, or opens the keychain or the clipboard. */
const SERVICES = [
  // Users and groups, and the user's temporary folder.
  'system.opendirectoryd.libinfo',
  'system.opendirectoryd.membership',
  'bsd.dirhelper',
  // Logs, preferences, notices and power.
  'logd',
  'system.logger',
  'system.notification_center',
  'cfprefsd.daemon',
  'cfprefsd.agent',
  'PowerManagement.control',
  // Watch modes, fonts, and the check of a server's certificate.
  'FSEvents',
  'fonts',
  'trustd.agent',
];
const NETWORK_SERVICES = ['SystemConfiguration.configd', 'SystemConfiguration.DNSConfiguration', 'networkd', 'ocspd'];
const DEVICES = '^/dev/(null|zero|u?random|tty|ptmx|ttys[0-9]+|fd/[0-9]+|std(in|out|err)|dtracehelper)$';

/** macOS. A chat has neither a `/tmp` nor a localhost of its own there. */
export class Seatbelt implements Backend {
  readonly system = 'macos';
  #ports: LocalPorts | undefined;

  temporaryAs(temporary: string): string {
    return temporary;
  }

  ownAs(own: string): string {
    return own;
  }

  async ports(_gateway: Gateway, isChats: (group: number) => boolean): Promise<LocalPorts> {
    return (this.#ports ??= new MacosPorts(isChats));
  }

  async wrap(confining: Confining): Promise<Program> {
    return seatbeltProgram(confining, realIfThere(tmpdir()));
  }

  async close(): Promise<void> {}
}

/** All is denied but what is named, and a later rule beats an earlier one. Paths go in as parameters, so no name can end a rule. */
export function seatbeltProgram(confining: Confining, usersTemporary: string | undefined): Program {
  const { program, plan, temporary, own, standIns, online, closedPorts } = confining;
  const parameters: string[] = [];
  const rule = (head: string, filter: 'subpath' | 'literal', paths: string[]): string[] =>
    paths.map((path) => `(${head} (${filter} (param "P${parameters.push(path)}")))`);
  const services = (names: string[]): string =>
    `(allow mach-lookup ${names.map((name) => `(global-name "com.apple.${name}")`).join(' ')})`;
  // Apple's mktemp ignores TMPDIR, and xcrun and clang keep their caches in that folder and beside it.
  const usersFolders = /^\/private\/var\/folders\/.+\/T$/.test(usersTemporary ?? '')
    ? [usersTemporary!, join(dirname(usersTemporary!), 'C')]
    : [];
  const guarded = plan.guarded.map(({ path }) => path);
  // A rule is about a path, so a folder that could be renamed would carry what it holds out of the rule's reach.
  const pinned = guarded.flatMap(foldersAbove).filter((path) => plan.writable.some((each) => isInside(each, path)));

  const profile = [
    '(version 1)',
    '(deny default)',
    '(allow process-exec process-fork sysctl-read user-preference-read iokit-get-properties)',
    '(allow process-info* signal mach-priv-task-port (target same-sandbox))',
    '(allow ipc-posix-sem ipc-posix-shm pseudo-tty)',
    '(allow iokit-open (iokit-registry-entry-class "RootDomainUserClient"))',
    '(allow system-socket (socket-domain AF_UNIX))',
    services(SERVICES),

    '(allow file-read*)',
    `(allow file-write* file-ioctl (regex #"${DEVICES}"))`,
    ...rule('allow file-write*', 'subpath', ['/private/tmp', ...usersFolders]),
    `(deny file-write* (regex #"^/private/tmp/${SCRATCH_PREFIX}"))`,
    ...rule('allow file-write*', 'subpath', [...plan.writable, temporary]),
    ...rule('deny file-write-unlink', 'literal', [...new Set([...plan.writable, ...pinned])]),
    ...rule('deny file-write*', 'subpath', guarded),
    ...rule('deny file-read-data file-write*', 'subpath', plan.closed ?? []),
    ...rule('deny file-read* file-write*', 'subpath', [...plan.hidden, ...standIns.keys()]),

    ...rule('allow network*', 'subpath', [temporary, ...plan.writable]),
    ...rule('allow network-outbound', 'subpath', [own]),
    ...(online
      ? [
          '(allow network* (local ip) (remote ip))',
          '(allow system-socket)',
          '(allow network-outbound (literal "/private/var/run/mDNSResponder"))',
          services(NETWORK_SERVICES),
        ]
      : [
          '(allow network-bind network-inbound (local ip "localhost:*"))',
          '(allow network-outbound (remote ip "localhost:*"))',
          ...closedPorts.map((port) => `(deny network-outbound (remote ip "localhost:${port}"))`),
        ]),
  ];
  const definitions = parameters.map((path, index) => `-DP${index + 1}=${path}`);
  return {
    command: SANDBOX_EXEC,
    args: ['-p', profile.join('\n'), ...definitions, '--', program.command, ...program.args],
  };
}
