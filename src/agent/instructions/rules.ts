import { realpath } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { isInside } from '../../system/paths.ts';
import { parseGlob } from '../../system/search/glob.ts';
import { SETUP_NAMES } from '../../system/setup-sources.ts';
import type { Topic } from '../log/records.ts';
import { type Place, projectPlaces } from '../../workspace/setup/places.ts';
import { type Sources, warnOfSkipped } from './places.ts';
import { discoverRules, type Rule } from './rule-discovery.ts';

const RULE_TOPIC = 'rules ';

/** The rules that hold from the first message on. */
export async function rootRules(sources: Sources): Promise<Topic[]> {
  const { rules, skipped } = await discoverRules(sources);
  warnOfSkipped(sources, skipped);
  return rules.filter((rule) => !globsOf(rule)).map(ruleTopic);
}

/** The rules that these paths bring in, by their folders or by a glob, outermost first. It empties `touched`. */
export async function touchedRules(sources: Sources, touched: Set<string>): Promise<Topic[]> {
  const paths = await inWorkspace(sources.roots, [...touched]);
  touched.clear();
  if (paths.length === 0) return [];
  const deeper = placesOnTheWay(sources, paths);
  const { rules, skipped } = await discoverRules(sources, deeper);
  warnOfSkipped(sources, skipped);
  const joining = new Map<string, Rule>();
  for (const rule of rules) {
    const joins = globsOf(rule) ? await matchesAny(rule, paths) : deeper.includes(rule.place);
    const key = `${rule.place.folder}\0${rule.text}`;
    if (joins && !joining.has(key)) joining.set(key, rule);
  }
  return [...joining.values()].map(ruleTopic);
}

export function ruleTopic(rule: Rule): Topic {
  const { path, place, trigger, text } = rule;
  const topic = RULE_TOPIC + path;
  if (rule.isMemory) return { topic, text: `# What the user had you remember for ${place.folder}\n${text}` };
  if (trigger !== 'always' && 'description' in trigger)
    return { topic, text: `# Rule to read when it fits\n${path}: ${trigger.description}` };
  const work = place.project ? `for work in ${place.folder}` : 'of the user, for all work';
  const files = globsOf(rule) ? ` on ${globsOf(rule)!.join(', ')}` : '';
  return { topic, text: `# Rules ${work}${files} (${relative(place.folder, path)})\n${text}` };
}

export function isRule({ topic }: Topic): boolean {
  return topic.startsWith(RULE_TOPIC);
}

export function pathOfRule({ topic }: Topic): string {
  return topic.slice(RULE_TOPIC.length);
}

export function globsOf({ trigger }: Rule): string[] | undefined {
  return trigger !== 'always' && 'globs' in trigger ? trigger.globs : undefined;
}

interface Touched {
  root: string;
  /** From the root down. */
  names: string[];
}

async function inWorkspace(roots: readonly string[], paths: string[]): Promise<Touched[]> {
  if (paths.length === 0) return [];
  const found = roots.map(async (root) => {
    const spellings = [root, await realpath(root).catch(() => root)];
    return paths.flatMap((path) => {
      const base = spellings.find((each) => path !== each && isInside(each, path));
      return base ? { root, names: relative(base, path).split(sep) } : [];
    });
  });
  return (await Promise.all(found)).flat();
}

function placesOnTheWay(sources: Sources, paths: Touched[]): Place[] {
  const known = projectPlaces(sources);
  const places = new Map<string, Place>();
  for (const { root, names } of paths) {
    const { project } = known.find(({ folder }) => folder === root)!;
    // A dependency's rules are for its own developers, and those in a tool's folder are read as that tool's.
    const end = names.findIndex((name) => name === 'node_modules' || SETUP_NAMES.includes(name));
    for (let depth = 1; depth <= (end < 0 ? names.length : end); depth++) {
      const folder = join(root, ...names.slice(0, depth));
      if (!known.some((place) => place.folder === folder)) places.set(folder, { folder, project });
    }
  }
  return [...places.values()];
}

/** A project's globs start at the folder that has the rule, and the user's at the workspace root. */
async function matchesAny(rule: Rule, paths: Touched[]): Promise<boolean> {
  const glob = await parseGlob(globsOf(rule)!.join(',')).catch(() => undefined);
  return paths.some(({ root, names }) => {
    const [base, path] = [rule.place.project ? rule.place.folder : root, join(root, ...names)];
    return isInside(base, path) && glob?.matches(relative(base, path).replaceAll(sep, '/'));
  });
}
