import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { homeFolder } from '../../system/folders.ts';
import { builtInSkills } from './built-in-skills.ts';
import { readInstructionFile } from './instruction-file.ts';
import { parseSkill, type Skill } from './skill-file.ts';

const SKILL_FOLDERS = [join('.agents', 'skills'), join('.claude', 'skills')];
const MAX_SKILLS = 200;

/** Of two skills with one name, the project's wins over the home folder's, and that over a built-in one. */
export async function discoverSkills(
  env: Record<string, string | undefined>,
  roots: readonly string[],
): Promise<{ skills: Skill[]; warnings: string[] }> {
  const skills = new Map<string, Skill>();
  const warnings: string[] = [];
  for (const root of [...roots, undefined]) {
    for (const folder of await skillFolders(root ?? homeFolder(env))) {
      const path = join(folder, 'SKILL.md');
      if (skills.size === MAX_SKILLS) {
        warnings.push(t('Only the first {0} skills are loaded. Remove some.', MAX_SKILLS));
        break;
      }
      try {
        const text = await readInstructionFile(path, root);
        const skill = text === undefined ? undefined : await parseSkill(text, folder);
        if (skill && !skills.has(skill.name)) skills.set(skill.name, skill);
      } catch (error) {
        warnings.push(t('{0} was skipped: {1}.', path, errorText(error)));
      }
    }
  }
  return { skills: [...skills.values(), ...builtInSkills().filter(({ name }) => !skills.has(name))], warnings };
}

async function skillFolders(base: string): Promise<string[]> {
  const lists = SKILL_FOLDERS.map(async (name) => {
    const children = await readdir(join(base, name)).catch(() => []);
    return children.sort().map((child) => join(base, name, child));
  });
  return (await Promise.all(lists)).flat();
}
