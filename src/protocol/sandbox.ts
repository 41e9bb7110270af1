/** What a command asks for beyond the sandbox. */
export type Access = 'network' | 'full';

/** How a command is confined: with no network, or with it. */
export type Confinement = 'offline' | 'online';

/** `reason` is a sentence for the user that says why there is none, and how to get one. */
export type SandboxStatus = { works: true } | { works: false; reason: string };
