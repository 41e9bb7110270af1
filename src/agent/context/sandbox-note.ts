import type { WorkingSandbox } from '../../protocol/sandbox.ts';
import type { Topic } from '../log/records.ts';

const PLACES = {
  linux:
    "/tmp is this chat's own, and your file tools see the same one. Commands see only this chat's processes. A server that you start is open to later commands, and to the user, on localhost.",
  macos:
    'Your file tools see the same /tmp. Commands can signal only what they started, and ps does not work. A server that you start is open to later commands, and to the user, on localhost. A tool that starts a sandbox of its own needs that off, as with swift build --disable-sandbox.',
};

export interface SandboxFacts {
  /** Undefined where this machine has none. */
  sandbox: WorkingSandbox | undefined;
  unattended: boolean;
  allowedHosts: string[];
}

/** The sandbox that the commands of a chat in auto mode really have. */
export function sandboxNote({ sandbox, unattended, allowedHosts }: SandboxFacts): Topic {
  const approval = unattended ? 'is refused, since nobody is there to approve it' : "waits for the user's approval";
  if (!sandbox)
    return {
      topic: 'sandbox',
      text: `There is no sandbox here, so in auto mode too a command that does more than read ${approval}.`,
    };
  const { system } = sandbox;
  if (!system)
    return {
      topic: 'sandbox',
      text: `In auto mode commands run at once, in the editor's sandbox. They can write only the workspace. One with access ${approval}.`,
    };
  const hosts = `HTTP and HTTPS go through a proxy${system === 'linux' ? ", and the user's servers are on localhost" : ''}`;
  const allowed = allowedHosts.length > 0 ? ` Allowed already: ${allowedHosts.join(', ')}.` : '';
  const direct = `SSH and other direct connections${system === 'macos' ? ", the user's own servers among them" : ''}`;
  const text = [
    "In auto mode commands run at once, in a sandbox. They can write the workspace and /tmp, but not Git's config and hooks, control files such as AGENTS.md or .vscode, or what undo could not save. The user's keys are hidden.",
    PLACES[system],
    unattended && !allowed
      ? `${hosts}, but nobody is there to approve a host, so an install or a fetch is refused unless a saved rule allows it. Work with what is installed.`
      : `${hosts}: just install or fetch. A host that is not allowed yet ${approval}.${allowed}`,
    unattended
      ? 'So is a command with access or unlock, unless a rule allows it.'
      : `Set access to "network" only for ${direct}; to "full" only for what needs the user's logins or sockets, such as git push, gh and docker. Use unlock only after a refusal. The user approves those.`,
  ];
  return { topic: 'sandbox', text: text.join(' ') };
}
