import { t } from '@vscode/l10n';
import type { Endpoint } from '../../glm/endpoint.ts';
import { type ChatRequest, replyTokens } from '../../glm/request-body.ts';
import { abortable } from '../../system/abort.ts';
import { contextTokens } from '../context/budget.ts';
import type { ChatSettings } from '../context/chat-settings.ts';
import { buildMessages } from '../context/messages.ts';
import { MIN_WINDOW_TOKENS } from '../context/model-limits.ts';
import { describeUnseenImages } from './describe-images.ts';
import { makeRoom, shrinkSetup } from './make-room.ts';
import type { Run } from './run.ts';

export interface Prepared {
  settings: ChatSettings;
  endpoint: Endpoint;
  request: ChatRequest;
}

/** Brings the ledger up to date and within its budget, and makes the next request from it. */
export async function prepareRequest(run: Run): Promise<Prepared> {
  const { scope, conversation, signal } = run;
  signal.throwIfAborted();
  await scope.refreshSettings();
  await abortable(scope.discover(), signal);
  const { settings } = scope;
  const endpoint = scope.models.endpoint(settings);
  const { id, effort } = run.model();
  const model = scope.limits.of(id, settings);
  const servedTokens = scope.models.describe(id, settings).contextTokens;
  if (servedTokens < MIN_WINDOW_TOKENS) scope.updates.warnOnce(smallWindowSentence(servedTokens));

  await shrinkSetup(run);
  await run.beforeStep();
  // A summary drops the notes, and a subagent may now need a tool to read its results with.
  if (await makeRoom(run)) await run.beforeStep();
  if (!model.vision) await describeUnseenImages(run);
  // The user moved the chat meanwhile, and no more of it may go to the connection that they left.
  if (scope.settings.connectionName !== settings.connectionName) return prepareRequest(run);

  const { system, tools } = conversation.ledger.last('setup')!;
  const messages = buildMessages(system, conversation.ledger.window(), model.vision);
  const maxTokens = replyTokens(model, contextTokens(conversation.ledger), settings.maxTokens);
  return { settings, endpoint, request: { model, effort, messages, tools, maxTokens } };
}

export function smallWindowSentence(tokens: number): string {
  return t(
    'The model has only {0} tokens of context here, too few for an agent. Give it 32,000 or more on its server.',
    tokens,
  );
}
