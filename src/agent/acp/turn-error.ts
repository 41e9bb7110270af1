import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { localTime } from '../../glm/failures.ts';
import { ServiceError } from '../../glm/service-error.ts';
import type { ErrorData } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { PromptError } from '../run/user-message.ts';
import type { Session } from './session.ts';

const AUTH_REQUIRED = -32000;
const INVALID_PARAMS = -32602;
const INTERNAL_ERROR = -32603;

/** A failed turn in ACP's terms, with the ways on that the user may choose. The agent takes none of them by itself. */
export async function describeTurnError(
  session: Session,
  error: unknown,
  logged: boolean,
  signal: AbortSignal,
): Promise<RequestError> {
  const { host, models } = session.services;
  const message = errorText(error);
  const failure = error instanceof ServiceError ? error : undefined;
  const kind = failure?.kind;
  host.log.warn(`The turn failed: ${kind || !(error instanceof Error) ? message : error.stack}`);
  const fail = (code: number, data: ErrorData, more?: string): RequestError =>
    new RequestError(code, more ? `${message} ${more}` : message, logged ? data : { ...data, unsaved: true });

  if (error instanceof PromptError) return fail(INVALID_PARAMS, {});
  if (kind === 'auth') return fail(AUTH_REQUIRED, { action: 'set_key' });
  if (kind === 'overflow') return fail(INTERNAL_ERROR, { action: 'new_chat' });
  if (kind === 'quota' || kind === 'balance') {
    const stated = failure?.facts.resetsAt;
    const asked = kind === 'quota' && !stated ? await resetFromMonitor(session, signal) : undefined;
    const spent = { resetsAt: stated ?? asked, others: session.choices.waysAround() };
    return fail(INTERNAL_ERROR, { action: 'retry', spent }, asked ? t('It resets at {0}.', localTime(asked)) : '');
  }
  if (kind !== 'model') return fail(INTERNAL_ERROR, { action: 'retry' });
  const offered = models.offeredIds(session.settings);
  // The next one down the list, so that following the offers tries each model once.
  const next = offered[(offered.indexOf(session.config.model) + 1) % offered.length];
  const model = next === session.config.model ? undefined : next;
  return fail(INTERNAL_ERROR, { action: 'switch_model', model }, model && t('Try {0}.', model));
}

/** Work can go on once the last of the spent windows is back. */
async function resetFromMonitor({ models, settings }: Session, signal: AbortSignal): Promise<number | undefined> {
  models.forgetQuota();
  const windows = await abortable(models.quota(settings), signal).catch(() => []);
  const resets = windows.flatMap(({ percentUsed, resetsAt }) => (percentUsed >= 100 && resetsAt ? resetsAt : []));
  return resets.length > 0 ? Math.max(...resets) : undefined;
}
