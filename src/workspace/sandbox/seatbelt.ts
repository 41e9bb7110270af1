import type { Program } from '../../system/process/process-tree.ts';
import type { Backend, Confining } from './backend.ts';

const SANDBOX_EXEC = '/usr/bin/sandbox-exec';

/** macOS. It has no network of a chat's own, so an offline command cannot use localhost either. */
export const seatbelt: Backend = {
  temporaryAs: (temporary) => temporary,
  wrap: async (confining) => seatbeltProgram(confining),
  close: async () => {},
};

/** A later rule beats an earlier one. Paths go in as parameters, so no name can end a rule. */
export function seatbeltProgram({ program, plan, temporary, standIns, online }: Confining): Program {
  const parameters: string[] = [];
  const rule = (head: string, filter: 'subpath' | 'literal', paths: string[]): string[] =>
    paths.map((path) => `(${head} (${filter} (param "P${parameters.push(path)}")))`);
  const profile = [
    '(version 1)',
    '(allow default)',
    '(deny file-write*)',
    '(allow file-write* (regex #"^/dev/(null|zero|tty|ptmx|ttys[0-9]+|fd/[0-9]+|std(out|err)|dtracehelper)$"))',
    ...rule('allow file-write*', 'subpath', [...plan.writable, temporary]),
    ...rule('deny file-write-unlink', 'literal', plan.writable),
    ...rule('deny file-write*', 'subpath', plan.readOnly),
    ...rule('deny file-read* file-write*', 'subpath', [...plan.hidden, ...standIns.keys()]),
    '(deny network*)',
    ...(online
      ? [
          '(allow network* (local ip) (remote ip))',
          '(allow network-outbound (literal "/private/var/run/mDNSResponder"))',
        ]
      : []),
    ...rule('allow network*', 'subpath', [temporary]),
    // Each of these has a program outside the sandbox act for the command.
    '(deny lsopen appleevent-send job-creation)',
    '(deny mach-lookup (global-name "com.apple.coreservices.launchservicesd") (global-name "com.apple.pasteboard.1"))',
    '(deny signal)',
    '(allow signal (target same-sandbox))',
  ];
  const definitions = parameters.map((path, index) => `-DP${index + 1}=${path}`);
  return {
    command: SANDBOX_EXEC,
    args: ['-p', profile.join('\n'), ...definitions, '--', program.command, ...program.args],
  };
}
