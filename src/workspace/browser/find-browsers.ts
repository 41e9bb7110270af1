import { t } from '@vscode/l10n';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { homeFolder } from '../../system/folders.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { variable } from '../../system/process/variables.ts';

const ON_PATH = ['google-chrome', 'google-chrome-stable', 'microsoft-edge', 'chromium', 'chromium-browser'];
const ON_WINDOWS = [
  'Google/Chrome/Application/chrome',
  'Microsoft/Edge/Application/msedge',
  'Chromium/Application/chrome',
];
const ON_MACOS = ['Google Chrome', 'Microsoft Edge', 'Chromium'];

/** The browsers that the user has, the best first. Throws where there is none. */
export async function findBrowsers(env: Env): Promise<string[]> {
  const named = variable(env, 'CHROME_PATH');
  const paths = await Promise.all((named ? [named] : await usualPlaces(env)).map((each) => findProgram(each, env)));
  const found = [...new Set(paths.flatMap((path) => path ?? []))];
  if (found.length > 0) return found;
  if (named) throw new Error(t('CHROME_PATH names {0}, which is no program. Correct it or unset it.', named));
  throw new Error(
    t(
      'No Chrome, Edge or Chromium was found on the machine that has the project. Install one, for example with "sudo apt install chromium" or "npx playwright install chromium", or name its program in CHROME_PATH.',
    ),
  );
}

async function usualPlaces(env: Env): Promise<string[]> {
  if (process.platform === 'win32') {
    const folders = ['ProgramFiles', 'ProgramFiles(x86)', 'LOCALAPPDATA'].flatMap((name) => variable(env, name) ?? []);
    return ON_WINDOWS.flatMap((program) => folders.map((folder) => join(folder, program)));
  }
  if (process.platform === 'darwin') {
    const folders = ['/Applications', join(homeFolder(env), 'Applications')];
    return ON_MACOS.flatMap((name) => folders.map((folder) => join(folder, `${name}.app/Contents/MacOS`, name)));
  }
  return [...ON_PATH, ...(await fromPlaywright(env))];
}

/** On a server where the user is not root, that is the usual way to have one. */
async function fromPlaywright(env: Env): Promise<string[]> {
  const cache = join(env.XDG_CACHE_HOME || join(homeFolder(env), '.cache'), 'ms-playwright');
  const builds = (await readdir(cache).catch(() => [])).filter((name) => /^chromium-\d+$/.test(name));
  const newestFirst = builds.toSorted((a, b) => b.localeCompare(a, 'en', { numeric: true }));
  return newestFirst.flatMap((build) =>
    ['chrome-linux64', 'chrome-linux'].map((each) => join(cache, build, each, 'chrome')),
  );
}
