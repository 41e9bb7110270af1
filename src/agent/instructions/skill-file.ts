import { basename } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';

export interface Skill {
  name: string;
  description: string;
  /** The description for the user, where it is translated. */
  label?: string;
  body: string;
  /** Undefined for a built-in skill. */
  folder?: string;
  /** Present if the skill runs as a nested agent. */
  agent?: { model?: string; tools?: string[]; maxTurns?: number };
}

const names = z.union([z.array(z.string()), z.string().transform((text) => text.split(/[\s,]+/).filter(Boolean))]);
const frontMatter = z.object({
  name: z.string().regex(/^[\p{L}\p{N}_-]{1,64}$/u),
  description: z.string().trim().min(1).max(1024),
  model: z.string().optional(),
  tools: names.optional(),
  max_turns: z.coerce.number().int().min(1).max(200).optional(),
});

/** Reads a SKILL.md with LF line ends. What it throws finishes the sentence "… was skipped:". */
export async function parseSkill(text: string, folder: string): Promise<Skill> {
  const [head, yaml] = /^---[ \t]*\n([^]*?)\n---[ \t]*(?:\n|$)/.exec(text) ?? [];
  if (!head || !yaml) throw new Error(t('it must begin with a name and a description between two --- lines'));
  const parsed = frontMatter.safeParse({ name: basename(folder), ...(await parseYaml(yaml)) });
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    throw new Error(t('its field "{0}" is missing or wrong ({1})', issue!.path.join('.'), issue!.message));
  }
  const { name, description, model, tools, max_turns: maxTurns } = parsed.data;
  const agent = model || tools || maxTurns ? { model, tools, maxTurns } : undefined;
  return { name, description: description.replace(/\s+/g, ' '), body: text.slice(head.length).trim(), folder, agent };
}

async function parseYaml(yaml: string): Promise<object> {
  const { parse } = await import('yaml');
  // Many published skills have an unquoted colon in their description, which other agents accept.
  const quoted = yaml.replace(
    /^description: (?!["'|>])(.+)$/m,
    (_, value: string) => `description: ${JSON.stringify(value)}`,
  );
  let problem = '';
  for (const text of [yaml, quoted]) {
    try {
      return Object(parse(text, { logLevel: 'error' })) as object;
    } catch (error) {
      problem ||= (error as Error).message.split('\n', 1)[0]!.replace(/:$/, '');
    }
  }
  throw new Error(t('its header is not valid YAML ({0})', problem));
}

export function listSkills(skills: readonly Skill[]): string {
  const lines = skills.map(({ name, description }) => `- ${name}: ${description}`);
  return `# Skills\nWhen one fits the task, call use_skill.\n${lines.join('\n')}`;
}

/** What the model reads once a skill is used. */
export function skillInstructions({ name, body, folder }: Skill, task: string): string {
  const where = folder ? `\nPaths in these instructions are relative to ${folder}.` : '';
  const instructions = `<skill name="${name}">\n${body.replaceAll('$ARGUMENTS', () => task)}${where}\n</skill>`;
  return task ? `${instructions}\n\n${task}` : instructions;
}
