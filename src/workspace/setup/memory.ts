import { appendFile, mkdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { configFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';
import { TextFile } from '../files/text-file.ts';
import { NO_BUFFERS } from '../ports.ts';
import { inProject } from '../worktrees/records.ts';
import { projectKey } from './rule-store.ts';

const MAX_LINE_CHARS = 4000;
/** Below the size at which a file of rules is skipped. */
const MAX_BYTES = 100 * 1024;
const HEADER = /^<!-- GLM Agent memory, version \d+[^]*?-->/;

/** The Markdown file of what the user has had remembered for a project. Its worktrees share it. */
export function memoryFile(env: Env, root: string): string {
  const project = inProject(env, resolve(root));
  const name = basename(project)
    .replace(/[^\p{L}\p{N}_-]/gu, '')
    .slice(0, 30);
  return join(configFolder(env), 'memory', `${name}-${projectKey(project)}.md`);
}

export function withoutMemoryHeader(text: string): string {
  return text.replace(HEADER, '').trim();
}

/** Makes the file if there is none. */
export async function openMemory(env: Env, root: string): Promise<string> {
  const path = memoryFile(env, root);
  const header = '<!-- GLM Agent memory, version 1. What stands below joins every chat of this project. -->\n\n';
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  if (!(await readBytes(path))) await appendFile(path, header, { mode: 0o600 });
  return path;
}

/** False where the file has that line already. */
export async function remember(env: Env, root: string, text: string): Promise<boolean> {
  if (text.length > MAX_LINE_CHARS)
    throw new Error(t('That is more than {0} characters. Shorten it, or put it in AGENTS.md.', MAX_LINE_CHARS));
  const path = await openMemory(env, root);
  const bytes = (await readBytes(path))!;
  if (bytes.length > MAX_BYTES) throw new Error(t('{0} is larger than 100 KB. Remove some lines from it.', path));
  const before = (await decodeText(bytes)).text.replaceAll('\r\n', '\n').replace(/(?<=[^\n])$/, '\n');
  const line = `- ${text.replace(/\r?\n/g, '\n  ')}\n`;
  if (`\n${before}`.includes(`\n${line}`)) return false;
  // The user may have saved it in any encoding.
  const file = await TextFile.read(path, NO_BUFFERS);
  await file.replace(await file.encode(before + line));
  return true;
}
