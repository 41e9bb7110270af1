import { join } from 'node:path';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { homeFolder } from '../../system/folders.ts';
import { sourcesOf } from '../../system/setup-sources.ts';
import { claudeSettings, type Layer } from './claude-settings.ts';
import { anchor, type PathAccess, type PathRule, type Restriction } from './path-rules.ts';
import { projectPlaces, type SetupScope, type Skipped } from './places.ts';
import { RuleStore } from './rule-store.ts';
import { readSetupText, tableOf, textsOf } from './setup-file.ts';

/** A rule about a tool by Claude Code's name for it. `subject` is what stands in its brackets. */
export type ToolRule = Restriction & { tool: string; subject?: string };

export interface Written {
  paths: PathRule[];
  tools: ToolRule[];
  /** The file that turns bypass mode off. */
  noBypass?: string;
  /** Our own rules could not be read, and may have forbidden anything. */
  damage?: string;
  skipped: Skipped[];
}

const PATH_TOOLS: Record<string, PathAccess> = {
  Read: 'read',
  Grep: 'read',
  Glob: 'read',
  Edit: 'write',
  Write: 'write',
  MultiEdit: 'write',
  NotebookEdit: 'write',
};
/** A rule about one of these whole tools holds for its kin too. */
const KIN: Record<string, string[]> = { Read: ['Grep', 'Glob'], Edit: ['Write'], Agent: ['Task'] };
const TAKE_SUBJECTS = /^(Bash|PowerShell|Task|Agent|Skill)$/;
const OUR_TOOLS =
  /^(Bash|PowerShell|Read|Grep|Glob|Edit|MultiEdit|Write|Web(Fetch|Search)|Task|Agent|Skill|TodoWrite|AskUserQuestion|mcp__.+|.*\*.*)$/;

/** All that the user has forbidden for these folders, in any agent's files. It takes only rights away, so it needs no trust. */
export async function readRestrictionFiles(scope: SetupScope): Promise<Written> {
  const written: Written = { paths: [], tools: [], skipped: [] };
  for (const layer of await claudeSettings(scope)) addSettings(written, layer, scope);
  await addIgnoreFiles(written, scope);
  await addOurOwn(written, scope);
  return written;
}

/** Of a file with a mistake in it, what can be read still holds. */
function addSettings(written: Written, layer: Layer, scope: SetupScope): void {
  const permissions = tableOf(layer.value.permissions);
  const skip = (why: string, quiet?: boolean): void =>
    void written.skipped.push({ path: layer.path, why, partly: true, quiet });
  if (permissions.disableBypassPermissionsMode === 'disable') written.noBypass = layer.path;
  for (const effect of ['deny', 'ask'] as const) {
    if ([permissions[effect] ?? []].flat().some((each) => typeof each !== 'string'))
      skip(t('what is not text in its {0} list', effect));
    for (const text of textsOf(permissions[effect])) {
      const rule = { effect, text, file: layer.path };
      const [, tool = '', inBrackets] = /^([\w*-]+)(?:\((.*)\))?$/s.exec(text.trim()) ?? [];
      const subject = inBrackets?.trim().replace(/^\*?$/, '') || undefined;
      const access = Object.hasOwn(PATH_TOOLS, tool) ? PATH_TOOLS[tool] : undefined;
      const isUnderstood =
        !subject || TAKE_SUBJECTS.test(tool) || (tool === 'WebFetch' && subject.startsWith('domain:'));
      if (subject && access) {
        const starts = layer.owner === 'project' ? [layer.folder, ...scope.roots] : scope.roots;
        const anchors = { home: homeFolder(scope.env), source: layer.folder };
        const places = (starts.length > 0 ? starts : [layer.folder]).flatMap((cwd) =>
          anchor(subject, { ...anchors, cwd }),
        );
        const distinct = new Map(places.map((place) => [`${place.base}\0${place.pattern}`, place]));
        written.paths.push(...[...distinct.values()].map((place) => ({ ...rule, ...place, access })));
      } else if (!tool || !isUnderstood) skip(t('its rule {0}, which cannot be understood', text));
      else if (!OUR_TOOLS.test(tool)) skip(t('its rule {0}, since there is no such tool here', text), true);
      else {
        const names = [tool, ...(Object.hasOwn(KIN, tool) ? KIN[tool]! : [])];
        written.tools.push(...names.map((name) => ({ ...rule, tool: name, subject })));
      }
    }
  }
}

async function addIgnoreFiles(written: Written, scope: SetupScope): Promise<void> {
  for (const { folder } of projectPlaces(scope)) {
    for (const source of sourcesOf('ignore', 'project')) {
      const file = join(folder, source.path);
      try {
        const lines = (await readSetupText(file)).split(/\r?\n|\r/);
        // Cline's file can name others, such as .gitignore.
        const included = lines.flatMap((line) => /^!include +(.+)/.exec(line)?.[1]?.trim() ?? []);
        for (const name of included) lines.push(...(await readSetupText(join(folder, name))).split(/\r?\n/));
        for (const pattern of lines.filter((line) => line.trim() && !/^(#|!include )/.test(line)))
          written.paths.push({
            effect: 'deny',
            text: pattern.trim(),
            file,
            isIgnore: true,
            base: folder,
            pattern,
            access: 'read',
          });
      } catch (error) {
        written.skipped.push({ path: file, why: errorText(error) });
      }
    }
  }
}

async function addOurOwn(written: Written, { env, roots }: SetupScope): Promise<void> {
  for (const root of roots) {
    const store = new RuleStore(env, root);
    try {
      for (const { effect, kind, text } of await store.read()) {
        if (effect === 'allow' || (kind !== 'read' && kind !== 'write')) continue;
        const places = anchor(text, { home: homeFolder(env), source: root, cwd: root });
        written.paths.push(
          ...places.map((place) => ({ effect, text, file: store.path, isOwn: true, ...place, access: kind })),
        );
      }
    } catch (error) {
      written.damage = errorText(error);
    }
  }
}
