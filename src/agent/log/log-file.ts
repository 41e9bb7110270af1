import { closeSync, fstatSync, fsyncSync, ftruncateSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import { type ChatRecord, LOG_VERSION, recordSchema } from './records.ts';
import { StoreError } from './store-error.ts';

export const MAX_LOG_BYTES = 1024 ** 3;
const NEWLINE = 0x0a;

export interface LogContent {
  records: ChatRecord[];
  /** Unreadable lines that the user has not been told of. */
  damaged: number;
  bytes: number;
}

export async function readLog(path: string): Promise<LogContent> {
  if ((await stat(path)).size > MAX_LOG_BYTES) {
    throw new StoreError(t('The chat in {0} is larger than 1 GB and cannot be opened. Start a new chat.', path));
  }
  return parseLog(await readFile(path));
}

/** A damaged line costs that line only. */
export function parseLog(content: Buffer): LogContent {
  const records: ChatRecord[] = [];
  let damaged = 0;
  for (let start = 0; start < content.length;) {
    const found = content.indexOf(NEWLINE, start);
    const end = found < 0 ? content.length : found;
    const line = content.toString('utf8', start, end).trim();
    start = end + 1;
    if (!line) continue;
    const record = parseRecord(line);
    if (record) records.push(record);
    else damaged++;
    if (record?.type === 'mended') damaged = 0;
  }
  return { records, damaged, bytes: content.length };
}

function parseRecord(line: string): ChatRecord | undefined {
  if (!line.startsWith('{') || !line.endsWith('}')) return undefined;
  let value: { type?: unknown; version?: unknown };
  try {
    value = JSON.parse(line) as typeof value;
  } catch {
    return undefined;
  }
  if (value.type === 'chat' && Number(value.version) > LOG_VERSION) {
    throw new StoreError(t('This chat was saved by a newer GLM Agent. Update to open it.'));
  }
  return recordSchema.safeParse(value).data;
}

export function logSize(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.size;
}

/**
 * Adds all the records or none, and returns the new size. It is synchronous so that records keep their order and are
 * with the system before whatever they announce.
 */
export function appendToLog(path: string, records: readonly ChatRecord[], expectedBytes: number): number {
  const file = openSync(path, 'a+', 0o600);
  try {
    const { size } = fstatSync(file);
    if (size !== expectedBytes) {
      throw new StoreError(t('Another window changed this chat just now. Retry to go on from there.'));
    }
    const last = Buffer.of(NEWLINE);
    if (size > 0) readSync(file, last, 0, 1, size - 1);
    const lines = records.map((record) => `${JSON.stringify(record)}\n`).join('');
    const bytes = Buffer.from(last[0] === NEWLINE ? lines : `\n${lines}`);
    if (size + bytes.length > MAX_LOG_BYTES) throw new StoreError(t('This chat has reached 1 GB. Start a new chat.'));
    try {
      writeFileSync(file, bytes);
    } catch (error) {
      cutBack(path, size);
      throw error;
    }
    return size + bytes.length;
  } finally {
    closeSync(file);
  }
}

/** Guards against a power cut. A kill needs no such guard. */
export function flushLog(path: string): void {
  withWritable(path, fsyncSync);
}

function cutBack(path: string, size: number): void {
  withWritable(path, (file) => ftruncateSync(file, size));
}

// Windows cannot truncate through a handle that was opened to append.
function withWritable(path: string, act: (file: number) => void): void {
  let file: number | undefined;
  try {
    file = openSync(path, 'r+');
    act(file);
  } catch {
    // Both callers are precautions: the reader copes with a torn record.
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
