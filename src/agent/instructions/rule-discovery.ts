import { dirname, join, relative, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { configFolder, homeFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import { atHome, claudeFolder, SETUP_SOURCES, sourcesOf } from '../../system/setup-sources.ts';
import { memoryFile, withoutMemoryHeader } from '../../workspace/setup/memory.ts';
import { Restrictions } from '../../workspace/setup/restrictions.ts';
import { FrontMatter } from './front-matter.ts';
import { importsOf } from './imports.ts';
import { readImportedFile, readInstructionFile } from './instruction-file.ts';
import { type Place, projectPlaces, type SetupScope, type Skipped } from '../../workspace/setup/places.ts';
import { Finder } from './places.ts';
import { RULE_FORMATS, type RuleFormat, type Trigger } from './rule-formats.ts';

const MAX_IMPORT_DEPTH = 5;
const MAX_IMPORTS_IN_FILE = 100;
/** Of the rules that every request carries. */
const MAX_ALWAYS_CHARS = 256 * 1024;
/** A rule is a copy once this share of it is sent anyway. */
const COPY_SHARE = 0.8;
const MIN_COPY_CHARS = 200;

export interface Rule {
  path: string;
  place: Place;
  text: string;
  trigger: Exclude<Trigger, 'manual'>;
  isMemory?: boolean;
}

/** The user's own rules, those from each Git root down to a workspace root, what they had remembered, and then the rules of `deeper` places. */
export async function discoverRules(
  sources: SetupScope,
  deeper: Place[] = [],
): Promise<{ rules: Rule[]; skipped: Skipped[] }> {
  const { env, roots } = sources;
  const search = new RuleSearch(sources);
  for (const name of ['AGENTS.md', 'CLAUDE.md'])
    await search.add({ folder: configFolder(env) }, name, RULE_FORMATS.imports);
  for (const { path, format } of sourcesOf('rules', 'home')) {
    const [folder, name] = atHome(env, path);
    await search.add({ folder }, name, RULE_FORMATS[format]);
  }
  for (const place of projectPlaces(sources)) await search.addProject(place);
  for (const root of roots) await search.addMemory(root);
  for (const place of deeper) await search.addProject(place);
  return { rules: search.rules, skipped: search.skipped };
}

class RuleSearch {
  readonly rules: Rule[] = [];
  readonly skipped: Skipped[] = [];
  readonly #finder = new Finder();
  readonly #scope: SetupScope;
  readonly #home: string;
  #restrictions: Promise<Restrictions> | undefined;
  #alwaysChars = 0;

  constructor(scope: SetupScope) {
    this.#scope = scope;
    this.#home = homeFolder(scope.env);
  }

  async addProject(place: Place): Promise<void> {
    for (const { path, format } of sourcesOf('rules', 'project')) await this.add(place, path, RULE_FORMATS[format]);
  }

  async add(place: Place, name: string, format: RuleFormat): Promise<void> {
    const found = (await this.#finder.find(place.folder, name)).filter(
      (path) => !format.exactName || path.endsWith(name),
    );
    if (found.length === 0) return;
    const inner = SETUP_SOURCES.filter(({ path }) => path.startsWith(`${name}/`)).map(({ path }) =>
      join(place.folder, path),
    );
    const below = format.files ? await this.#finder.below(place.folder, name, format.files, this.skipped, inner) : [];
    for (const path of [...found, ...below]) await this.#orSkip(path, () => this.#addFile(path, place, format));
  }

  async addMemory(root: string): Promise<void> {
    const path = memoryFile(this.#scope.env, root);
    await this.#orSkip(path, async () => {
      const text = withoutMemoryHeader((await readInstructionFile(path, undefined)) ?? '');
      this.#keep({ path, place: { folder: root, project: root }, text, trigger: 'always', isMemory: true });
    });
  }

  async #addFile(path: string, place: Place, format: RuleFormat): Promise<void> {
    const whole = await readInstructionFile(path, place.project);
    if (!whole) return;
    const header = format.trigger && (await FrontMatter.read(whole));
    const trigger = header ? format.trigger!(header) : 'always';
    if (trigger === 'manual') {
      this.skipped.push({ path, why: t('it applies only where you mention it with @'), quiet: true });
      return;
    }
    const rule = { path, place, text: header?.body ?? whole, trigger };
    // The model reads a described rule by itself, and so its imports too.
    const isSent = trigger === 'always' || 'globs' in trigger;
    if (!this.#keep(rule) || !format.imports || !isSent) return;
    const own = place.folder === this.#home ? claudeFolder(this.#scope.env) : place.folder;
    await this.#addImports(rule, place.project ?? own, 1);
  }

  async #addImports(importer: Rule, boundary: string, depth: number): Promise<void> {
    const names = importsOf(importer.text);
    if (names.length > MAX_IMPORTS_IN_FILE)
      this.skipped.push({
        path: importer.path,
        why: t('its imports past the first {0}', MAX_IMPORTS_IN_FILE),
        partly: true,
      });
    for (const name of names.slice(0, MAX_IMPORTS_IN_FILE)) {
      const bases = [dirname(importer.path), importer.place.folder];
      const paths = name.startsWith('~/')
        ? [join(this.#home, name.slice(2))]
        : bases.map((base) => resolve(base, name));
      await this.#orSkip(paths[0]!, async () => {
        for (const path of paths) {
          const text = await readImportedFile(path, boundary);
          if (text === undefined) continue;
          const restrictions = await (this.#restrictions ??= Restrictions.read(this.#scope));
          const restriction = await restrictions.throughLinks(path, 'read');
          if (restriction) throw new Error(restrictions.explain(restriction, path).replace(/[.。]$/, ''));
          if (depth > MAX_IMPORT_DEPTH) throw new Error(t('imports go only {0} deep', MAX_IMPORT_DEPTH));
          const rule = { ...importer, path, text };
          // A text that is kept already has had its imports read, which ends every cycle.
          if (this.#keep(rule) && /\.mdc?$/i.test(path)) await this.#addImports(rule, boundary, depth + 1);
          return;
        }
        // Any other word after an @ is more likely a package or a person.
        if (/\.md$/i.test(name)) throw new Error(t('{0} imports it, and it does not exist', importer.path));
      });
    }
  }

  /** False where its text is sent anyway. */
  #keep(whole: Rule): boolean {
    if (!whole.text) return false;
    const sentAnyway = this.rules.filter((each) => covers(each, whole));
    const rule = this.#withoutRepeats(whole, sentAnyway);
    if (!rule) return false;
    const twin = sentAnyway.find((each) => each.text === rule.text);
    if (twin) {
      if (twin.path !== rule.path)
        this.skipped.push({
          path: rule.path,
          why: t('{0} has the same text', relative(rule.place.folder, twin.path)),
          quiet: true,
        });
      return false;
    }
    if (rule.trigger === 'always') {
      if (this.#alwaysChars + rule.text.length > MAX_ALWAYS_CHARS)
        throw new Error(t('with it the rules would be larger than 256 KB in all'));
      this.#alwaysChars += rule.text.length;
    }
    this.rules.push(rule);
    return true;
  }

  /** Tools that keep a copy for each agent give each its own heading. Of such a copy, only what it adds is sent. */
  #withoutRepeats(rule: Rule, sentAnyway: Rule[]): Rule | undefined {
    const isListed = rule.trigger !== 'always' && 'description' in rule.trigger;
    if (rule.text.length < MIN_COPY_CHARS || isListed || sentAnyway.some(({ text }) => text === rule.text)) return rule;
    const lines = linesOf(rule.text);
    for (const earlier of sentAnyway) {
      const known = new Set(linesOf(earlier.text));
      const added = lines.filter((line) => !known.has(line));
      if (added.join('').length > lines.join('').length * (1 - COPY_SHARE)) continue;
      const name = relative(rule.place.folder, earlier.path);
      this.skipped.push({ path: rule.path, why: t('the lines that {0} has too', name), partly: true, quiet: true });
      return added.length > 0
        ? { ...rule, text: `It repeats ${name}, and adds these lines:\n${added.join('\n')}` }
        : undefined;
    }
    return rule;
  }

  async #orSkip(path: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => void this.skipped.push({ path, why: errorText(error) }));
  }
}

function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Whether the first is sent whenever the second would be. */
function covers(first: Rule, second: Rule): boolean {
  const isAround = !first.place.project || isInside(first.place.folder, second.place.folder);
  if (first.trigger === 'always') return isAround;
  return first.place.folder === second.place.folder && JSON.stringify(first.trigger) === JSON.stringify(second.trigger);
}
