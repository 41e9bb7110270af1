// Usage: npm start [-- FOLDER]
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { openEditor } from './lib/open-editor.ts';
import { CACHE, main, ROOT } from './lib/project.ts';

await main(async () => {
  const folder = resolve(process.env.INIT_CWD ?? ROOT, process.argv[2] ?? '.');
  if (!existsSync(folder)) throw new Error(`${folder} does not exist. Name a folder to open: npm start -- FOLDER`);
  await openEditor(folder, join(CACHE, 'profile'));
});
