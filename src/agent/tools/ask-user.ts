import { t } from '@vscode/l10n';
import * as z from 'zod';
import { textContent } from './cards.ts';
import { defineTool, type Tool } from './tool.ts';

const input = z.object({
  question: z.string().min(1).max(4000),
  options: z.array(z.string().min(1).max(500)).min(2).max(8),
});
export type UserQuestion = z.infer<typeof input>;

/** `ask` gives the answer, or an empty text where there is none. */
export function askUserTool(ask: (question: UserQuestion, callId: string) => Promise<string>): Tool {
  return defineTool({
    name: 'ask_user',
    description:
      'Ask the user to choose between short options, when you cannot decide from the code or the request. Put the one that you advise first.',
    input,
    kind: 'other',
    describe: async (question, { callId }) => ({
      title: question.question,
      effects: [],
      async run() {
        const answer = await ask(question, callId);
        return answer
          ? { text: `The user answered: ${answer}`, content: [textContent(answer)] }
          : { text: 'The user did not answer. Use your own judgement.', content: [textContent(t('No answer'))] };
      },
    }),
  });
}
