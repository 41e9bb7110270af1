import type { Confinement } from '../../protocol/sandbox.ts';

const NO_NETWORK =
  /ENETUNREACH|EAI_AGAIN|ENOTFOUND|ECONNREFUSED|network is unreachable|could not resolve|couldn't resolve|name resolution|name or service not known|no such host|UnknownHost|connection refused|failed to connect|couldn't connect|网络不可达|域名解析|拒绝连接/i;
const NO_ACCESS =
  /EROFS|EBUSY|read-only file system|device or resource busy|operation not permitted|could not (lock|write) config|docker\.sock|docker daemon|gpg failed|host key verification|\(publickey|could not read username|no new privileges|must be setuid|只读文件系统|设备或资源忙/i;
/** With -s, curl says nothing. These are its codes for a host that it cannot find or reach. */
const SILENT_CURL = [6, 7];

/** Tells the model when the sandbox is the likely cause of what a command printed, and how to ask for more. */
export function sandboxHint(
  confinement: Confinement | undefined,
  line: string,
  output: string,
  exitCode: number | undefined,
): string {
  // A pipe into `tail` hides the failure of what is before it.
  if (!confinement || (exitCode === 0 && !/[|;\n]/.test(line))) return '';
  if (/^(bwrap|nsenter|sandbox-exec): /m.test(output))
    return '\n[The sandbox could not start this command, so it did not run. Tell the user.]';
  if (NO_ACCESS.test(output))
    return '\n[The sandbox probably caused this: it allows writes only in the workspace and $TMPDIR, not to Git config, hooks or other control files, and hides keys and sockets. If the job needs more, run it again with access: "full", which asks the user.]';
  const isOffline = NO_NETWORK.test(output) || (/\bcurl\b/.test(line) && SILENT_CURL.includes(exitCode ?? 0));
  return confinement === 'offline' && isOffline
    ? '\n[The sandbox probably caused this: it has no network, and its localhost has only servers that this chat started without access. If the job needs more, run it again with access: "network", which asks the user.]'
    : '';
}
