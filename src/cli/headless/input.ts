import { fstatSync } from 'node:fs';
import { t } from '@vscode/l10n';
import type { Message } from '../../client/chat/view/content.ts';
import { LIMITS } from '../../protocol/panel-state.ts';
import { within } from '../../system/abort.ts';
import { decodeText } from '../../system/text/decode.ts';
import { type Flags, UsageError } from '../flags.ts';
import { tell } from './terminal.ts';

const SILENCE_MS = 3000;
const MAX_BYTES = 4 * LIMITS.textChars;

/** The task and the piped input as one message. */
export async function readMessage({ task, until }: Flags): Promise<Message> {
  const hasTask = task.trim() !== '';
  const piped = process.stdin.isTTY ? '' : await decode(await readPiped(hasTask));
  const goal = until === undefined ? undefined : { kind: 'command' as const, text: until };
  if (piped.length > LIMITS.textChars || task.length > LIMITS.textChars) throw tooLong();
  if (hasTask)
    return { text: task, attachments: piped.trim() ? [{ kind: 'text', label: 'stdin', text: piped }] : [], goal };
  if (piped.trim()) return { text: piped.trim(), attachments: [], goal };
  throw new UsageError(t('-p needs a task, as in: glm-agent -p "Fix the failing test". You can also pipe one in.'));
}

async function readPiped(hasTask: boolean): Promise<Buffer> {
  const { stdin } = process;
  const chunks: Buffer[] = [];
  let bytes = 0;
  const ended = new Promise<true>((resolve, reject) => {
    stdin.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > MAX_BYTES) reject(tooLong());
    });
    stdin.once('end', () => resolve(true)).once('error', reject);
  });
  try {
    if (await within(SILENCE_MS, ended)) return Buffer.concat(chunks);
    // A shell's pipe may come from a slow command. A socket is what a program leaves open when it has nothing to send.
    if (hasTask && bytes === 0 && fstatSync(0).isSocket()) {
      tell(t('Nothing came on standard input for {0} seconds, so the task starts without it.', SILENCE_MS / 1000));
      return Buffer.alloc(0);
    }
    tell(t('Waiting for standard input to end. If there is none, add "< /dev/null", or "< NUL" in cmd.'));
    await ended;
    return Buffer.concat(chunks);
  } finally {
    stdin.destroy();
  }
}

async function decode(bytes: Buffer): Promise<string> {
  try {
    return (await decodeText(bytes)).text;
  } catch {
    throw new UsageError(t('The piped input is not text. Save it as a file, and name that in the task.'));
  }
}

function tooLong(): UsageError {
  return new UsageError(
    t('The input is longer than {0} characters. Save it as a file, and name that in the task.', LIMITS.textChars),
  );
}
