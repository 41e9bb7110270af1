// Usage: node scripts/package.ts
import { createVSIX } from '@vscode/vsce';
import { cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from './build.ts';
import { main, ROOT } from './lib/project.ts';

export const VSIX = join(ROOT, 'glm-agent.vsix');

/** Builds into a folder of its own, so that no stale file ships and no other build is disturbed. */
export async function packageExtension(vsix: string): Promise<void> {
  const stage = await mkdtemp(join(tmpdir(), 'glm-agent-package-'));
  try {
    const manifest = JSON.parse(await readFile(join(ROOT, 'package.json'), 'utf8'));
    for (const key of ['bin', 'scripts', 'allowScripts', 'overrides', 'devDependencies']) delete manifest[key];
    await writeFile(join(stage, 'package.json'), JSON.stringify(manifest));
    for (const file of manifest.files) {
      if (file === 'dist') await build({ out: join(stage, file), cli: false });
      else await cp(join(ROOT, file), join(stage, file), { recursive: true });
    }
    await writeFile(join(stage, 'README.md'), withoutLocalLinks(await readFile(join(ROOT, 'README.md'), 'utf8')));
    await createVSIX({
      cwd: stage,
      packagePath: vsix,
      dependencies: false,
      allowMissingRepository: true,
      rewriteRelativeLinks: false,
    });
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

/** The extension's page in VS Code can follow no link into the repository, and show none of its pictures. */
function withoutLocalLinks(markdown: string): string {
  return markdown.replace(/^!\[.*\n/gm, '').replace(/\[([^\]]+)\]\((?!https:)[^)]+\)/g, '$1');
}

if (import.meta.main) {
  await main(async () => {
    await build();
    await packageExtension(VSIX);
  });
}
