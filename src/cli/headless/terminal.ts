import { relative } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { isInside } from '../../system/paths.ts';
import { headOf } from '../../system/text/cut.ts';
import { withQuestions } from '../questions.ts';

const LINE_CHARS = 160;

/** What a file, a command or the model wrote must not steer the terminal. */
export function plain(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]/gu, '');
}

export function oneLine(text: string): string {
  const line = plain(text).replace(/\s+/g, ' ').trim();
  return line.length > LINE_CHARS ? `${headOf(line, LINE_CHARS)}…` : line;
}

/** For the person who watches, on standard error. */
export function tell(text: string): void {
  process.stderr.write(`${plain(text)}\n`);
}

export function nameIn(folder: string, path: string): string {
  return isInside(folder, path) ? relative(folder, path) || '.' : path;
}

export async function agrees(question: string): Promise<boolean> {
  let answer = '';
  await withQuestions(async ({ ask }) => {
    answer = await ask(`\n${question}`);
  });
  return /^(y|yes|是)$/i.test(answer);
}
