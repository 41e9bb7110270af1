import { t } from '@vscode/l10n';
import { imagesIn } from '../context/messages.ts';
import { ofType } from '../log/records.ts';
import { typedText } from '../log/user-content.ts';
import { describeImages } from '../tools/vision/describe.ts';
import type { Run } from './run.ts';

/** For a model that cannot see: has each image that it would be sent described once, a message at a time. */
export async function describeUnseenImages({ scope, conversation, signal, spend }: Run): Promise<void> {
  const window = conversation.ledger.window();
  const described = new Set(window.filter(ofType('description')).map((each) => each.imageKey));
  const eyes = scope.models.eyes(scope.settings, scope.config.model);
  let request = '';
  for (const record of window) {
    if (record.type === 'user') request = typedText(record.blocks);
    const images = imagesIn(record).filter((image) => !described.has(image.key));
    if (images.length === 0) continue;
    scope.updates.event({ type: 'busy', text: t('Describing the image…') });
    const { text, usage, error } = await describeImages(eyes, images, request, signal);
    if (error)
      scope.updates.notice('warning', t('This model cannot see, and the image could not be described. {0}', error));
    conversation.append(
      ...images.map(({ key }, index) => ({
        type: 'description' as const,
        imageKey: key,
        text: index === 0 ? text : '',
      })),
    );
    spend(usage);
  }
}
