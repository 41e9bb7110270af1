import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { readMeta, withMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import { Serial } from '../../system/serial.ts';
import type { ClientLink } from '../project/client-link.ts';
import type { ChoiceRequest, Chosen, Question, Questions } from '../run/scope.ts';
import type { UserQuestion } from '../tools/ask-user.ts';
import type { UpdateSender } from './update-sender.ts';

const decisionSchema = z.object({
  edited: z.record(z.string(), z.string()).optional(),
  feedback: z.string().optional(),
});

/** It may return what to call once the question is settled. */
type OnAsking = (question: Question) => (() => void) | undefined;

/** Puts one chat's questions to its client, in the form that the client can show. */
export class QuestionSender implements Questions {
  readonly #client: ClientLink;
  readonly #updates: Pick<UpdateSender, 'drain' | 'children'>;
  readonly #onAsking: OnAsking;
  readonly #serial = new Serial();

  constructor(client: ClientLink, updates: Pick<UpdateSender, 'drain' | 'children'>, onAsking: OnAsking) {
    this.#onAsking = onAsking;
    this.#client = client;
    this.#updates = updates;
  }

  oneAtATime<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#serial.run(work);
  }

  async choose({ toolCall, options, meta }: ChoiceRequest, signal: AbortSignal): Promise<Chosen> {
    const { connection } = this.#client;
    const sessionId = this.#updates.children.sessionOf(toolCall.toolCallId);
    await this.#updates.drain();
    signal.throwIfAborted();
    const request = { sessionId, toolCall, options, ...withMeta(meta) };
    const settled = this.#onAsking({ title: toolCall.title ?? '', isPermission: meta.question === undefined });
    const response = await abortable(
      connection.request('session/request_permission', request, { cancellationSignal: signal }),
      signal,
    ).finally(settled);
    signal.throwIfAborted();
    return {
      optionId: response.outcome.outcome === 'selected' ? response.outcome.optionId : undefined,
      decision: decisionSchema.parse(readMeta(response)),
    };
  }

  ask(question: UserQuestion, toolCallId: string, signal: AbortSignal): Promise<string> {
    const { capabilities, offer } = this.#client;
    const useForm = capabilities.elicitation?.form != null && !offer.permissionDetails;
    return useForm ? this.#askByForm(question, toolCallId, signal) : this.#askByOptions(question, toolCallId, signal);
  }

  async #askByOptions({ question, options }: UserQuestion, toolCallId: string, signal: AbortSignal): Promise<string> {
    // A client that does not know a question from a permission may approve it unseen, with the first option that allows.
    const neutral = { optionId: 'decide', name: t('Decide for me'), kind: 'allow_once' as const };
    const choices: acp.PermissionOption[] = [
      ...(this.#client.offer.permissionDetails ? [] : [neutral]),
      ...options.map((name, index) => ({ optionId: String(index), name, kind: 'allow_once' as const })),
      { optionId: 'skip', name: t('Skip'), kind: 'reject_once' },
    ];
    const request = { toolCall: { toolCallId, title: question }, options: choices, meta: { question } };
    const { optionId, decision } = await this.choose(request, signal);
    return [options[Number(optionId)], decision.feedback].filter(Boolean).join('. ');
  }

  async #askByForm({ question, options }: UserQuestion, toolCallId: string, signal: AbortSignal): Promise<string> {
    const { connection, sessionId } = this.#client;
    const requestedSchema: acp.ElicitationSchema = {
      type: 'object',
      properties: {
        choice: { type: 'string', title: t('Answer'), enum: options },
        other: { type: 'string', title: t('Something else') },
      },
    };
    const settled = this.#onAsking({ title: question, isPermission: false });
    const response = await connection
      .request(
        'elicitation/create',
        { mode: 'form', sessionId, toolCallId, message: question, requestedSchema },
        { cancellationSignal: signal },
      )
      .finally(settled);
    const { choice, other } = (response.action === 'accept' ? Object(response.content) : {}) as Record<string, unknown>;
    return [choice, other].filter(Boolean).join('. ');
  }
}
