import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { t } from '@vscode/l10n';

export interface Questions {
  /** Empty once piped input has ended. */
  ask(question: string): Promise<string>;
  askHidden(question: string): Promise<string>;
  /** By number, from 1. An empty answer is the first. */
  choose<Choice>(question: string, choices: readonly Choice[]): Promise<Choice>;
}

/** Asks on standard error, and reads a terminal or a pipe alike. */
export async function withQuestions(work: (questions: Questions) => Promise<void>): Promise<void> {
  let echo = false;
  const output = new Writable({
    write: (chunk: Buffer, _, done) => (echo ? process.stderr.write(chunk, done) : done()),
  });
  const terminal = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY, historySize: 0 });
  let interrupted = false;
  terminal.on('SIGINT', () => {
    interrupted = true;
    terminal.close();
  });
  const lines = terminal[Symbol.asyncIterator]();
  const read = async (question: string, shown: boolean): Promise<string> => {
    echo = shown;
    process.stderr.write(`${question} `);
    const line = await lines.next();
    echo = false;
    if (!shown || !process.stdin.isTTY) process.stderr.write('\n');
    if (interrupted) throw new Error(t('Cancelled. Nothing was saved.'));
    return line.done ? '' : line.value.trim();
  };

  try {
    await work({
      ask: (question) => read(question, true),
      askHidden: (question) => read(question, false),
      async choose(question, choices) {
        for (;;) {
          const choice = choices[Number((await read(question, true)) || 1) - 1];
          if (choice) return choice;
        }
      },
    });
  } finally {
    terminal.close();
  }
}
