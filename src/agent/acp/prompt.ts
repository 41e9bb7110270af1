import { type PromptRequest, type PromptResponse, RequestError } from '@agentclientprotocol/sdk/unstable';
import { type PromptMeta, readMeta, type TurnEndMeta, withMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import { MIN_WINDOW_TOKENS } from '../context/model-limits.ts';
import { goalSchema, type RecordOf } from '../log/records.ts';
import type { TurnEnd } from '../run/turn.ts';
import { reportUsage } from '../run/usage-report.ts';
import { userMessage } from '../run/user-message.ts';
import type { Session } from './session.ts';
import { nameChat, provisionalTitle, setTitle } from './titles.ts';
import { describeTurnError } from './turn-error.ts';

/** Serves one `session/prompt`: runs the turn as the log's writer, and puts its end in ACP's terms. */
export async function servePrompt(
  session: Session,
  request: PromptRequest,
  signal: AbortSignal,
): Promise<PromptResponse> {
  const { resume, messageId, goal: givenGoal } = readMeta<PromptMeta>(request);
  const { data: goal, error: badGoal } = goalSchema.optional().safeParse(givenGoal);
  if (badGoal) throw RequestError.invalidParams(undefined, 'goal needs a kind, command or words, and a text');
  let logged = resume === true;
  const onLogged = async (message: RecordOf<'user'>): Promise<void> => {
    logged = true;
    // The message is safe, and a missing title must not fail its turn.
    if (!session.ledger.title) await setTitle(session, provisionalTitle(message), 'prompt').catch(() => {});
  };
  let end: TurnEnd = { stopReason: 'cancelled' };
  try {
    // The loop and the tools are half of the agent, and a start that only lists or shows chats needs neither.
    const [{ runTurn }] = await Promise.all([import('../run/turn.ts'), session.refreshSettings()]);
    // The first message fixes the chat's model. After Stop the message is still saved.
    await abortable(session.discover(), signal).catch(() => {});
    const message = resume ? undefined : userMessage(session, request.prompt, messageId);
    end = await session.saved.write(async () => {
      await session.project.beginTurn(message?.id, session.settings.trusted);
      return runTurn(session, { message, goal, signal, onLogged });
    });
    await warnOfSmallContext(session);
  } catch (error) {
    if (!signal.aborted) throw await describeTurnError(session, error, logged, signal);
  } finally {
    if (signal.aborted) await session.project.stopCommands();
    await session.project.endTurn();
    session.models.forgetQuota();
    // A tool, a summary or the check of a goal may have spent more since the last reply.
    const { ledger } = session;
    if (ledger.spending.hasChanges) reportUsage(session, ledger, ledger.last('assistant')?.usage);
    await session.updates.drain();
  }
  if (end.stopReason === 'end_turn') nameChat(session);
  const { input, cached, output, thought } = session.ledger.spending.total;
  const { stopReason, ...why } = end;
  return {
    stopReason: signal.aborted ? 'cancelled' : stopReason,
    ...((why.goal ?? why.stoppedBy) && withMeta<TurnEndMeta>(why)),
    usage: {
      inputTokens: input,
      outputTokens: output,
      totalTokens: input + output,
      thoughtTokens: thought,
      cachedReadTokens: cached,
    },
  };
}

/** Each request begins with this warning, but a host may tell the size only with its reply to the last one. */
async function warnOfSmallContext({ models, config, settings, updates }: Session): Promise<void> {
  const { contextTokens } = models.describe(config.model, settings);
  if (contextTokens >= MIN_WINDOW_TOKENS) return;
  const { smallWindowSentence } = await import('../run/prepare.ts');
  updates.warnOnce(smallWindowSentence(contextTokens));
}
