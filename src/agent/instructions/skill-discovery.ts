import { basename, relative, sep } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { homeFolder } from '../../system/folders.ts';
import { builtInSkills, generalAgent } from './built-in-skills.ts';
import { readInstructionFile } from './instruction-file.ts';
import { Finder, type Place, projectPlaces, type Skipped, type Sources } from './places.ts';
import { parseAgent, parseSkill, type Skill, type SkillFile } from './skill-file.ts';

/** Each is read at every message. Skills and commands are counted apart, so that many of one never push out the other. */
const MAX_SKILLS = 1000;

interface Discovered {
  skills: Skill[];
  skipped: Skipped[];
}

interface Kind {
  files(place: Place, skipped: Skipped[]): Promise<SkillFile[]>;
  parse: typeof parseSkill;
  builtIn: Skill[];
}

export function discoverSkills(sources: Pick<Sources, 'env' | 'roots'>): Promise<Discovered> {
  return discover(sources, { files: skillFiles, parse: parseSkill, builtIn: builtInSkills() });
}

/** Those that the `task` tool offers. */
export function discoverAgents(sources: Pick<Sources, 'env' | 'roots'>): Promise<Discovered> {
  const builtIn = [generalAgent(), ...builtInSkills().filter(({ name }) => name === 'explore')];
  return discover(sources, { files: agentFiles, parse: parseAgent, builtIn });
}

/** Of two with one name the nearer wins: a workspace root's, the Git root's, the home folder's, a built-in one. */
async function discover(sources: Pick<Sources, 'env' | 'roots'>, { files, parse, builtIn }: Kind): Promise<Discovered> {
  const skills = new Map<string, Skill>();
  const skipped: Skipped[] = [];
  const counts = { skills: 0, others: 0 };
  const inProject = projectPlaces(sources);
  const isRoot = ({ folder }: Place): boolean => sources.roots.includes(folder);
  const above = inProject.filter((place) => !isRoot(place)).reverse();
  const home = homeFolder(sources.env);
  for (const place of [
    ...inProject.filter(isRoot),
    ...above,
    ...(sources.roots.includes(home) ? [] : [{ folder: home }]),
  ]) {
    for (const file of await files(place, skipped)) {
      const { path } = file;
      const number = ++counts[file.folder ? 'skills' : 'others'];
      if (number === MAX_SKILLS + 1) {
        const why = t('the skills, commands or agents past the first {0}', MAX_SKILLS);
        skipped.push({ path: place.folder, why, partly: true });
      }
      if (number > MAX_SKILLS) continue;
      try {
        const text = await readInstructionFile(path, place.project);
        if (text === undefined) continue;
        const { skill, unused } = await parse(text, file);
        const namesake = skills.get(skill.name);
        const reasons = namesake ? [t('{0} has the same name', namesake.path!)] : unused;
        skipped.push(...reasons.map((why) => ({ path, why, quiet: true })));
        if (!namesake) skills.set(skill.name, skill);
      } catch (error) {
        skipped.push({ path, why: errorText(error) });
      }
    }
  }
  return { skills: [...skills.values(), ...builtIn.filter(({ name }) => !skills.has(name))], skipped };
}

async function skillFiles(place: Place, skipped: Skipped[]): Promise<SkillFile[]> {
  const finder = new Finder();
  const project = place.project && place.folder;
  const files: SkillFile[] = [];
  for (const name of ['.agents/skills', '.claude/skills']) {
    for (const folder of await finder.children(place.folder, name)) {
      const [path] = await finder.find(folder, 'SKILL.md');
      if (path) files.push({ path, name: basename(folder), folder, isClaudes: name.startsWith('.claude'), project });
    }
  }
  for (const path of await finder.below(place.folder, '.claude/commands', /\.md$/i, skipped)) {
    const names = relative(place.folder, path).split(sep).slice(2);
    files.push({ path, name: names.join(':').replace(/\.md$/i, ''), isClaudes: true, project });
  }
  return files;
}

async function agentFiles(place: Place, skipped: Skipped[]): Promise<SkillFile[]> {
  const paths = await new Finder().below(place.folder, '.claude/agents', /(?<!readme)\.md$/i, skipped);
  const project = place.project && place.folder;
  return paths.map((path) => ({ path, name: basename(path).replace(/\.md$/i, ''), isClaudes: true, project }));
}
