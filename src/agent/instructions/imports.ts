import { CodeSpans } from '../repair/code-spans.ts';

const MAX_PATH_CHARS = 250;
/** A run of backticks or tildes, a line end, or `@path` at the start of a word. Chinese puts no space around one. */
const MARKS = /`+|~{3,}|\n|(?<![\w@/\\.])@((?:\\ |[^\s`，。；：、！？（）「」()<>"'*|])+)/g;

/** The paths that a rules file imports with `@path`, outside code. Whether each is a file is for the caller to see. */
export function importsOf(text: string): string[] {
  const spans = new CodeSpans();
  const paths = new Set<string>();
  for (const [mark, written] of text.matchAll(MARKS)) {
    if (written === undefined) spans.pass(mark);
    else if (!spans.inCode && written.length <= MAX_PATH_CHARS) paths.add(plainPath(written));
  }
  // Even to look at a network path makes Windows send the user's credentials to its host.
  return [...paths].filter((path) => path && !/^[\\/]{2}|\p{Cc}/u.test(path));
}

function plainPath(written: string): string {
  return written
    .replaceAll('\\ ', ' ')
    .replace(/#.*/, '')
    .replace(/[.,;:!?\]]+$/, '');
}
