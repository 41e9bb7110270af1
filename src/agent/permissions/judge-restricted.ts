import type { Restriction } from '../../workspace/setup/path-rules.ts';
import type { Restrictions } from '../../workspace/setup/restrictions.ts';
import type { Effect } from './effect.ts';
import type { Finding } from './verdict.ts';

const ALLOW = { outcome: 'allow' } as const;

/** What the user forbade holds in every mode, and no rule that allows weighs against it. */
export async function judgeRestricted(effect: Effect, restrictions: Restrictions): Promise<Finding> {
  const by = (rule: Restriction | undefined, what: string): Finding => {
    if (!rule) return ALLOW;
    const sentence = restrictions.explain(rule, what);
    return rule.effect === 'deny' ? { outcome: 'deny', reason: sentence } : { outcome: 'ask', warning: sentence };
  };
  if (effect.type === 'tool') return by(restrictions.onTool(effect.names, effect.subject), effect.names[0]!);
  if (effect.type === 'connect') return by(restrictions.onHost(effect.host), effect.host);
  if (effect.type === 'fetch')
    return by(restrictions.onHost(new URL(effect.url).hostname), new URL(effect.url).hostname);
  if (effect.type === 'unlock') {
    const reason = effect.paths.find(({ why }) => why === 'forbidden')?.rule;
    return reason ? { outcome: 'deny', reason } : ALLOW;
  }
  if (effect.type !== 'read' && effect.type !== 'write') return ALLOW;
  const finding = by(await restrictions.throughLinks(effect.path, effect.type), effect.path);
  const { damage } = restrictions.written;
  return finding.outcome === 'allow' && damage ? { outcome: 'ask', warning: damage } : finding;
}
