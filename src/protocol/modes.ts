export const MODES = ['plan', 'default', 'accept_edits', 'auto', 'bypass_permissions'] as const;
export type Mode = (typeof MODES)[number];

export function isMode(value: unknown): value is Mode {
  return MODES.includes(value as Mode);
}

/** Ids of the session config options that the GLM agent offers. */
export type ConfigId = 'mode' | 'model' | 'thought_level';
