import { closeSync, openSync, readSync } from 'node:fs';
import { statsOf } from '../../system/control-files.ts';

/** SQLite's and DuckDB's. With a journal from another moment, a database is corrupt. */
const JOURNALS = ['-wal', '-shm', '-journal', '.wal'];
const NAMED = /\.(db3?|sqlite3?|duckdb|mdb|accdb|rdb|aof|realm)$/i;
const HEADER = Buffer.from('SQLite format 3\0');

/** The database that a journal of this name belongs to, and any other path as it is. */
export function databaseOf(path: string): string {
  const ending = JOURNALS.find((each) => path.endsWith(each));
  return ending ? path.slice(0, -ending.length) : path;
}

/** The database first. */
export function filesOfDatabase(database: string): string[] {
  return [database, ...JOURNALS.map((ending) => database + ending)];
}

/** An index of the log, which every reader rewrites and SQLite makes again. */
export function isSharedMemory(path: string): boolean {
  return path.endsWith('-shm');
}

/** Whether this is a database or one of its journals. `start` spares reading the file. */
export function isPartOfDatabase(path: string, start?: Buffer): boolean {
  const database = databaseOf(path);
  if (NAMED.test(database)) return true;
  const head = (database === path && start) || readHead(database);
  return HEADER.equals(head.subarray(0, HEADER.length));
}

function readHead(path: string): Buffer {
  const head = Buffer.alloc(HEADER.length);
  try {
    if (!statsOf(path)?.isFile()) return head;
    const file = openSync(path, 'r');
    try {
      readSync(file, head);
    } finally {
      closeSync(file);
    }
  } catch {
    // What cannot be read is not saved either.
  }
  return head;
}
