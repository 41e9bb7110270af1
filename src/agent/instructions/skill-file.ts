import { t } from '@vscode/l10n';
import type { SetupSource } from '../../system/setup-sources.ts';
import { headOf } from '../../system/text/cut.ts';
import { fillIn, type Plugin, pluginVariables } from '../../workspace/setup/plugins.ts';
import { FrontMatter } from './front-matter.ts';
import { ourToolNames, READING_TOOLS, toolsLike } from './tool-names.ts';

const NAME = /^[\p{L}\p{N}_-][\p{L}\p{N}_.:-]{0,99}$/u;
const MAX_DESCRIPTION_CHARS = 1536;
const MAX_TURNS = 200;
export const AGENT_TURNS = 100;
const UNSUPPORTED_IN_AGENTS = ['skills', 'mcpServers', 'hooks', 'memory', 'background', 'isolation', 'effort'];
/** In another agent's file, these name its own models, tools and modes. */
const OTHER_AGENTS_FIELDS = ['model', 'tools', 'agent', 'mode', 'handoffs', 'mcp-servers'];

/** A skill. A command file is one with no folder of its own, and an agent's file one that always runs as a subagent. */
export interface Skill {
  name: string;
  description: string;
  /** The description for the user, where it is translated. */
  label?: string;
  /** What to type after the name. */
  hint?: string;
  body: string;
  /** Undefined for a built-in skill. */
  path?: string;
  /** Where the files that come with it are. */
  folder?: string;
  /** Unset where both the user and the model may start it. */
  onlyFor?: 'user' | 'model';
  /** Present where a body has Claude Code's placeholders, as most other agents' do. */
  claude?: { argumentNames: string[]; project: string | undefined };
  /** For the rest of the turn, in a skill that works in the chat. */
  model?: string;
  /** Present if the skill runs as a subagent. `like` names an agent whose instructions and limits come first. */
  agent?: { model?: string; tools?: string[]; withoutTools?: string[]; maxTurns?: number; like?: string };
}

export interface SkillFile extends Pick<SetupSource<'skills' | 'commands' | 'agents'>, 'kind' | 'format'> {
  path: string;
  /** From its path. */
  name: string;
  /** Only a skill has one. */
  folder?: string;
  project: string | undefined;
  plugin?: Plugin;
}

/** `text` has LF line ends. What it throws finishes the sentence "… was skipped:", and so does each of `unused`. */
export async function parseSkill(text: string, file: SkillFile): Promise<{ skill: Skill; unused: string[] }> {
  const { path, folder, kind, format, project, plugin } = file;
  const header = await FrontMatter.read(text);
  if (!header.exists && format === 'standard')
    throw new Error(t('it must begin with a name and a description between two --- lines'));
  const name = nameOf(header, file);
  const needsOne = format === 'standard' || (kind === 'agents' && format === 'claude');
  const description = header.text('description') ?? (needsOne ? undefined : firstLine(header.body));
  if (!description) throw new Error(t('it has no description'));

  const agent = agentOf(header, file);
  const hasPlaceholders = format !== 'standard' && kind !== 'agents';
  const skill: Skill = {
    name: plugin ? `${plugin.name}:${name}` : name,
    description: headOf([description, header.text('when_to_use')].filter(Boolean).join(' '), MAX_DESCRIPTION_CHARS),
    hint: header.text('argument-hint'),
    body: plugin ? fillIn(header.body, pluginVariables(plugin)) : header.body,
    path,
    folder,
    onlyFor: onlyFor(header, file),
    claude: hasPlaceholders
      ? { argumentNames: header.list('arguments').flatMap((each) => each.split(' ')), project }
      : undefined,
    model: agent || format === 'other' ? undefined : header.text('model'),
    agent,
  };
  return { skill, unused: unusedFields(header, file, agent !== undefined) };
}

/** Most agents take a name with spaces as one to display. */
function nameOf(header: FrontMatter, { kind, format, name: fromPath }: SkillFile): string {
  const given = kind === 'commands' ? undefined : header.text('name');
  const mustFit = format === 'standard' || (kind === 'agents' && format === 'claude');
  const name = given && (NAME.test(given) || mustFit) ? given : fromPath;
  if (NAME.test(name)) return name;
  throw new Error(t('its name "{0}" may have only letters, digits, - and _, up to 100', headOf(name, 100)));
}

