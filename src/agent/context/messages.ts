import type { ContentPart, Message } from '../../glm/wire.ts';
import { describeRestore } from '../../protocol/changes.ts';
import { type CallOutcome, callOutcomes } from '../log/ledger.ts';
import { type ChatRecord, type Image, ofType, type RecordOf } from '../log/records.ts';
import { imagesOf, modelText } from '../log/user-content.ts';

const NEVER_RAN = 'This call was interrupted before it ran. Nothing was done.';
const MAY_HAVE_RUN = 'This call was interrupted while it ran, so its effect is unknown. Check before you repeat it.';

/** Reasoning from before this note is not sent back. That is the known cure for reasoning that loops. */
export const FRESH_THOUGHT: RecordOf<'note'> = {
  type: 'note',
  topic: 'fresh-thought',
  text: 'Your reasoning began to repeat itself and was dropped. Decide on the next step and take it.',
};

/** Follows a thought that filled the whole reply. */
export const GO_ON: RecordOf<'note'> = {
  type: 'note',
  topic: 'continue',
  text: 'Your reasoning reached the output limit. Go on from where it stopped, do not start over, and act soon.',
};

/** The topic of the note on the project. It is made for the first request, and rides on the first message. */
export const PROJECT_TOPIC = 'project';

/** Whether a request carries this reply. A thought that Stop cut short is only for the user. */
export function isSent({ local, text, calls, unfinished }: RecordOf<'assistant'>): boolean {
  return !local && (text !== '' || calls.length > 0 || unfinished === true);
}

export interface KeyedImage extends Image {
  key: string;
}

/**
 * The one function that makes a request's messages. Whatever the records hold, each call has one result right after
 * it, no message is empty, and all text is well formed. More records only add messages at the end, a compaction and
 * `FRESH_THOUGHT` apart.
 */
export function buildMessages(system: string, window: readonly ChatRecord[], vision: boolean): Message[] {
  const outcomes = callOutcomes(window);
  const descriptions = new Map(window.filter(ofType('description')).map((each) => [each.imageKey, each.text]));
  const messages: Message[] = [{ role: 'system', content: system.toWellFormed() }];

  const addUser = (text: string, images: KeyedImage[] = []): void => {
    // An image that was once described stays a description, so the prefix holds when the model changes.
    const shown = images.filter((image) => vision && !descriptions.has(image.key));
    const told = images
      .filter((image) => !shown.includes(image))
      .map((image) => descriptions.get(image.key) ?? '[You cannot see this image.]');
    const words = [text, ...told].filter(Boolean).join('\n\n').toWellFormed();
    const parts = shown.map((image): ContentPart => ({
      type: 'image_url',
      image_url: { url: `data:${image.mimeType};base64,${image.data}` },
    }));
    if (parts.length > 0)
      messages.push({ role: 'user', content: words ? [...parts, { type: 'text', text: words }] : parts });
    else if (words) messages.push({ role: 'user', content: words });
  };

  const project = window.filter(ofType('note')).find(({ topic }) => topic === PROJECT_TOPIC);
  const firstMessage = window.find((record) => record.type === 'user' && !record.local);
  const freshFrom = window.findLastIndex((record) => record.type === 'note' && record.topic === FRESH_THOUGHT.topic);
  for (const [position, record] of window.entries()) {
    if (record === project) continue;
    if (record.type === 'compaction') addUser(record.text);
    else if (record.type === 'note') addUser(asContext(record.text));
    else if (record.type === 'restore') addUser(asContext(describeRestore(record)));
    else if (record.type === 'user' && !record.local) {
      const rider = project && record === firstMessage ? `\n\n${asContext(project.text)}` : '';
      addUser(modelText(record) + rider, imagesIn(record));
    } else if (record.type === 'assistant' && isSent(record)) {
      if (messages.length === 1) addUser('(The start of this chat is missing.)');
      const results = record.calls.map((call) => outcomes.get(call.id));
      messages.push(assistantMessage(position < freshFrom ? { ...record, thought: '', reasoning: undefined } : record));
      for (const [index, call] of record.calls.entries()) {
        messages.push({ role: 'tool', tool_call_id: call.id, content: resultText(results[index]) });
      }
      // The service takes images only from the user.
      const images = results.flatMap((result) => (result ? imagesIn(result) : []));
      if (images.length > 0) addUser('The images from the tool results above.', images);
    }
  }
  return messages;
}

function asContext(text: string): string {
  return `<context>\n${text}\n</context>`;
}

export function imagesIn(record: ChatRecord): KeyedImage[] {
  const keyed = (owner: string, images: Image[]): KeyedImage[] =>
    images.map((image, index) => ({ ...image, key: `${owner}#${index}` }));
  if (record.type === 'user' && !record.local) return keyed(record.id, imagesOf(record.blocks));
  return record.type === 'result' && record.images ? keyed(record.card.toolCallId, record.images) : [];
}

function assistantMessage({ text, thought, reasoning, calls }: RecordOf<'assistant'>): Message {
  return {
    role: 'assistant',
    content: text.toWellFormed(),
    thought: thought || reasoning ? { ...reasoning, text: thought.toWellFormed() } : undefined,
    tool_calls:
      calls.length > 0
        ? calls.map((call) => ({
            id: call.id,
            type: 'function',
            function: { name: call.name, arguments: call.arguments },
          }))
        : undefined,
  };
}

function resultText(outcome: CallOutcome | undefined): string {
  if (outcome?.type === 'result') return outcome.text.toWellFormed() || '(no output)';
  return outcome ? MAY_HAVE_RUN : NEVER_RAN;
}
