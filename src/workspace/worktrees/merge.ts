import { isAscii, isUtf8 } from 'node:buffer';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../../system/process/process-tree.ts';
import { decodeText, TextFileError } from '../../system/text/decode.ts';
import { encodeEdit } from '../../system/text/encode.ts';
import { toLf } from '../../system/text/lines.ts';
import { Git } from './git.ts';

const LABELS = ['checkout', 'base', 'worktree'];
const MAX_CONFLICT_CODE = 127;

export interface Merged {
  bytes: Buffer;
  /** It has both sides of some lines, between conflict markers. */
  marked: boolean;
}

type Versions = [ours: Buffer, base: Buffer, theirs: Buffer];

/** Both changes in one file, in the encoding and line endings of `ours`. Undefined for what is not text. */
export async function mergeFile(
  env: Env,
  versions: Versions,
  encoding: string | undefined,
): Promise<Merged | undefined> {
  try {
    const texts = await Promise.all(versions.map(async (bytes) => (await decodeText(bytes, encoding)).text));
    if (areAlike(versions)) return await mergeLines(env, versions);
    const merged = await mergeLines(
      env,
      texts.map((text) => Buffer.from(toLf(text))),
    );
    return merged && { ...merged, bytes: await encodeEdit(versions[0], merged.bytes.toString(), encoding) };
  } catch (error) {
    if (error instanceof TextFileError) return undefined;
    throw error;
  }
}

/** Whether their lines can be mixed as bytes, which needs no guess at an encoding. */
function areAlike(versions: Buffer[]): boolean {
  const endings = versions.filter((bytes) => bytes.includes('\n')).map((bytes) => bytes.includes('\r\n'));
  const encodings = versions.filter((bytes) => !isAscii(bytes)).map((bytes) => isUtf8(bytes));
  return !versions.some((bytes) => bytes.includes(0)) && new Set(endings).size <= 1 && new Set(encodings).size <= 1;
}

async function mergeLines(env: Env, versions: Buffer[]): Promise<Merged | undefined> {
  const scratch = await mkdtemp(join(tmpdir(), 'glm-agent-merge-'));
  try {
    await Promise.all(versions.map((bytes, index) => writeFile(join(scratch, LABELS[index]!), bytes)));
    // Its exit code is the number of conflicts, and the files' names become the markers' labels.
    const { code, output } = await new Git(env, scratch).run(['merge-file', '--stdout', ...LABELS]);
    return code >= 0 && code <= MAX_CONFLICT_CODE ? { bytes: output, marked: code > 0 } : undefined;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
