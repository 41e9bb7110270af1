import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

const OPEN = "import os, sqlite3, sys; db = sqlite3.connect('dev.db', isolation_level=None)";

/** A shell line that runs SQL on `dev.db` and exits without closing it, which leaves its log behind. */
export const sqlLine = (sql: string) => `python3 -c "${OPEN}; db.executescript('${sql}'); os._exit(0)"`;

/** 3 MB, with one more row in its log. */
export const MAKE_DATABASE = sqlLine(
  'pragma journal_mode=wal; create table t(x); insert into t values(zeroblob(3000000)); pragma wal_checkpoint(truncate); insert into t values(1)',
);

/** What SQLite says of the database's health, and its number of rows. */
export function checkDatabase(cwd: string) {
  const script = `${OPEN}; print(*(db.execute(q).fetchone()[0] for q in ['pragma integrity_check', 'select count(*) from t']))`;
  return execFileSync('python3', ['-c', script], { cwd, encoding: 'utf8' }).trim();
}

/** A program of the user's that keeps `dev.db` open, and adds a row when asked. */
export async function startDatabaseServer(cwd: string) {
  const script = `${OPEN}\nfor sql in sys.stdin: db.execute(sql).fetchall(); print('done', flush=True)`;
  const child = spawn('python3', ['-c', script], { cwd, stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  onTestFinished(() => void child.kill('SIGKILL'));
  async function ask(sql: string) {
    child.stdin.write(`${sql}\n`);
    await Promise.race([once(child.stdout, 'data'), exited.then(() => Promise.reject(new Error(`Failed: ${sql}`)))]);
  }
  await ask('select count(*) from t');
  return { insert: () => ask('insert into t values(2)'), stop: () => (child.stdin.end(), exited) };
}