function stepLimit(header: FrontMatter, field: string): number | undefined {
  if (!header.has(field.toLowerCase())) return undefined;
  const limit = Number(header.text(field.toLowerCase()));
  if (Number.isInteger(limit) && limit >= 1 && limit <= MAX_TURNS) return limit;
  throw new Error(t('its {0} must be a whole number from 1 to {1}', field, MAX_TURNS));
}

function firstLine(body: string): string {
  const line = body.replace(/^<!--[^]*?-->\s*/, '').split('\n', 1)[0]!;
  return headOf(line.replace(/^#+/, '').trim(), 200);
}

/** Only Claude Code lets the model start a command. */
function onlyFor(header: FrontMatter, { kind, format }: SkillFile): Skill['onlyFor'] {
  if (kind === 'agents') return undefined;
  if (header.flag('disable-model-invocation') || (kind === 'commands' && format === 'other')) return 'user';
  return header.flag('user-invocable') === false ? 'model' : undefined;
}

function agentOf(header: FrontMatter, { kind, format }: SkillFile): Skill['agent'] {
  if (format === 'other') return kind === 'agents' ? otherAgent(header) : undefined;
  const withoutTools = ourToolNames(header.list(kind === 'agents' ? 'disallowedtools' : 'disallowed-tools'));
  const tools = header.has('tools') ? ourToolNames(header.list('tools')) : undefined;
  if (kind === 'agents') {
    const plans = header.text('permissionmode') === 'plan';
    return {
      model: header.text('model') ?? 'inherit',
      tools: plans ? READING_TOOLS.filter((tool) => !tools || tools.includes(tool)) : tools,
      withoutTools,
      maxTurns: stepLimit(header, 'maxTurns') ?? AGENT_TURNS,
    };
  }
  const forks = header.text('context') === 'fork';
  // In Claude Code, to name a model does not take a skill out of the chat.
  if (!forks && !tools && !header.has('max_turns') && (format === 'claude' || !header.has('model'))) return undefined;
  const like = forks ? header.text('agent')?.toLowerCase() : undefined;
  const usualTools = like === 'explore' || like === 'plan' ? READING_TOOLS : undefined;
  return {
    model: header.text('model') ?? (forks && like !== 'explore' ? 'inherit' : undefined),
    tools: tools ?? usualTools,
    withoutTools,
    maxTurns: stepLimit(header, 'max_turns'),
    like: like && !usualTools && like !== 'general-purpose' ? header.text('agent') : undefined,
  };
}

/** Copilot lists an agent's tools, opencode switches some off, and Cursor says `readonly`. None gets more here. */
function otherAgent(header: FrontMatter): Skill['agent'] {
  const switches = `${header.text('tools') ?? ''} ${header.text('permission') ?? ''}`;
  const off = Array.from(switches.matchAll(/([\w*]+)["']?: *["']?(?:false|deny)\b/g), ([, name]) => name!);
  const isList = header.has('tools') && !/: *(true|false)\b/.test(switches) && !header.list('tools').includes('*');
  const onlyReads = header.flag('readonly') === true || off.includes('*');
  const listed = isList ? [...READING_TOOLS, ...toolsLike(header.list('tools'))] : undefined;
  return {
    model: 'inherit',
    tools: onlyReads ? READING_TOOLS : listed,
    withoutTools: toolsLike(off),
    maxTurns: AGENT_TURNS,
  };
}

function unusedFields(header: FrontMatter, { kind, format }: SkillFile, isNested: boolean): string[] {
  const isAgent = kind === 'agents';
  const usual = isAgent
    ? UNSUPPORTED_IN_AGENTS
    : ['hooks', 'paths', 'effort', ...(isNested ? [] : ['disallowed-tools', 'agent'])];
  const others = format === 'other' ? OTHER_AGENTS_FIELDS.filter((field) => !isAgent || field !== 'tools') : [];
  const unsupported = [...new Set([...usual, ...others])].filter((field) => header.has(field.toLowerCase()));
  const ownMode = isAgent && header.has('permissionmode') && header.text('permissionmode') !== 'plan';
  return [
    ...(ownMode ? [t("its field permissionMode, since it has the chat's mode")] : []),
    ...(header.has('allowed-tools') ? [t('its field allowed-tools, since only your own rules give rights')] : []),
    ...unsupported.map((field) => t('its field {0}, which is not supported', field)),
  ];
}
