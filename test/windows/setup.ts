import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from '../../scripts/build.ts';
import { DRIVE_C, installWine, startWine } from '../../scripts/lib/wine.ts';

/** Builds the CLI into `C:\glm-agent`. */
export default async function setup() {
  await installWine();
  const out = join(DRIVE_C, 'glm-agent');
  await rm(join(DRIVE_C, 'scratch'), { recursive: true, force: true });
  await build({ out, only: 'host' });
  await writeFile(join(out, 'package.json'), '{ "type": "module" }');
  return startWine();
}
