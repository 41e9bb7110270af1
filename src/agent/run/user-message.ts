import { randomUUID } from 'node:crypto';
import type { ContentBlock } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { recordTokens } from '../context/budget.ts';
import type { RecordOf } from '../log/records.ts';
import { imagesOf, modelText } from '../log/user-content.ts';
import { imageTypeOf } from '../tools/vision/media.ts';
import type { TurnScope } from './scope.ts';

const MAX_IMAGES = 20;
const MAX_IMAGE_BYTES = 5 * 1024 * 1024;
/** Of the model's context. */
const MAX_SHARE = 0.6;

/** A prompt that cannot be accepted. Its message is a sentence for the user. */
export class PromptError extends Error {}

/** Refuses, before it is logged, a message that no request could carry. */
export function userMessage(
  scope: Pick<TurnScope, 'saved' | 'limits' | 'config' | 'settings' | 'updates'>,
  given: ContentBlock[],
  messageId: unknown,
): RecordOf<'user'> {
  const { blocks, leftOut } = withUsableImages(given);
  const usable = typeof messageId === 'string' && messageId && !scope.saved.ledger.before(messageId);
  const message: RecordOf<'user'> = { type: 'user', id: usable ? messageId : randomUUID(), blocks };
  const images = imagesOf(blocks);
  if (blocks.some((block) => block.type === 'audio'))
    throw new PromptError(t('Audio is not supported. Send text instead.'));
  if (images.length === 0 && !modelText(message).trim()) {
    if (!leftOut) throw new PromptError(t('The message is empty. Type a request.'));
    throw new PromptError(t('The service takes PNG and JPEG images, not {0}. Convert the image.', leftOut));
  }
  if (leftOut) {
    const text = `[An image of the user's (${leftOut}) was left out: you can see only PNG and JPEG.]`;
    blocks.push({ type: 'text', text, annotations: { audience: ['assistant'] } });
  }
  if (images.length > MAX_IMAGES) throw new PromptError(t('A message can hold {0} images. Remove some.', MAX_IMAGES));
  for (const { data } of images) {
    if (Buffer.byteLength(data, 'base64') > MAX_IMAGE_BYTES)
      throw new PromptError(t('An image is larger than 5 MB. Scale it down.'));
  }
  const tokens = recordTokens(message);
  const limit = Math.floor(scope.limits.of(scope.config.model, scope.settings).contextTokens * MAX_SHARE);
  if (tokens <= limit) {
    if (leftOut)
      scope.updates.notice('warning', t('An image was left out: the service takes PNG and JPEG, not {0}.', leftOut));
    return message;
  }
  throw new PromptError(
    t(
      'The message is about {0} tokens, and this model takes {1}. Shorten it, or name large files instead of attaching them.',
      tokens,
      limit,
    ),
  );
}

/** `leftOut` names the types of the images that the service would refuse, in this request and in every later one. */
function withUsableImages(given: ContentBlock[]): { blocks: ContentBlock[]; leftOut: string } {
  const refused = new Set<string>();
  const blocks = given.flatMap((block): ContentBlock[] => {
    const [image] = imagesOf([block]);
    if (!image) return [block];
    const mimeType = imageTypeOf(image);
    if (/^image\/(png|jpe?g)$/.test(mimeType))
      return [mimeType === image.mimeType ? block : { type: 'image', mimeType, data: image.data }];
    refused.add(mimeType);
    return [];
  });
  return { blocks, leftOut: [...refused].join(', ') };
}
