import { t } from '@vscode/l10n';
import type { Bisected, CopyCommand, ProofRequest, Proved } from '../../protocol/proof.ts';
import { isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import type { ChatFolders } from '../chat-folders.ts';
import { type Step, stepsOf } from '../checkpoints/differences.ts';
import { ofType, type Operation } from '../checkpoints/entries.ts';
import { sinceMessage } from '../checkpoints/history.ts';
import type { Undo } from '../checkpoints/undo.ts';
import type { SharedParts } from '../shared-parts.ts';
import type { Blobs } from '../store/blobs.ts';
import { whileWriting } from '../store/lock.ts';
import { prove } from './proof.ts';
import { type CopyOptions, inCopies, type RunInCopy } from './state-copy.ts';

export interface TrialsOptions {
  env: Env;
  parts: SharedParts;
  undo: Undo;
  blobs: Blobs;
  folders: ChatFolders;
}

/** Runs a command in other states of one chat's history. */
export class Trials {
  readonly #options: TrialsOptions;
  readonly #root: string;

  constructor(options: TrialsOptions) {
    this.#options = options;
    this.#root = options.folders.real[0] ?? '';
  }

  /** Null where nothing has changed since that message. */
  async prove(request: ProofRequest, signal: AbortSignal): Promise<Proved | null> {
    const { since, permitted } = request;
    const command = { command: request.command, confined: true, seconds: 0, ...permitted };
    const { undo, folders } = this.#options;
    const stretch = sinceMessage(await undo.entries(), since);
    if (!stretch || stretch.some((entry) => entry.type === 'caveat' && entry.about === 'unwatched')) throw notWatched();
    return this.#withCopies(command, signal, async (options) => {
      const back = await this.#stepsBack(stretch.filter(ofType('operation')));
      if (back.length === 0) return null;
      const { proof, ...rest } = await prove(options, request, back);
      return { proof: { ...proof, changedTests: proof.changedTests.map((path) => folders.shown(path)) }, ...rest };
    });
  }

  /** Finds a step before which the command passes, and after which it fails. */
  async bisect(command: CopyCommand, signal: AbortSignal): Promise<Bisected> {
    const { undo } = this.#options;
    const operations = (await undo.entries())
      .filter(ofType('operation'))
      .filter(({ changes }) => changes.some(({ before, after }) => (before ?? after)?.kind !== 'unkept'));
    if (operations.length === 0) return { outcome: 'no_steps' };
    return this.#withCopies(command, signal, (options) =>
      inCopies(options, async (run): Promise<Bisected> => {
        let runs = 0;
        const runAfter = async (steps: number): Promise<RunInCopy> => {
          runs++;
          return run(new Map((await this.#stepsBack(operations.slice(steps))).map(({ path, to }) => [path, to])));
        };
        let [good, bad, failure] = [0, operations.length, await runAfter(operations.length)];
        if (failure.passed) return { outcome: 'passes' };
        const start = await runAfter(0);
        if (!start.passed) return { outcome: 'failed_before', output: start.output };
        while (bad - good > 1) {
          const middle = Math.floor((good + bad) / 2);
          const result = await runAfter(middle);
          if (result.passed) good = middle;
          else [bad, failure] = [middle, result];
        }
        const step = (await undo.timeline()).rows.find(({ id }) => id === operations[bad - 1]!.id)!;
        return { outcome: 'found', step, number: bad, steps: operations.length, runs, output: failure.output };
      }),
    );
  }

  /** The user's own lines stay, as in a restore. */
  async #stepsBack(operations: Operation[]): Promise<Step[]> {
    const { undo, folders } = this.#options;
    const steps = stepsOf((await undo.planner.plan(operations)).differences, (_, { to }) => to);
    const elsewhere = steps.find(
      ({ path }) => !isInside(this.#root, path) && folders.real.some((root) => isInside(root, path)),
    );
    if (elsewhere) throw new Error(t('{0} has changed too, and a copy holds the first folder alone.', elsewhere.path));
    return steps.filter(({ path }) => isInside(this.#root, path));
  }

  /** No sweep runs meanwhile, since a merged file is in the store and in no journal. */
  #withCopies<Result>(
    command: CopyCommand,
    signal: AbortSignal,
    work: (options: CopyOptions) => Promise<Result>,
  ): Promise<Result> {
    const { env, parts, blobs } = this.#options;
    return whileWriting(parts.sessions, async () => {
      const unsaved = await parts.observer.unsaved(this.#root);
      if (!unsaved) throw notWatched();
      return work({ ...command, env, root: this.#root, unsaved, blobs, commands: parts.commands, signal });
    });
  }
}

function notWatched(): Error {
  return new Error(t('Undo did not watch every command in this folder, so its earlier states are not known.'));
}
