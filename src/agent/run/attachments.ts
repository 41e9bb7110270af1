import type { ContentBlock } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { RecordOf } from '../log/records.ts';
import { attachedPaths } from '../log/user-content.ts';
import type { RunScope } from './scope.ts';

/** A message without the files that a rule forbids. The editor adds the open file and its selection by itself. */
export async function withoutForbidden(
  { project, updates }: RunScope,
  message: RecordOf<'user'>,
): Promise<RecordOf<'user'>> {
  const { blocks } = message;
  if (attachedPaths(blocks).length === 0) return message;
  const restrictions = await project.restrictions();
  const checked = blocks.map(async (block): Promise<ContentBlock> => {
    const [path] = attachedPaths([block]);
    const rule = path && (await restrictions.throughLinks(path, 'read'));
    if (!rule || rule.effect === 'ask') return block;
    const reason = restrictions.explain(rule, path);
    updates.notice('warning', `${t('An attachment was left out.')} ${reason}`);
    return { type: 'text', text: `[An attachment was left out. ${reason}]`, annotations: { audience: ['assistant'] } };
  });
  return { ...message, blocks: await Promise.all(checked) };
}
