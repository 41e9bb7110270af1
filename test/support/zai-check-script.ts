import type { ZaiDouble } from './zai-double.ts';

/** Makes the double answer the connection check as a working model would. */
export function answerCheck(zai: ZaiDouble) {
  zai.sideFallback = ({ messages }) =>
    Array.isArray(messages.at(-1).content) ? { text: 'Blue.' } : { thought: 'Sum.', text: '391. 1 2 3 4 5 6 7 8 9 10' };
  zai.fallback = ({ messages, tools }) =>
    messages.at(-1).role === 'tool'
      ? { text: messages.at(-1).content }
      : { thought: 'Read it.', calls: [{ name: tools[0].function.name, args: { name: 'door' } }] };
}
