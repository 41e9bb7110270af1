import { randomUUID } from 'node:crypto';
import type { ContentBlock } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { recordTokens } from '../context/budget.ts';
import type { RecordOf } from '../log/records.ts';
import { imagesOf, modelText } from '../log/user-content.ts';
import type { TurnScope } from './scope.ts';

const MAX_IMAGES = 20;
const MAX_IMAGE_BYTES = 5 * 1024 * 1024;
/** Of the model's context. */
const MAX_SHARE = 0.6;

/** A prompt that cannot be accepted. Its message is a sentence for the user. */
export class PromptError extends Error {}

/** Refuses, before it is logged, a message that no request could carry. */
export function userMessage(
  scope: Pick<TurnScope, 'saved' | 'limits' | 'config' | 'settings'>,
  blocks: ContentBlock[],
  messageId: unknown,
): RecordOf<'user'> {
  const usable = typeof messageId === 'string' && messageId && !scope.saved.ledger.before(messageId);
  const message: RecordOf<'user'> = { type: 'user', id: usable ? messageId : randomUUID(), blocks };
  const images = imagesOf(blocks);
  if (blocks.some((block) => block.type === 'audio'))
    throw new PromptError(t('Audio is not supported. Send text instead.'));
  if (images.length === 0 && !modelText(message).trim())
    throw new PromptError(t('The message is empty. Type a request.'));
  if (images.length > MAX_IMAGES) throw new PromptError(t('A message can hold {0} images. Remove some.', MAX_IMAGES));
  for (const { mimeType, data } of images) {
    if (!/^image\/(png|jpe?g)$/.test(mimeType)) {
      throw new PromptError(t('The service takes PNG and JPEG images, not {0}. Convert the image.', mimeType));
    }
    if (Buffer.byteLength(data, 'base64') > MAX_IMAGE_BYTES)
      throw new PromptError(t('An image is larger than 5 MB. Scale it down.'));
  }
  const tokens = recordTokens(message);
  const limit = Math.floor(scope.limits.of(scope.config.model, scope.settings).contextTokens * MAX_SHARE);
  if (tokens <= limit) return message;
  throw new PromptError(
    t(
      'The message is about {0} tokens, and this model takes {1}. Shorten it, or name large files instead of attaching them.',
      tokens,
      limit,
    ),
  );
}
