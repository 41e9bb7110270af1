import { readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { newOwnerTag, ownerLives } from '../../system/process/owner.ts';

const STAGED = /^\.glm-agent\.(.+)\.tmp$/;

/** Where new bytes wait in `folder` until they take a file's place. */
export function stagingPath(folder: string): string {
  return join(folder, `.glm-agent.${newOwnerTag()}.tmp`);
}

export function isStaged(name: string): boolean {
  return STAGED.test(name);
}

/** Removes what a killed process left staged in a folder. */
export function sweepStaged(folder: string): void {
  try {
    for (const name of readdirSync(folder)) sweepIfAbandoned(join(folder, name));
  } catch {
    // The folder has gone, or is not ours to clean.
  }
}

function sweepIfAbandoned(path: string): void {
  const tag = STAGED.exec(basename(path))?.[1];
  if (tag && !ownerLives(tag, path)) rmSync(path, { force: true });
}
