import { readdirSync, readFileSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { homeFolder, stateFolder } from '../../system/folders.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { isMissing } from '../../system/text/disk.ts';
import { writePrivately } from '../files/private-file.ts';

const VERSION = 1;
const ID = /^[\w-]{1,30}-[\da-f]{8}$/;

const schema = z.object({
  version: z.literal(VERSION),
  /** Also the name of its folder. */
  id: z.string().regex(ID),
  /** The folder that the user had open, spelled as they opened it. */
  project: z.string(),
  /** The real paths of the top of the user's checkout, and of the worktree. */
  checkout: z.string(),
  folder: z.string(),
  /** From either top down to the project. */
  prefix: z.string(),
  branch: z.string(),
  commit: z.string().regex(/^[\da-f]+$/),
  /** What the checkout had and the worktree did not get. */
  leftOut: z.array(z.string()),
  chat: z.object({ agentId: z.string(), sessionId: z.string() }).optional(),
  /** Its chat was deleted, and the user chose to keep it. */
  kept: z.boolean().optional(),
  /** The record stays for as long as its chat, which it keeps in the project's history. */
  removed: z.boolean().optional(),
  /** It was removed because its run had changed nothing, so a further run gets a new one. */
  unused: z.boolean().optional(),
  /** Of a fork, the worktree that it began as. */
  parent: z.string().optional(),
});

/** `docs/worktrees.md` describes it. */
export type WorktreeRecord = Omit<z.infer<typeof schema>, 'version'>;

/** Not in the state folder, which a sandbox hides and the file tools guard. */
export function worktreesFolder(env: Env): string {
  return join(env.XDG_DATA_HOME || join(homeFolder(env), '.local', 'share'), 'glm-agent', 'worktrees');
}

/** What we keep about a worktree. It is out of the chat's reach, since it decides whose rules apply. */
export function storeOf(env: Env, id: string): string {
  return join(stateFolder(env), 'worktrees', id);
}

export function saveRecord(env: Env, record: WorktreeRecord): void {
  writePrivately(join(storeOf(env, record.id), 'record.json'), JSON.stringify({ version: VERSION, ...record }));
}

/** Throws for a record that is damaged or from a newer version. */
export function readRecord(env: Env, id: string): WorktreeRecord | undefined {
  if (!ID.test(id)) return undefined;
  const path = join(storeOf(env, id), 'record.json');
  try {
    const record = schema.parse(JSON.parse(readFileSync(path, 'utf8')));
    if (record.id === id && basename(record.folder) === id) return record;
  } catch (error) {
    if (isMissing(error)) return undefined;
  }
  throw new Error(t('{0} is damaged or from a newer version. Update GLM Agent, or mend that file.', path));
}

export function recordIds(env: Env): string[] {
  try {
    return readdirSync(storeOf(env, ''));
  } catch {
    return [];
  }
}

/** Undefined also for a record that cannot be read. */
export function readableRecord(env: Env, id: string): WorktreeRecord | undefined {
  try {
    return readRecord(env, id);
  } catch {
    return undefined;
  }
}

/** The project's folder in the worktree. */
export function cwdOf({ folder, prefix }: WorktreeRecord): string {
  return resolve(folder, prefix);
}

/** The worktree's twin of a path in the checkout. Undefined for any other path. */
export function inWorktree(record: WorktreeRecord, path: string): string | undefined {
  if (isInside(record.project, path)) return join(cwdOf(record), relative(record.project, path));
  return isInside(record.checkout, path) ? join(record.folder, relative(record.checkout, path)) : undefined;
}

/** The checkout's twin of a path in a worktree of ours, and any other path as it is. Rules and history go by this. */
export function inProject(env: Env, path: string): string {
  for (const folder of [path, ...foldersAbove(path)]) {
    const record = readableRecord(env, basename(folder));
    if (!record || !isInside(record.folder, path)) continue;
    const [from, to] = isInside(cwdOf(record), path)
      ? [cwdOf(record), record.project]
      : [record.folder, record.checkout];
    return join(to, relative(from, path));
  }
  return path;
}
