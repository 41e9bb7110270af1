import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import { isInside } from '../../system/paths.ts';
import { headOf } from '../../system/text/cut.ts';
import { contextTokens } from '../context/budget.ts';
import { estimateTokens } from '../context/clip.ts';
import { discoverHooks } from '../instructions/hooks/hook-files.ts';
import type { Skipped } from '../instructions/places.ts';
import { discoverRules, type Rule } from '../instructions/rule-discovery.ts';
import { globsOf, ruleTopic } from '../instructions/rules.ts';
import { discoverSkills } from '../instructions/skill-discovery.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { skillLine } from '../instructions/skill-text.ts';
import { ofType } from '../log/records.ts';
import { shortName } from '../project/locate.ts';
import type { Run } from './run.ts';

/** The answer to `/context`, in Markdown: what the chat has loaded, from where, at what cost, and what it has not. */
export async function contextReport({ scope, conversation: { ledger } }: Run): Promise<string> {
  const { sources, project, settings, limits, config } = scope;
  const [rules, skills, hooks, servers] = await Promise.all([
    discoverRules(sources),
    discoverSkills(sources),
    discoverHooks(sources),
    scope.mcpStatus(),
  ]);
  const place = (path: string): string => {
    const inHome = isInside(project.home, path) && !project.roots.some((root) => isInside(root, path));
    return code(inHome ? `~${path.slice(project.home.length)}` : shortName(project.roots, path));
  };
  const notes = ledger.window().filter(ofType('note'));
  const joined = new Map(
    notes.filter(({ topic }) => topic.startsWith('rules ')).map((note) => [note.topic, note.text]),
  );
  const ruleLines = rules.rules.map(
    (rule) => `${place(rule.path)}: ${describeRule(rule, joined.delete(ruleTopic(rule).topic))}`,
  );
  const deeperLines = [...joined].map(([topic, text]) => `${place(topic.slice('rules '.length))}: ${cost(text)}`);

  const hookLines: string[] = [];
  const skipped: Skipped[] = [...rules.skipped, ...skills.skipped, ...hooks.skipped];
  for (const file of hooks.files) {
    const { path } = file;
    if (!settings.trusted || !(await scope.hookConsents.isGiven(file)))
      skipped.push({ path, why: t('its hooks wait for your consent') });
    else hookLines.push(...file.hooks.map(({ event, command }) => `${event}: ${code(command)}, ${place(path)}`));
  }
  if (!settings.trusted)
    skipped.push(
      ...project.roots.map((path) => ({ path, why: t('its rules, skills and hooks wait until you trust it') })),
    );

  const tools = ledger.last('setup')?.tools ?? [];
  const describeServer = ({ name, source, tools: count, error, state }: McpServerStatus): string => {
    const own = tools.filter((tool) => tool.name.startsWith(`mcp__${name}__`));
    const running = `${t('{0} tools', count)}, ${cost(own.map((tool) => JSON.stringify(tool)).join(''))}`;
    const states = { running, starting: t('starting'), needs_consent: t('waits for your consent') };
    const from = { client: t('from the editor'), user: t('from your settings'), project: t('from the project') };
    return `${code(name)}, ${from[source]}: ${Object.hasOwn(states, state) ? states[state as keyof typeof states] : code(error ?? state)}`;
  };
  const size = limits.of(config.model, settings).contextTokens;
  return [
    t('Context: {0} of {1} tokens', Math.round(contextTokens(ledger)).toLocaleString(), size.toLocaleString()),
    section(t('Rules'), [...ruleLines, ...deeperLines]),
    section(
      t('Skills and commands'),
      skills.skills.map(
        (skill) => `${code(skill.name)}, ${skill.path ? place(skill.path) : t('built in')}: ${describeSkill(skill)}`,
      ),
    ),
    section(t('Hooks'), hookLines),
    section(t('MCP servers'), servers.map(describeServer)),
    section(
      t('Skipped'),
      skipped.map(({ path, why }) => `${place(path)}: ${plain(why)}`),
    ),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function describeRule(rule: Rule, hasJoined: boolean): string {
  const globs = globsOf(rule);
  const tokens = cost(ruleTopic(rule).text);
  if (globs && !hasJoined) return t('{0} once {1} is touched', tokens, code(globs.join(', ')));
  return globs || rule.trigger === 'always' ? tokens : t('{0}, and {1} when used', tokens, cost(rule.text));
}

function describeSkill(skill: Skill): string {
  if (skill.onlyFor === 'user') return t('{0} when you start it', cost(skill.body));
  return t('{0}, and {1} when used', cost(skillLine(skill)), cost(skill.body));
}

function cost(text: string): string {
  return t('{0} tokens', Math.ceil(estimateTokens(text)).toLocaleString());
}

function section(heading: string, lines: string[]): string {
  return lines.length > 0 ? `**${heading}**\n\n${lines.map((line) => `- ${line}`).join('\n')}` : '';
}

/** Names come from files, and stay text. */
function code(text: string): string {
  return `\`${headOf(text.replace(/\s+/g, ' ').replaceAll('`', "'"), 300)}\``;
}

function plain(text: string): string {
  return text.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>!]/g, '\\$&');
}
