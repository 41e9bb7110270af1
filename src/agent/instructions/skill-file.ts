import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import { FrontMatter } from './front-matter.ts';
import { ourToolNames } from './tool-names.ts';

const NAME = /^[\p{L}\p{N}_-][\p{L}\p{N}_.:-]{0,99}$/u;
const MAX_DESCRIPTION_CHARS = 1536;
const MAX_TURNS = 200;
const READING_TOOLS = ['read_file', 'list_files', 'search_files', 'language'];

/** A skill, or a command file, which is a skill with no folder of its own. */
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
  /** Present if the skill runs as a nested agent. */
  agent?: { model?: string; tools?: string[]; withoutTools?: string[]; maxTurns?: number };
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
  if (!NAME.test(name))
    throw new Error(t('its name "{0}" may have only letters, digits, - and _, up to 100', headOf(name, 100)));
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
  const maxTurns = header.has('max_turns') ? Number(header.text('max_turns')) : undefined;
  if (maxTurns !== undefined && !(Number.isInteger(maxTurns) && maxTurns >= 1 && maxTurns <= MAX_TURNS))
    throw new Error(t('its max_turns must be a whole number from 1 to {0}', MAX_TURNS));
  const kind = forks ? header.text('agent')?.toLowerCase() : undefined;
  const usualTools = kind === 'explore' || kind === 'plan' ? READING_TOOLS : undefined;
  return {
    model: header.text('model') ?? (forks && kind !== 'explore' ? 'inherit' : undefined),
    tools: header.has('tools') ? ourToolNames(header.list('tools')) : usualTools,
    withoutTools: ourToolNames(header.list('disallowed-tools')),
    maxTurns,
  };
}

function unusedFields(header: FrontMatter, isNested: boolean): string[] {
  const hasOwnAgent = header.has('agent') && !/^(explore|plan|general-purpose)$/i.test(header.text('agent') ?? '');
  const unsupported = [
    ...['hooks', 'paths', 'effort', ...(isNested ? [] : ['disallowed-tools'])].filter((field) => header.has(field)),
    ...(hasOwnAgent ? ['agent'] : []),
  ];
  return [
    ...(header.has('allowed-tools') ? [t('its field allowed-tools, since only your own rules give rights')] : []),
    ...unsupported.map((field) => t('its field {0}, which is not supported', field)),
  ];
}
