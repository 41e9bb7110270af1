/** What a command asks for beyond the sandbox. */
export type Access = 'network' | 'full';

/** How a command is confined: with a question for each host, or with the whole network. */
export type Confinement = 'offline' | 'online';

export interface WorkingSandbox {
  works: true;
  system?: 'linux' | 'macos';
  /** The real path of the folder that confined commands know as `/tmp`. */
  temporary?: string;
}

/** `reason` is a sentence for the user that says why there is none, and how to get one. */
export type SandboxStatus = WorkingSandbox | { works: false; reason: string };

/** A real path that a confined command cannot write, or cannot reach at all. */
export interface Blocked {
  path: string;
  /** `outside`, `control`, `private`, `socket`, or for a rule of the user's `forbidden` or `asks`. Anything else is the `GapReason` why undo could not save it. */
  why: string;
  /** A sentence that names that rule and its file. */
  rule?: string;
}

export interface Target {
  /** In lower case, and `localhost` for this machine by any name. */
  host: string;
  port: number;
}

/** What a running command waits for. */
export type Wanted =
  | ({ kind: 'host'; /** It is one of the package registries. */ registry: boolean } & Target)
  /** Git has not begun, because it would change these paths. */
  | { kind: 'git'; line: string; paths: Blocked[] };

/** `terminalId` is unset where it cannot be told which of the chat's commands waits. */
export type SandboxRequest = Wanted & { id: string; terminalId?: string };

/** What the sandbox kept one command from doing. */
export interface Refused {
  paths: Blocked[];
  /** It tried the network without the proxy. */
  direct: boolean;
  /** It could not listen, and programs outside the sandbox have these ports. */
  takenPorts: number[];
}

/** A port on which a confined command listens. */
export interface Server {
  port: number;
  /** Its port on the user's loopback, which is another if that one was taken. */
  opensAt: number;
}

/** Secrets that the user has let one command's output show. */
export interface Revealed {
  files: string[];
  /** `*` stands for all. */
  variables: string[];
}

/** In a list of hosts, it stands for all package registries. */
export const REGISTRIES = 'registries';

/** The host of a URL, as a `Target` has it. */
export function hostOf({ hostname }: URL): string {
  const host = hostname.replace(/\.$/, '');
  return /^(localhost|.+\.localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1?\])$/.test(host) ? 'localhost' : host;
}

/** Reads `HOST` or `HOST:PORT`. Undefined for anything else. */
export function parseHost(text: string): { host: string; port?: number } | undefined {
  const [, name, digits] = /^([\p{L}\p{N}_.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/iu.exec(text) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  if (!name || !URL.canParse(`http://${name}`) || (port !== undefined && (port < 1 || port > 65_535))) return undefined;
  return { host: hostOf(new URL(`http://${name}`)), port };
}

/** As a question names it, a rule saves it and `--allow-host` takes it. */
export function nameOf({ host, port }: Target): string {
  return host !== 'localhost' && (port === 80 || port === 443) ? host : `${host}:${port}`;
}

/** An entry with no port stands for every port of its host. */
export function allowsHost(entry: string, wanted: Target & { registry: boolean }): boolean {
  if (entry === REGISTRIES) return wanted.registry;
  const allowed = parseHost(entry);
  return allowed?.host === wanted.host && (allowed.port ?? wanted.port) === wanted.port;
}
