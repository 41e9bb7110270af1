import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { requestChoice } from '../turn/approval.ts';
import { textContent } from '../turn/cards.ts';
import type { Run } from '../turn/run.ts';
import { defineTool, type Tool } from './tool.ts';

const input = z.object({
  question: z.string().min(1).max(4000),
  options: z.array(z.string().min(1).max(500)).min(2).max(8),
});
type Question = z.infer<typeof input>;

export function askUserTool(run: Run): Tool {
  return defineTool({
    name: 'ask_user',
    description: 'Ask the user to choose between short options, when you cannot decide from the code or the request.',
    input,
    kind: 'other',
    describe: async (question, { callId }) => ({
      title: question.question,
      effects: [],
      async run() {
        const { peer, outbox } = run.session;
        const useForm = peer.capabilities.elicitation?.form != null && !outbox.showsEvents;
        const answer = await (useForm ? askByForm : askByOptions)(run, callId, question);
        return answer
          ? { text: `The user answered: ${answer}`, content: [textContent(answer)] }
          : { text: 'The user did not answer. Use your own judgement.', content: [textContent(t('No answer'))] };
      },
    }),
  });
}

async function askByOptions(run: Run, toolCallId: string, { question, options }: Question): Promise<string> {
  const choices: acp.PermissionOption[] = [
    ...options.map((name, index) => ({ optionId: String(index), name, kind: 'allow_once' as const })),
    { optionId: 'skip', name: t('Skip'), kind: 'reject_once' },
  ];
  const { optionId, decision } = await requestChoice(run, { toolCallId, title: question }, choices, { question });
  return [options[Number(optionId)], decision.feedback].filter(Boolean).join('. ');
}

async function askByForm(
  { session, signal }: Run,
  toolCallId: string,
  { question, options }: Question,
): Promise<string> {
  const requestedSchema: acp.ElicitationSchema = {
    type: 'object',
    properties: {
      choice: { type: 'string', title: t('Answer'), enum: options },
      other: { type: 'string', title: t('Something else') },
    },
  };
  const response = await session.peer.client.request(
    'elicitation/create',
    { mode: 'form', sessionId: session.id, toolCallId, message: question, requestedSchema },
    { cancellationSignal: signal },
  );
  const { choice, other } = (response.action === 'accept' ? Object(response.content) : {}) as Record<string, unknown>;
  return [choice, other].filter(Boolean).join('. ');
}
