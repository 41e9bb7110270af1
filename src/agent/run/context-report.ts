import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import { CONTEXT_PARTS, partName, type Report } from '../../protocol/reports.ts';
import { isInside } from '../../system/paths.ts';
import { headOf } from '../../system/text/cut.ts';
import { estimateTokens } from '../context/clip.ts';
import { briefing } from '../context/notes.ts';
import { discoverHooks } from '../instructions/hooks/hook-files.ts';
import type { Skipped } from '../../workspace/setup/places.ts';
import { discoverRules, type Rule } from '../instructions/rule-discovery.ts';
import { globsOf, ruleTopic } from '../instructions/rules.ts';
import { discoverAgents, discoverSkills } from '../instructions/skill-discovery.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { skillLine } from '../instructions/skill-text.ts';
import { findUnread } from '../instructions/unread.ts';
import { ofType } from '../log/records.ts';
import { discoverServers } from '../mcp/discovery.ts';
import { shortName } from '../project/locate.ts';
import { contextFill, describeFill } from './context-fill.ts';
import type { Run } from './run.ts';
import { setupProblems } from './setup-problems.ts';

export interface ReportAnswer {
  /** Markdown, which says all that the figures do. */
  text: string;
  report: Report;
}

/** The answer to `/context`: what fills it, what the chat has loaded, from where, at what cost, and what it has not. */
export async function contextReport({ scope, conversation: { ledger } }: Run): Promise<ReportAnswer> {
  const { sources, project, settings } = scope;
  const [rules, skills, agents, hooks, servers, inFiles, problems, unread, restrictions] = await Promise.all([
    discoverRules(sources),
    discoverSkills(sources),
    discoverAgents(sources),
    discoverHooks(sources),
    scope.mcpStatus(),
    discoverServers(sources, project.cwd),
    setupProblems(scope),
    findUnread(sources),
    project.restrictions(),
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
  const skipped: Skipped[] = [
    ...[rules, skills, agents, hooks, inFiles].flatMap((each) => each.skipped),
    ...problems,
    ...unread,
  ];
  for (const file of hooks.variableFiles) {
    const { path, variables } = file;
    if (!settings.trusted || !(await scope.hookConsents.isGiven(file)))
      skipped.push({ path, why: t('its variables wait for your consent') });
    else hookLines.push(`env: ${code(Object.keys(variables).join(', '))}, ${place(path)}`);
  }
  const forbidden = new Map<string, Set<string>>();
  for (const { file, text } of [...restrictions.written.tools, ...restrictions.written.paths])
    forbidden.set(file, (forbidden.get(file) ?? new Set()).add(text));
  const forbiddenLines = [...forbidden].map(([file, texts]) => `${place(file)}: ${code([...texts].join(', '))}`);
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
  const serverLines = servers.map((server) => {
    const from = { client: t('from the editor'), user: t('from your settings'), project: t('from the project') };
    const listed = tools.filter(({ name }) => name.startsWith(`mcp__${server.name}__`));
    return `${code(server.name)}, ${server.file ? place(server.file) : from[server.source]}: ${describeServer(server, listed)}`;
  });
  const context = contextFill(scope, ledger);
  const overBudget = briefing({
    shellLabel: '',
    roots: [],
    isWorktree: false,
    skills: skills.skills,
    agents: agents.skills,
    rules: rules.rules.filter((rule) => !globsOf(rule)).map(ruleTopic),
    windowTokens: context.size,
  }).warnings;
  const skippedLines = [
    ...overBudget.map(plain),
    ...new Set(skipped.map(({ path, why }) => `${place(path)}: ${plain(why)}`)),
    ...servers.flatMap((server) => server.skipped.map((why) => `${code(server.name)}: ${plain(why)}`)),
  ];
  const lineOfSkill = (skill: Skill): string =>
    `${code(skill.name)}, ${skill.path ? place(skill.path) : t('built in')}: ${describeSkill(skill)}`;
  const partLines = CONTEXT_PARTS.filter((part) => context.parts[part] > 0).map(
    (part) => `\n- ${partName(part)}: ${t('{0} tokens', context.parts[part].toLocaleString())}`,
  );
  const figures = `${describeFill(context)}${partLines.join('')}`;
  const text = [
    figures,
    section(t('Rules'), [...ruleLines, ...deeperLines]),
    section(t('Skills and commands'), skills.skills.map(lineOfSkill)),
    section(t('Agents'), agents.skills.filter(({ path }) => path).map(lineOfSkill)),
    section(t('Denied, or always asked'), forbiddenLines),
    section(t('Hooks'), hookLines),
    section(t('MCP servers'), serverLines),
    section(t('Skipped'), skippedLines),
  ]
    .filter(Boolean)
    .join('\n\n');
  return { text, report: { textLength: figures.length, context } };
}

function describeRule(rule: Rule, hasJoined: boolean): string {
  const globs = globsOf(rule);
  const tokens = cost(ruleTopic(rule).text);
  if (globs && !hasJoined) return t('{0} once {1} is touched', tokens, code(globs.join(', ')));
  return globs || rule.trigger === 'always' ? tokens : t('{0}, and {1} when used', tokens, cost(rule.text));
}

/** `listed` are those of its tools that each request carries. */
function describeServer({ state, tools, error }: McpServerStatus, listed: object[]): string {
  if (state === 'running')
    return `${t('{0} tools', tools)}, ${cost(listed.map((tool) => JSON.stringify(tool)).join(''))}`;
  if (state === 'starting') return t('starting');
  if (state === 'needs_consent') return t('waits for your consent');
  if (state === 'needs_sign_in') return t('waits for you to sign in');
  return state === 'needs_input' ? t('waits for a value from you') : code(error ?? state);
}

function describeSkill(skill: Skill): string {
  if (skill.onlyFor === 'user') return t('{0} when you start it', cost(skill.body));
  return t('{0}, and {1} when used', cost(skillLine(skill)), cost(skill.body));
}

function cost(text: string): string {
  return t('{0} tokens', Math.ceil(estimateTokens(text)).toLocaleString());
}

export function section(heading: string, lines: string[]): string {
  return lines.length > 0 ? `**${heading}**\n\n${lines.map((line) => `- ${line}`).join('\n')}` : '';
}

/** Names come from files, and stay text. */
function code(text: string): string {
  return `\`${headOf(text.replace(/\s+/g, ' ').replaceAll('`', "'"), 300)}\``;
}

export function plain(text: string): string {
  return text.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>!]/g, '\\$&');
}
