import { headOf } from '../../../system/text/cut.ts';

const NUMBER = /^\d+\|/;
const PAGE_ENDING = /^\[Lines? \d+(-\d+)? of \d+.* Continue with offset \d+.*\]$/;
const TABLE_FILE = /\.(psv|csv|tsv|dat|tbl|unl)$/i;

/** Throws if `written`, which goes into a file that holds `oldText`, was copied from `read_file` with what that adds. */
export function checkForLineNumbers(written: string, oldText: string, name: string): void {
  const lines = written.split('\n').filter((line) => line.trim());
  if (!lines.some((line) => NUMBER.test(line) || PAGE_ENDING.test(line))) return;
  const old = new Set(oldText.split('\n'));
  const added = lines.filter((line) => !old.has(line));
  const numbered = added.filter((line) => NUMBER.test(line));
  const repeatsOldLine = numbered.some((line) => {
    const bare = line.replace(NUMBER, '');
    return bare.trim() && old.has(bare);
  });
  const isData = TABLE_FILE.test(name) || [...old].some((line) => NUMBER.test(line)) || isTable(numbered);
  const isListing = !isData && numbered.length >= Math.max(2, 0.8 * added.length) && countsUp(numbered);
  const copied = repeatsOldLine || isListing ? numbered[0] : added.find((line) => PAGE_ENDING.test(line));
  if (copied === undefined) return;
  throw new Error(
    `Nothing was written: the text has line numbers or notes that read_file adds, as in "${headOf(copied, 80)}". Send it without them. If they do belong in the file, write it with a command.`,
  );
}

/** Rows such as `1|Ada|36`. */
function isTable(lines: string[]): boolean {
  const widths = new Set(lines.map((line) => line.split('|').length));
  return widths.size === 1 && !widths.has(2);
}

/** A model that adds or drops a line does not always number the rest anew. */
function countsUp(lines: string[]): boolean {
  const steps = lines.slice(1).filter((line, index) => parseInt(line) === parseInt(lines[index]!) + 1);
  return steps.length * 2 >= lines.length - 1;
}
