import type { StopReason } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { ErrorData, Spent } from '../../protocol/meta.ts';
import type { NoticeItem } from '../../protocol/panel-items.ts';
import { describeError, errorData } from '../acp/errors.ts';

export type Ending = Omit<NoticeItem, 'kind' | 'id'>;

export const spentSchema: z.ZodType<Spent | undefined> = z
  .object({ resetsAt: z.number().optional(), others: z.array(z.object({ name: z.string(), model: z.string() })) })
  .optional()
  .catch(undefined);

export function stopNotice(reason: StopReason): Ending | undefined {
  switch (reason) {
    case 'cancelled':
      return { severity: 'info', text: t('Stopped.') };
    case 'max_turn_requests':
      return { severity: 'info', text: t('The agent reached its limit of steps for one turn.'), action: 'continue' };
    case 'max_tokens':
      return { severity: 'warning', text: t('The reply was cut off at the output limit.'), action: 'continue' };
    case 'refusal':
      return { severity: 'warning', text: t('The model declined to answer. Try other words.') };
    default:
      return undefined;
  }
}

export function errorNotice(error: unknown): Ending {
  const { action = 'retry', model, spent }: ErrorData = errorData(error);
  return { severity: 'error', text: describeError(error), action, model, spent: spentSchema.parse(spent) };
}
