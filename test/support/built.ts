// Started from source, a program strips the types of hundreds of files first. So the unit tests build theirs once.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const PROGRAMS = ['impatient-cli', 'window-process', 'mcp-fixture', 'stdio-agent-fixture'] as const;

const sourceOf = (name: string) => join(import.meta.dirname, `${name}.ts`);

/** The file that starts one of the programs in this folder. */
export function supportProgram(name: (typeof PROGRAMS)[number]): string {
  return process.env.GLM_TEST_BUILT ? join(builtDist(), `${name}.js`) : sourceOf(name);
}

/** The product's own build, without the panel. */
export const builtDist = () => join(process.env.GLM_TEST_BUILT, 'dist');

/** Vitest calls it before the first test. */
export async function setup() {
  const { build } = await import('../../scripts/build.ts');
  const folder = await mkdtemp(join(tmpdir(), 'glm-agent-built-'));
  await writeFile(join(folder, 'package.json'), '{ "type": "module" }');
  await build({ out: join(folder, 'dist'), only: 'host', programs: PROGRAMS.map(sourceOf) });
  process.env.GLM_TEST_BUILT = folder;
  return () => rm(folder, { recursive: true });
}
