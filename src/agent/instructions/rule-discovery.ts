import { dirname, join, relative, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { configFolder, homeFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import { FrontMatter } from './front-matter.ts';
import { importsOf } from './imports.ts';
import { readImportedFile, readInstructionFile } from './instruction-file.ts';
import { Finder, type Place, projectPlaces, type Skipped, type Sources } from './places.ts';
import { CLAUDE_FORMATS, PLAIN_FORMATS, PROJECT_FORMATS, type RuleFormat, type Trigger } from './rule-formats.ts';

const MAX_IMPORT_DEPTH = 5;
const MAX_IMPORTS_IN_FILE = 100;
/** Of the rules that every request carries. */
const MAX_ALWAYS_CHARS = 256 * 1024;

export interface Rule {
  path: string;
  place: Place;
  text: string;
  trigger: Exclude<Trigger, 'manual'>;
}

/** The user's own rules, those from each Git root down to a workspace root, and then those of `deeper` places. */
export async function discoverRules(
  sources: Pick<Sources, 'env' | 'roots'>,
  deeper: Place[] = [],
): Promise<{ rules: Rule[]; skipped: Skipped[] }> {
  const search = new RuleSearch(homeFolder(sources.env));
  await search.add({ folder: configFolder(sources.env) }, PLAIN_FORMATS);
  await search.add({ folder: homeFolder(sources.env) }, CLAUDE_FORMATS);
  for (const place of [...projectPlaces(sources), ...deeper]) await search.add(place, PROJECT_FORMATS);
  return { rules: search.rules, skipped: search.skipped };
}

class RuleSearch {
  readonly rules: Rule[] = [];
  readonly skipped: Skipped[] = [];
  readonly #finder = new Finder();
  readonly #home: string;
  #alwaysChars = 0;

  constructor(home: string) {
    this.#home = home;
  }

  async add(place: Place, formats: RuleFormat[]): Promise<void> {
    for (const format of formats) {
      const { name, files } = format;
      const paths = files
        ? await this.#finder.below(place.folder, name, files, this.skipped)
        : await this.#finder.find(place.folder, name);
      for (const path of paths) await this.#orSkip(path, () => this.#addFile(path, place, format));
    }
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
    const own = place.folder === this.#home ? join(this.#home, '.claude') : place.folder;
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
  #keep(rule: Rule): boolean {
    if (!rule.text) return false;
    const twin = this.rules.find((each) => each.text === rule.text && covers(each, rule));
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

  async #orSkip(path: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => void this.skipped.push({ path, why: errorText(error) }));
  }
}

/** Whether the first is sent whenever the second would be. */
function covers(first: Rule, second: Rule): boolean {
  const isAround = !first.place.project || isInside(first.place.folder, second.place.folder);
  if (first.trigger === 'always') return isAround;
  return first.place.folder === second.place.folder && JSON.stringify(first.trigger) === JSON.stringify(second.trigger);
}
