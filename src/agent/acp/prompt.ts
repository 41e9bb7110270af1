import {
  type PromptRequest,
  type PromptResponse,
  RequestError,
  type StopReason,
} from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { ServiceError } from '../../glm/service-error.ts';
import { type ErrorData, type PromptMeta, readMeta } from '../../protocol/meta.ts';
import { errorText } from '../../system/errors.ts';
import type { RecordOf } from '../log/records.ts';
import { runTurn } from '../run/turn.ts';
import { PromptError, userMessage } from '../run/user-message.ts';
import type { Session } from './session.ts';
import { nameChat, provisionalTitle } from './titles.ts';

const AUTH_REQUIRED = -32000;
const INVALID_PARAMS = -32602;
const INTERNAL_ERROR = -32603;

/** Serves one `session/prompt`: runs the turn as the log's writer, and puts its end in ACP's terms. */
export async function servePrompt(
  session: Session,
  request: PromptRequest,
  signal: AbortSignal,
): Promise<PromptResponse> {
  const { resume, messageId } = readMeta<PromptMeta>(request);
  let logged = resume === true;
  const onLogged = async (message: RecordOf<'user'>): Promise<void> => {
    logged = true;
    // The message is safe, and a missing title must not fail its turn.
    if (!session.ledger.title) await session.setTitle(provisionalTitle(message), 'prompt').catch(() => {});
  };
  let stopReason: StopReason = 'cancelled';
  try {
    await session.refreshSettings();
    const message = resume ? undefined : userMessage(session, request.prompt, messageId);
    stopReason = await session.saved.write(async () => {
      await session.project.beginTurn(message?.id, session.settings.trusted);
      return runTurn(session, { message, signal, onLogged });
    });
  } catch (error) {
    if (!signal.aborted) throw describeError(session, error, logged);
  } finally {
    if (signal.aborted) await session.project.stopCommands();
    await session.project.endTurn();
    session.models.forgetQuota();
    await session.updates.drain();
  }
  if (stopReason === 'end_turn') nameChat(session);
  const { input, cached, output, thought } = session.ledger.spent;
  return {
    stopReason: signal.aborted ? 'cancelled' : stopReason,
    usage: {
      inputTokens: input,
      outputTokens: output,
      totalTokens: input + output,
      thoughtTokens: thought,
      cachedReadTokens: cached,
    },
  };
}

function describeError(session: Session, error: unknown, logged: boolean): RequestError {
  const { host, models } = session.services;
  const message = errorText(error);
  const kind = error instanceof ServiceError ? error.kind : undefined;
  host.log.warn(`The turn failed: ${kind || !(error instanceof Error) ? message : error.stack}`);
  const fail = (code: number, data: ErrorData, sentence = message): RequestError =>
    new RequestError(code, sentence, logged ? data : { ...data, unsaved: true });

  if (error instanceof PromptError) return fail(INVALID_PARAMS, {});
  if (kind === 'auth') return fail(AUTH_REQUIRED, { action: 'set_key' });
  if (kind === 'overflow') return fail(INTERNAL_ERROR, { action: 'new_chat' });
  if (kind !== 'model') return fail(INTERNAL_ERROR, { action: 'retry' });
  const offered = models.offeredIds(session.settings);
  // The next one down the list, so that following the offers tries each model once.
  const next = offered[(offered.indexOf(session.config.model) + 1) % offered.length];
  const model = next === session.config.model ? undefined : next;
  return fail(
    INTERNAL_ERROR,
    { action: 'switch_model', model },
    model ? `${message} ${t('Try {0}.', model)}` : message,
  );
}
