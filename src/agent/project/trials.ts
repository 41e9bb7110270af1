import type { Bisected, CopyCommand, ProofRequest, Proved } from '../../protocol/proof.ts';
import type { ClientLink } from './client-link.ts';
import type { LocalProject } from './local-project.ts';

/** Runs a command in copies of the project's other states. An abort settles once the copy is gone. */
export interface Trials {
  /** Null where the task has changed nothing. */
  prove(request: ProofRequest, signal: AbortSignal): Promise<Proved | null>;
  bisect(command: CopyCommand, signal: AbortSignal): Promise<Bisected>;
}

/** They are the business of whoever keeps the history. Undefined where nobody does. */
export function findTrials(client: ClientLink, checkpoints: LocalProject | undefined): Trials | undefined {
  if (checkpoints)
    return {
      prove: async (request, signal) => (await (await checkpoints.chat()).trials()).prove(request, signal),
      bisect: async (command, signal) => (await (await checkpoints.chat()).trials()).bisect(command, signal),
    };
  if (!client.offers('_glm/copies/prove')) return undefined;
  return {
    prove: async (request, signal) => (await client.request('_glm/copies/prove', request, signal)).proved,
    bisect: (command, signal) => client.request('_glm/copies/bisect', command, signal),
  };
}
