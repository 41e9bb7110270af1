import { t } from '@vscode/l10n';
import type { Blocked } from '../../protocol/sandbox.ts';
import { shortName } from '../../system/paths.ts';

const MAX_NAMED = 6;

/** What the user agrees to when they let a confined command write these paths. */
export function describeBlocked(blocked: Blocked[], roots: string[]): string {
  return [...new Set(blocked.map(({ why }) => why))]
    .map((why) => {
      const { rule } = blocked.find((each) => each.why === why)!;
      if (rule) return rule;
      const names = blocked.filter((each) => each.why === why).map(({ path }) => shortName(roots, path));
      const more = names.length > MAX_NAMED ? [t('…and {0} more', names.length - MAX_NAMED)] : [];
      return sentence(why, [...names.slice(0, MAX_NAMED), ...more].join(', '));
    })
    .join(' ');
}

function sentence(why: string, names: string): string {
  switch (why) {
    case 'control':
      return t('It may change {0}, which can make programs run or steer the agent.', names);
    case 'outside':
    case 'private':
      return t('It may change {0}, outside the open folder, where undo does not reach.', names);
    case 'large':
    case 'budget':
    case 'no_room':
      return t('It may change {0}, which undo cannot bring back: that is more than it can save.', names);
    case 'in_use':
      return t('It may change {0}, which undo cannot bring back: another program has it open.', names);
    default:
      return t('It may change {0}, which undo cannot bring back.', names);
  }
}
