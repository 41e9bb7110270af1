import {
  type PromptRequest,
  type PromptResponse,
  RequestError,
  type StopReason,
} from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { ServiceError } from '../../glm/service-error.ts';
import { type ErrorData, type PromptMeta, readMeta } from '../../protocol/meta.ts';
import { modeNote } from '../context/notes.ts';
import { changedFiles } from '../sessions/history.ts';
import type { RecordOf } from '../sessions/records.ts';
import type { Session } from '../sessions/session.ts';
import { nameChat, provisionalTitle } from '../sessions/titles.ts';
import { createChatRun } from './chat-run.ts';
import { errorText } from '../../system/errors.ts';
import { runLoop } from './loop.ts';
import { offerPlan } from './plan-offer.ts';
import type { Run } from './run.ts';
import { findSlashCommand } from './slash-commands.ts';
import { warnOfQuota } from './usage-report.ts';
import { PromptError, userMessage } from './user-message.ts';

const AUTH_REQUIRED = -32000;
const INVALID_PARAMS = -32602;
const INTERNAL_ERROR = -32603;

/** Serves one `session/prompt`, from logging the message to the stop reason. */
export async function runTurn(session: Session, request: PromptRequest, signal: AbortSignal): Promise<PromptResponse> {
  const { resume, messageId } = readMeta<PromptMeta>(request);
  let logged = resume === true;
  let stopReason: StopReason = 'cancelled';
  try {
    await session.refreshSettings();
    const message = resume ? undefined : userMessage(session, request.prompt, messageId);
    stopReason = await session.saved.write(async () => {
      const command = message && (await findSlashCommand(session, message));
      if (message) await logMessage(session, { ...message, ...command?.message });
      else prepareResume(session);
      logged = true;

      const run = await createChatRun(session, signal);
      await command?.start?.(run);
      return command?.message.local ? 'end_turn' : await converse(run);
    });
  } catch (error) {
    if (!signal.aborted) throw describeError(session, error, logged);
  } finally {
    if (signal.aborted) await session.workspace.stopCommands();
    session.services.models.forgetQuota();
    await session.outbox.drain();
  }
  if (stopReason === 'end_turn') nameChat(session);
  const { input, cached, output, thought } = session.history.spent;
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

async function logMessage(session: Session, message: RecordOf<'user'>): Promise<void> {
  const { history, saved, config } = session;
  saved.appendAll([...(history.config ? [] : [{ type: 'config' as const, ...config }]), ...modeNote(session), message]);
  // The message is safe, and a missing title must not make it look unsaved.
  if (!history.title) await session.setTitle(provisionalTitle(message), 'prompt').catch(() => {});
}

/** A request must not end with the model's own words. */
function prepareResume({ history, saved }: Session): void {
  const last = history.window().findLast((record) => {
    if (record.type === 'assistant') return !record.local && (record.text || record.calls.length > 0);
    return record.type === 'user' ? !record.local : record.type === 'compaction';
  });
  if (!last) throw new PromptError(t('There is nothing to continue. Send a message.'));
  if (last.type === 'assistant' && last.calls.length === 0) {
    saved.append({ type: 'note', topic: 'continue', text: 'Continue from where you stopped. Do not repeat yourself.' });
  }
}

async function converse(run: Run): Promise<StopReason> {
  const { session } = run;
  warnOfQuota(session);
  let stopReason = await runLoop(run);
  while (stopReason === 'end_turn' && (await offerPlan(run))) stopReason = await runLoop(run);
  if (stopReason === 'refusal') forgetRefusedTurn(session);
  return stopReason;
}

/** ACP promises that a refused prompt is not sent again. The files that its turn changed stay changed. */
function forgetRefusedTurn({ history, saved }: Session): void {
  const start = history.records.findLastIndex((record) => record.type === 'user' && !record.local);
  const message = history.records[start];
  if (message?.type !== 'user') return;
  const changed = changedFiles(history.records.slice(start));
  saved.append({ type: 'refused', messageId: message.id });
  if (changed.length === 0) return;
  saved.append({ type: 'note', topic: 'refused', text: `A turn that is left out here changed: ${changed.join(', ')}` });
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
