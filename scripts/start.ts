// Usage: npm start [-- FOLDER]
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { openEditor } from './lib/open-editor.ts';
import { CACHE, main, ROOT } from './lib/project.ts';

/** Without these, a new profile opens with VS Code's own chat beside ours. */
const FIRST_SETTINGS = {
  'chat.disableAIFeatures': true,
  'workbench.startupEditor': 'none',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
};

async function seedSettings(file: string): Promise<void> {
  if (existsSync(file)) return;
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, JSON.stringify(FIRST_SETTINGS, null, 2));
}

await main(async () => {
  const folder = resolve(process.env.INIT_CWD ?? ROOT, process.argv[2] ?? '.');
  if (!existsSync(folder)) throw new Error(`${folder} does not exist. Name a folder to open: npm start -- FOLDER`);
  const profile = join(CACHE, 'profile');
  await seedSettings(join(profile, 'data/User/settings.json'));
  await openEditor(folder, profile);
});
