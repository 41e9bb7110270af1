import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { skillLine } from '../instructions/skill-text.ts';
import { pathOfRule } from '../instructions/rules.ts';
import type { Topic } from '../log/records.ts';
import { estimateTokens } from './clip.ts';

/** Every request carries the rules and the lists of skills and agents, so each has a share of the context. */

export const RULES_SHARE = 0.3;
const LIST_SHARE = 0.05;
/** A larger context does not make a longer list any cheaper. */
const MAX_LIST_TOKENS = 10_000;
/** The lengths that descriptions are cut to, until the list fits. */
const DESCRIPTION_CHARS = [1000, 600, 400, 250, 160, 100, 60, 30, 0];
/** Of the rules that are left out, the model is given this many paths. */
const MAX_POINTERS = 10;

/** What the model is sent, and what the user must hear of the rest. */
export interface Fitted<Sent> {
  sent: Sent;
  warnings: string[];
}

/**
 * The largest files are left out, whole, until the rest fit beside `takenTokens` of other rules. The model is told
 * where they are.
 */
export function fitRules(rules: readonly Topic[], windowTokens: number, takenTokens = 0): Fitted<Topic[]> {
  const budget = Math.floor(windowTokens * RULES_SHARE);
  const sized = rules.map((rule) => ({ rule, tokens: estimateTokens(rule.text) }));
  let total = takenTokens;
  const tooMuch = sized
    .toSorted((a, b) => a.tokens - b.tokens)
    .filter(({ tokens }) => (total += tokens) > budget)
    .reverse();
  const named = tooMuch.slice(0, MAX_POINTERS);
  const others = tooMuch.length - named.length;
  const sent = sized.flatMap((each): Topic | [] => {
    if (!tooMuch.includes(each)) return each.rule;
    if (!named.includes(each)) return [];
    const more = others > 0 && each === named.at(-1) ? ` So are ${others} smaller files of rules.` : '';
    const text = `# Rules left out\n${pathOfRule(each.rule)} is too long to send.${more} Search it for what bears on your task.`;
    return { topic: each.rule.topic, text };
  });
  const warnings = named.map(({ rule, tokens }) =>
    t(
      'The rules in {0} were left out: they are about {1} tokens, and all rules together may take {2} with this model. Shorten them, or choose a model with a larger context.',
      pathOfRule(rule),
      tokens.toLocaleString(),
      budget.toLocaleString(),
    ),
  );
  if (others > 0)
    warnings.push(
      t('{0} more files of rules were left out for the same reason. /context lists all the files.', others),
    );
  return { sent, warnings };
}

export interface List {
  lines: string[];
  /** Whether a description or a name is missing. */
  isCut: boolean;
}

/** Descriptions are shortened first, and names go last. What the user can type does not depend on it. */
export function fitList(skills: readonly Skill[], windowTokens: number): Fitted<List> {
  const budget = Math.min(windowTokens * LIST_SHARE, MAX_LIST_TOKENS);
  const fits = (lines: string[]): boolean => estimateTokens(lines.join('\n')) <= budget;
  const whole = skills.map(skillLine);
  if (fits(whole)) return { sent: { lines: whole, isCut: false }, warnings: [] };

  const own = skills.filter(({ path }) => path);
  const builtIn = skills.filter(({ path }) => !path).map(skillLine);
  const longest = own.reduce((most, each) => (each.description.length > most.description.length ? each : most));
  const cutTo = (chars: number): string[] => own.map((skill) => shortLine(skill, chars));
  const chars = DESCRIPTION_CHARS.find((each) => fits([...cutTo(each), ...builtIn]));
  if (chars !== undefined) {
    const seen = chars > 0 ? t('at most {0} characters of each', chars) : t('only their names');
    const warning = t(
      'The descriptions of {0} skills or agents are too long for this model, so it sees {1}. The longest is in {2}. Shorten them, or remove those that you do not use.',
      own.length,
      seen,
      longest.path!,
    );
    return { sent: { lines: [...cutTo(chars), ...builtIn], isCut: true }, warnings: [warning] };
  }
  let left = budget - estimateTokens(builtIn.join('\n')) - 10;
  const names = cutTo(0).filter((line) => (left -= Buffer.byteLength(`${line}\n`) / 3) >= 0);
  const warning = t(
    'There are too many skills or agents for this model, so it sees only the names of {0} of the {1}, and none from {2} on. You can still start each yourself. Remove those that you do not use.',
    names.length,
    own.length,
    (own[names.length] ?? longest).path!,
  );
  const lines = [...names, ...builtIn, `(and ${own.length - names.length} more)`];
  return { sent: { lines, isCut: true }, warnings: [warning] };
}

function shortLine(skill: Skill, chars: number): string {
  if (chars === 0) return `- ${skill.name}`;
  const { description } = skill;
  return skillLine(description.length > chars ? { ...skill, description: `${headOf(description, chars)}…` } : skill);
}
