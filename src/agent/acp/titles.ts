import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { headOf } from '../../system/text/cut.ts';
import { clip } from '../context/clip.ts';
import { ofType, type RecordOf } from '../log/records.ts';
import { typedText } from '../log/user-content.ts';
import type { Session } from './session.ts';

const INSTRUCTIONS =
  'Write a title for this chat: at most six words, in the language of the user, with no quotes or full stop. Reply with the title alone.';
const PROVISIONAL_CHARS = 60;
const MAX_TITLE_CHARS = 120;

const asked = new WeakSet<Session>();

/** A title that the user gave is replaced only by the user. */
export async function setTitle(
  { saved, updates }: Session,
  text: string,
  source: RecordOf<'title'>['source'],
): Promise<string> {
  const title = headOf(headOf(text, 1000).replace(/\s+/g, ' ').trim(), MAX_TITLE_CHARS);
  await saved.write(() => {
    if (source !== 'user' && saved.ledger.title?.source === 'user') return;
    saved.append({ type: 'title', title, source });
    updates.send({ sessionUpdate: 'session_info_update', title, updatedAt: new Date().toISOString() });
  });
  return title;
}

export function provisionalTitle(message: RecordOf<'user'>): string {
  const line = typedText(message.blocks).trim().split('\n', 1)[0]!;
  return headOf(line, PROVISIONAL_CHARS) + (line.length > PROVISIONAL_CHARS ? '…' : '') || t('Chat');
}

/** Asks the economy model once, after a turn and not beside it: some plans allow one request at a time. */
export function nameChat(session: Session): void {
  const { ledger, services, saved, signal } = session;
  const request = ledger.records.filter(ofType('user')).find((message) => !message.local);
  if (ledger.title?.source !== 'prompt' || !request || asked.has(session)) return;
  // A script ends with its turn, and the answer would come too late.
  if (session.updates.offer.unattended) return;
  asked.add(session);
  const input = `User: ${clip(typedText(request.blocks), 1500)}\nAgent: ${clip(ledger.last('assistant')?.text ?? '', 500)}`;
  const name = async (): Promise<void> => {
    const { text, usage } = await services.models.askEconomy(
      session.settings,
      { instructions: INSTRUCTIONS, input },
      signal,
      session.config.model,
    );
    const title = headOf(text.split('\n', 1)[0]!, 200).replace(/^["“「#*\s]+|["”」*.。\s]+$/g, '');
    await saved.write(async () => {
      if (usage) saved.append({ type: 'spent', usage: { ...usage, forTitle: true } });
      if (title) await setTitle(session, title, 'model');
    });
  };
  name().catch((error: unknown) => services.host.log.debug(`No title: ${errorText(error)}`));
}
