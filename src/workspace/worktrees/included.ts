import { constants } from 'node:fs';
import { copyFile, lstat, mkdir, readlink, symlink } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { t } from '@vscode/l10n';
import type { Env } from '../../system/process/process-tree.ts';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';
import { missingDependencies } from '../copies/dependencies.ts';
import { Git } from '../git/git.ts';
import { isReadable } from './base.ts';

const INCLUDE_FILE = '.worktreeinclude';
const MAX_INCLUDED = { files: 200_000, gigabytes: 4 };
/** The project's rules, skills, hooks and servers count in a worktree even where Git ignores them. */
const INSTRUCTIONS = `AGENTS.md CLAUDE.md CLAUDE.local.md .agents .claude .cursor/rules .cursorrules .clinerules
  .github/instructions .github/copilot-instructions.md .mcp.json .vscode/mcp.json`.split(/\s+/);

/** Untracked files that `.worktreeinclude` names, at the top or in the project's folder, and ignored instructions. */
export async function copyIncluded(env: Env, source: string, folder: string, prefix: string): Promise<void> {
  const git = new Git(env, source);
  const places = [...new Set(['', prefix])];
  const list = (...args: string[]): Promise<string[]> => git.names('ls-files', '-z', '--others', '--ignored', ...args);
  const instructions = places.flatMap((place) => INSTRUCTIONS.map((name) => `:(literal)${place}${name}`));
  const names = await list('--exclude-standard', '--', ...instructions);
  const patterns = (await Promise.all(places.map((place) => readPatterns(source, place)))).filter((each) => !!each);
  if (patterns.length > 0) {
    // Those come later, with their links mended.
    const dependencies = (await missingDependencies({ source, copy: folder })).map(
      (name) => `:(exclude,literal)${name.replaceAll(sep, '/')}`,
    );
    names.push(...(await list(`--exclude-per-directory=${INCLUDE_FILE}`, ...patterns.flat(), '--', ...dependencies)));
  }
  await copyAll(names.filter(isReadable), source, folder);
}

/** Undefined where there is no list. Git reads one in UTF-8 itself, and gets any other as options. */
async function readPatterns(source: string, place: string): Promise<string[] | undefined> {
  const bytes = await readBytes(join(source, place, INCLUDE_FILE));
  if (!bytes) return undefined;
  const { text } = await decodeText(bytes);
  if (bytes.toString().replace(/^\uFEFF|\r/g, '') === text.replaceAll('\r', '')) return [];
  const lines = text.split(/\r?\n/).filter((line) => line.trim() && !line.startsWith('#'));
  return lines.map((line) => {
    const [, not, pattern = ''] = /^(!?)(.*?)\s*$/.exec(line)!;
    const isAnchored = pattern.slice(0, -1).includes('/');
    const top = place.replace(/[*?[\\]/g, '\\$&');
    return `--exclude=${not}/${top}${isAnchored ? pattern.replace(/^\//, '') : `**/${pattern}`}`;
  });
}

async function copyAll(names: string[], source: string, folder: string): Promise<void> {
  const { files, gigabytes } = MAX_INCLUDED;
  let bytes = 0;
  for (const name of names) {
    const [from, to] = [join(source, name), join(folder, name)];
    const stats = await lstat(from).catch(() => undefined);
    if (!stats || (await lstat(to).catch(() => undefined))) continue;
    bytes += stats.size;
    if (names.length > files || bytes > gigabytes * 2 ** 30)
      throw new Error(t('.worktreeinclude names over {0} files or {1} GB. Make it name less.', files, gigabytes));
    await mkdir(dirname(to), { recursive: true });
    if (stats.isSymbolicLink()) await symlink(await readlink(from), to);
    else if (stats.isFile()) await copyFile(from, to, constants.COPYFILE_FICLONE);
  }
}
