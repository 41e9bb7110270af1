import { Emitter } from '../emitter.ts';

/** Fires with a sentence for the user, once for each shell whose profile failed or hung. */
export const profileSkipped = new Emitter<string>();
