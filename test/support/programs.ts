import { findOnPath } from '../../scripts/lib/project.ts';

/** A test that needs a program fails without it, and says how to get it. */
export function needProgram(name: string): string {
  const path = findOnPath(name);
  if (!path) throw new Error(`This test needs ${name}. Install it, or run "npm test" as root on Debian, which does.`);
  return path;
}
