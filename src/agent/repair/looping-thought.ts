import { t } from '@vscode/l10n';
import { ServiceError } from '../../glm/service-error.ts';

const TAIL_CHARS = 8000;
const PROBE_CHARS = 200;
const MIN_REPEATS = 8;

/** Thrown from the stream to end it: left alone, such a thought runs to the output limit on the user's quota. */
export class LoopingThought extends ServiceError {
  constructor() {
    super(
      'model',
      t('The reasoning of the model keeps repeating itself. Rephrase the request, or choose another model.'),
    );
  }
}

/** Whether the thought, which has just grown by `added` characters, ends in one passage repeated over and over. */
export function isLooping(thought: string, added: number): boolean {
  const grewPastCheckpoint = thought.length % (TAIL_CHARS / 2) < added;
  if (thought.length < TAIL_CHARS || !grewPastCheckpoint) return false;
  const tail = thought.slice(-TAIL_CHARS);
  const probeAt = TAIL_CHARS - PROBE_CHARS;
  const period = probeAt - tail.lastIndexOf(tail.slice(probeAt), probeAt - 1);
  return period <= TAIL_CHARS / MIN_REPEATS && tail.slice(period) === tail.slice(0, -period);
}
