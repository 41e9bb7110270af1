import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import { FrontMatter } from './front-matter.ts';
import { ourToolNames } from './tool-names.ts';

const NAME = /^[\p{L}\p{N}_-][\p{L}\p{N}_.:-]{0,99}$/u;
const MAX_DESCRIPTION_CHARS = 1536;
const MAX_TURNS = 200;
export const AGENT_TURNS = 100;
const READING_TOOLS = ['read_file', 'list_files', 'search_files', 'language'];
const UNSUPPORTED_IN_AGENTS = ['skills', 'mcpServers', 'hooks', 'memory', 'background', 'isolation', 'effort'];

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
  /** Present under `.claude`, where a body has Claude Code's placeholders. */
  claude?: { argumentNames: string[]; project: string | undefined };
  /** For the rest of the turn, in a skill that works in the chat. */
  model?: string;
  /** Present if the skill runs as a subagent. `like` names an agent whose instructions and limits come first. */
  agent?: { model?: string; tools?: string[]; withoutTools?: string[]; maxTurns?: number; like?: string };
}

export interface SkillFile {
  path: string;
  /** From its path. */
  name: string;
  /** Unset for a command. */
  folder?: string;
  isClaudes: boolean;
  project: string | undefined;
}

/** `text` has LF line ends. What it throws finishes the sentence "… was skipped:", and so does each of `unused`. */
export async function parseSkill(text: string, file: SkillFile): Promise<{ skill: Skill; unused: string[] }> {
  const { path, folder, isClaudes, project } = file;
  const header = await FrontMatter.read(text);
  if (!header.exists && !isClaudes)
    throw new Error(t('it must begin with a name and a description between two --- lines'));
  const given = folder ? header.text('name') : undefined;
  // Claude Code takes a name with spaces as one to display.
  const name = given && (NAME.test(given) || !isClaudes) ? given : file.name;
  checkName(name);
  const description = header.text('description') ?? (isClaudes ? firstLine(header.body) : undefined);
  if (!description) throw new Error(t('it has no description'));

  const agent = agentOf(header, isClaudes);
  const skill: Skill = {
    name,
    description: headOf([description, header.text('when_to_use')].filter(Boolean).join(' '), MAX_DESCRIPTION_CHARS),
    hint: header.text('argument-hint'),
    body: header.body,
    path,
    folder,
    onlyFor: onlyFor(header),
    claude: isClaudes
      ? { argumentNames: header.list('arguments').flatMap((each) => each.split(' ')), project }
      : undefined,
    model: agent ? undefined : header.text('model'),
    agent,
  };
  return { skill, unused: unusedFields(header, agent !== undefined) };
}

/** A file in `.claude/agents`. It throws and reports as `parseSkill` does. */
export async function parseAgent(text: string, file: SkillFile): Promise<{ skill: Skill; unused: string[] }> {
  const header = await FrontMatter.read(text);
  const name = header.text('name') ?? file.name;
  checkName(name);
  const description = header.text('description');
  if (!description) throw new Error(t('it has no description'));
  const plans = header.text('permissionmode') === 'plan';
  const given = header.has('tools') ? ourToolNames(header.list('tools')) : undefined;
  const agent = {
    model: header.text('model') ?? 'inherit',
    tools: plans ? READING_TOOLS.filter((tool) => !given || given.includes(tool)) : given,
    withoutTools: ourToolNames(header.list('disallowedtools')),
    maxTurns: stepLimit(header, 'maxTurns') ?? AGENT_TURNS,
  };
  const unsupported = UNSUPPORTED_IN_AGENTS.filter((field) => header.has(field.toLowerCase()));
  const unused = [
    ...(header.has('permissionmode') && !plans ? [t("its field permissionMode, since it has the chat's mode")] : []),
    ...unsupported.map((field) => t('its field {0}, which is not supported', field)),
  ];
  const skill = {
    name,
    description: headOf(description, MAX_DESCRIPTION_CHARS),
    body: header.body,
    path: file.path,
    agent,
  };
  return { skill, unused };
}

function checkName(name: string): void {
  if (!NAME.test(name))
    throw new Error(t('its name "{0}" may have only letters, digits, - and _, up to 100', headOf(name, 100)));
}

function stepLimit(header: FrontMatter, field: string): number | undefined {
  if (!header.has(field.toLowerCase())) return undefined;
  const limit = Number(header.text(field.toLowerCase()));
  if (Number.isInteger(limit) && limit >= 1 && limit <= MAX_TURNS) return limit;
  throw new Error(t('its {0} must be a whole number from 1 to {1}', field, MAX_TURNS));
}

function firstLine(body: string): string {
  return headOf(body.split('\n', 1)[0]!.replace(/^#+/, '').trim(), 200);
}

function onlyFor(header: FrontMatter): Skill['onlyFor'] {
  if (header.flag('disable-model-invocation')) return 'user';
  return header.flag('user-invocable') === false ? 'model' : undefined;
}

/** Under `.claude`, to name a model does not take a skill out of the chat. */
function agentOf(header: FrontMatter, isClaudes: boolean): Skill['agent'] {
  const forks = header.text('context') === 'fork';
  if (!forks && !header.has('tools') && !header.has('max_turns') && (isClaudes || !header.has('model')))
    return undefined;
  const kind = forks ? header.text('agent')?.toLowerCase() : undefined;
  const usualTools = kind === 'explore' || kind === 'plan' ? READING_TOOLS : undefined;
  return {
    model: header.text('model') ?? (forks && kind !== 'explore' ? 'inherit' : undefined),
    tools: header.has('tools') ? ourToolNames(header.list('tools')) : usualTools,
    withoutTools: ourToolNames(header.list('disallowed-tools')),
    maxTurns: stepLimit(header, 'max_turns'),
    like: kind && !usualTools && kind !== 'general-purpose' ? header.text('agent') : undefined,
  };
}

function unusedFields(header: FrontMatter, isNested: boolean): string[] {
  const fields = ['hooks', 'paths', 'effort', ...(isNested ? [] : ['disallowed-tools', 'agent'])];
  const unsupported = fields.filter((field) => header.has(field));
  return [
    ...(header.has('allowed-tools') ? [t('its field allowed-tools, since only your own rules give rights')] : []),
    ...unsupported.map((field) => t('its field {0}, which is not supported', field)),
  ];
}
