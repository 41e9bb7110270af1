import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import type { SetupScope, Skipped } from '../../workspace/setup/places.ts';
import { builtInSkills, generalAgent } from './built-in-skills.ts';
import { readInstructionFile } from './instruction-file.ts';
import { parseSkill, type Skill, type SkillFile } from './skill-file.ts';
import { findSkillFiles } from './skill-files.ts';

/** Each is read at every message. Skills and commands are counted apart, so that many of one never push out the other. */
const MAX_SKILLS = 1000;
/** What the agent answers itself. */
const OWN_COMMANDS = ['compact', 'init', 'usage', 'context', 'until', 'goal', 'bisect', 'remember'];

interface Discovered {
  skills: Skill[];
  skipped: Skipped[];
}

export function discoverSkills(sources: SetupScope): Promise<Discovered> {
  return discover(sources, ['skills', 'commands'], builtInSkills());
}

/** Those that the `task` tool offers. */
export function discoverAgents(sources: SetupScope): Promise<Discovered> {
  return discover(sources, ['agents'], [generalAgent(), ...builtInSkills().filter(({ name }) => name === 'explore')]);
}

/** Of two with one name the nearer wins: a workspace root's, the Git root's, the home folder's, a built-in one. */
async function discover(sources: SetupScope, kinds: SkillFile['kind'][], builtIn: Skill[]): Promise<Discovered> {
  const skills = new Map<string, Skill>();
  const skipped: Skipped[] = [];
  const counts = { skills: 0, commands: 0, agents: 0 };
  const taken = [...OWN_COMMANDS, ...builtIn.map(({ name }) => name)];
  for (const { file, place, tool } of await findSkillFiles(sources, kinds, skipped)) {
    const { path } = file;
    const number = ++counts[file.kind];
    if (number === MAX_SKILLS + 1) {
      const why = t('the skills, commands or agents past the first {0}', MAX_SKILLS);
      skipped.push({ path: place.folder, why, partly: true });
    }
    if (number > MAX_SKILLS) continue;
    try {
      const text = await readInstructionFile(path, place.project);
      if (text === undefined) continue;
      const { skill, unused } = await parseSkill(text, file);
      // What was written for another agent does not take the place of our own.
      const isRenamed = file.format === 'other' && taken.includes(skill.name) && !skills.has(skill.name);
      const name = isRenamed ? `${tool}:${skill.name}` : skill.name;
      const reason = whyNotNeeded({ ...skill, name }, file, skills);
      skipped.push(...(reason ? [reason] : unused).map((why) => ({ path, why, quiet: true })));
      if (!reason) skills.set(name, { ...skill, name });
    } catch (error) {
      skipped.push({ path, why: errorText(error) });
    }
  }
  return { skills: [...skills.values(), ...builtIn.filter(({ name }) => !skills.has(name))], skipped };
}

/** A copy under another name is left out only where it would be listed to the model. */
function whyNotNeeded(skill: Skill, { format }: SkillFile, known: Map<string, Skill>): string | undefined {
  const namesake = known.get(skill.name);
  if (namesake) return t('{0} has the same name', namesake.path!);
  if (format !== 'other' || skill.onlyFor === 'user') return undefined;
  const twin = [...known.values()].find(({ body, onlyFor }) => body === skill.body && onlyFor !== 'user');
  return twin && t('{0} has the same text', twin.path!);
}
