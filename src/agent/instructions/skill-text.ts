import type { Skill } from './skill-file.ts';

const PLACEHOLDERS =
  /\\(\$)(?=\d|ARGUMENTS)|\\\$|\$ARGUMENTS(?:\[(\d+)\])?|\$(\d+)(?![\w.,]\d|\w)|\$\{CLAUDE_(SKILL|PROJECT)_DIR\}|\$([A-Za-z_]\w*)/g;
const COMMANDS = /(?<=^|\s)!`([^`\n]+)`|^```!\n([^`]+)\n```$/gm;

/** In place of a name, it asks for the whole list. */
export const ALL_NAMES = '?';

export function listSkills({ lines, isCut }: { lines: string[]; isCut: boolean }): string {
  const more = isCut ? ` This list is shortened: the name "${ALL_NAMES}" gives all of it.` : '';
  return `# Skills\nWhen one fits the task, call use_skill.${more}\n${lines.join('\n')}`;
}

export function listAgents({ lines, isCut }: { lines: string[]; isCut: boolean }): string {
  const more = isCut ? ` This list is shortened: the agent "${ALL_NAMES}" gives all of it.` : '';
  return `# Agents\nThe task tool also has these.${more}\n${lines.join('\n')}`;
}

export function skillLine({ name, description }: Skill): string {
  return `- ${name}: ${description}`;
}

/** What the model reads once a skill is used. The task follows it, unless the caller sends that by itself. */
export function skillInstructions(skill: Skill, task: string, { withTask = true } = {}): string {
  const { name, folder, claude } = skill;
  const body = fill(skill, task);
  const notes = [
    folder && `Paths in these instructions are relative to ${folder}.`,
    commandsOf(skill, task).length > 0 &&
      'Code marked with ! stands for its output as a command. Run it first, unless its result follows.',
    claude && /(^|\s)@[\w./-]+\.\w/.test(body) && 'Read each file that is named with @.',
  ];
  const instructions = [`<skill name="${name}">`, body, ...notes.filter(Boolean), '</skill>'].join('\n');
  return task && withTask ? `${instructions}\n\n${task}` : instructions;
}

/** The name of the skill whose instructions a text is. */
export function skillNamedIn(text: string): string | undefined {
  return /^<skill name="([^"\n]+)">\n/.exec(text)?.[1];
}

/** The commands whose output a Claude Code skill wants in their place. What is typed after its name adds none. */
export function commandsOf(skill: Skill, task: string): string[] {
  if (!skill.claude) return [];
  return Array.from(skill.body.matchAll(COMMANDS), ([, line, block]) =>
    fill({ ...skill, body: line ?? block! }, task, skill.body),
  );
}

/** In one pass, so that what is put in is never read as a placeholder. One with no value stays, as `$5` may be a price. */
function fill({ body, claude, folder }: Skill, task: string, whole = body): string {
  if (!claude) return body.replaceAll('$ARGUMENTS', () => task);
  const words = Array.from(
    task.matchAll(/"([^"]*)"|'([^']*)'|\S+/g),
    ([word, double, single]) => double ?? single ?? word,
  );
  // Claude Code counts from $0 today, and most commands were written when it counted from $1.
  const first = /\$0|\$ARGUMENTS\[/.test(whole) ? 0 : 1;
  return body.replace(
    PLACEHOLDERS,
    (written, dollar?: string, index?: string, number?: string, dir?: string, name?: string) => {
      if (written.startsWith('\\')) return dollar ?? written;
      if (dir) return (dir === 'SKILL' ? folder : claude.project) ?? '.';
      if (number) return words[Number(number) - first] ?? written;
      if (name)
        return claude.argumentNames.includes(name) ? (words[claude.argumentNames.indexOf(name)] ?? '') : written;
      return index ? (words[Number(index)] ?? '') : task;
    },
  );
}
