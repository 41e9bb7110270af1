import type { Socket } from 'node:net';
import type { Server } from '../../../protocol/sandbox.ts';

/** Every confined command has its own id in this variable. */
export const COMMAND_ID = 'GLM_SANDBOX_COMMAND';

export interface OwnedServer extends Server {
  /** The id of its command, or its process group, as far as that can be told. */
  owner: string | number | undefined;
}

/** Where the connections of confined commands go. */
export interface Gateway {
  /** One that speaks to the proxy. `isPrivate` says that only this chat's commands can have made it. */
  accept(socket: Socket, isPrivate: boolean): void;
  /** One that was made to a port of this machine. */
  carry(socket: Socket, port: number): void;
}

/** How one system joins the localhost of a chat's commands to the user's. */
export interface LocalPorts {
  /** Ports of programs outside the sandbox, as of the last look. */
  readonly taken: number[];
  /** How often a look may be taken while commands run. */
  readonly lookEveryMs: number;
  /** Where a command with no network finds the proxy. Undefined where that is the user's own loopback. */
  readonly proxyPort: number | undefined;
  /** Where it finds the proxy if it is to sign in first. Undefined likewise. */
  signInPort(): Promise<number | undefined>;
  /** Before a command: finds the ports of this machine. */
  lookOutside(): Promise<void>;
  /** Finds the chat's servers, and opens them to the user. */
  lookInside(): Promise<OwnedServer[]>;
  /** `own` is a port of this program or of an editor. */
  whose(port: number): Promise<'chat' | 'own' | 'user' | 'nobody'>;
  connect(port: number): Promise<Socket>;
  /** A count that grows whenever a command finds no way to a host. */
  deadEnds(): number;
  close(): void;
}

const EDITOR =
  /^(\S*\/)?(code(-insiders|-oss|-server)?|codium|cursor|windsurf|trae|zed(-editor)?|glm-agent)( |$)|^\S*( \S*)?\/(\.(vscode|vscodium|cursor|windsurf|trae)-server[\w-]*|(openvs)?code-server[\w.-]*)[/ ]/i;

/** Whoever reaches an editor's port can act as the user. */
export function isEditor(commandLine: string): boolean {
  return EDITOR.test(commandLine);
}
