import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { errorText } from '../../../system/errors.ts';
import { configFolder, homeFolder } from '../../../system/folders.ts';
import { readChecked } from '../instruction-file.ts';
import { projectPlaces, type Skipped, type Sources } from '../places.ts';

const EVENTS = [
  'SessionStart',
  'UserPromptSubmit',
  'PreToolUse',
  'PostToolUse',
  'PostToolUseFailure',
  'PreCompact',
  'Stop',
  'SubagentStop',
] as const;
const MAX_HOOKS_IN_FILE = 100;

export type HookEvent = (typeof EVENTS)[number];

const commandSchema = z.object({
  command: z.string().trim().min(1),
  /** With these, `command` is a program, and no shell is used. */
  args: z.array(z.string()).optional(),
  shell: z.enum(['bash', 'powershell']).optional(),
  /** Seconds. */
  timeout: z.number().positive().optional(),
  if: z.string().optional(),
  async: z.boolean().optional(),
  statusMessage: z.string().optional(),
});
const groupsSchema = z.array(
  z.object({ matcher: z.string().optional(), hooks: z.array(z.looseObject({ type: z.string().optional() })) }),
);
const settingsSchema = z.object({
  hooks: z.record(z.string(), z.unknown()).optional(),
  disableAllHooks: z.boolean().optional(),
  permissions: z.unknown().optional(),
});

export interface Hook extends z.infer<typeof commandSchema> {
  event: HookEvent;
  matcher?: string;
}

export interface HookFile {
  path: string;
  /** Only our own file needs no consent. */
  owner: 'us' | 'home' | 'project';
  /** Where a project's hooks run. */
  folder?: string;
  hooks: Hook[];
}

/** The hooks in Claude Code's format: in our own settings, in its settings of the user, and in the project's. */
export async function discoverHooks(
  sources: Pick<Sources, 'env' | 'roots'>,
): Promise<{ files: HookFile[]; skipped: Skipped[] }> {
  const home = homeFolder(sources.env);
  const inProject = projectPlaces(sources).filter(({ folder }) => folder !== home);
  const candidates: Omit<HookFile, 'hooks'>[] = [
    { path: join(configFolder(sources.env), 'settings.json'), owner: 'us' },
    { path: join(home, '.claude', 'settings.json'), owner: 'home' },
    ...inProject.flatMap(({ folder }) =>
      ['settings.json', 'settings.local.json'].map((name) => ({
        path: join(folder, '.claude', name),
        owner: 'project' as const,
        folder,
      })),
    ),
  ];
  const files: HookFile[] = [];
  const skipped: Skipped[] = [];
  const disabled = new Set<HookFile['owner']>();
  for (const { path, ...origin } of candidates) {
    try {
      const settings = await readSettings(path);
      if (settings?.permissions)
        skipped.push({ path, why: t('its permissions. Add such rules with Manage Permission Rules'), quiet: true });
      if (settings?.disableAllHooks) disabled.add(origin.owner);
      const hooks = hooksIn(settings?.hooks ?? {}, (why, quiet) => skipped.push({ path, why, quiet, partly: true }));
      if (hooks.length > 0) files.push({ path, ...origin, hooks });
    } catch (error) {
      skipped.push({ path, why: errorText(error) });
    }
  }
  // A project cannot switch off the user's guards.
  const isOff = ({ owner }: HookFile): boolean =>
    disabled.has('us') || (owner !== 'us' && disabled.has('home')) || disabled.has(owner);
  for (const { path } of files.filter(isOff)) skipped.push({ path, why: t('disableAllHooks is set'), quiet: true });
  return { files: files.filter((file) => !isOff(file)), skipped };
}

async function readSettings(path: string): Promise<z.infer<typeof settingsSchema> | undefined> {
  const text = await readChecked(path);
  if (!text) return undefined;
  const { parse } = await import('jsonc-parser');
  const errors: Parameters<typeof parse>[1] = [];
  const parsed = settingsSchema.safeParse(parse(text, errors, { allowTrailingComma: true }));
  const [error] = errors;
  if (error) throw new Error(t('it is not valid JSON at line {0}', text.slice(0, error.offset).split('\n').length));
  if (!parsed.success) throw new Error(wrongField(parsed.error));
  return parsed.data;
}

function hooksIn(byEvent: Record<string, unknown>, skip: (why: string, quiet?: boolean) => void): Hook[] {
  const hooks: Hook[] = [];
  for (const [name, value] of Object.entries(byEvent)) {
    const event = EVENTS.find((each) => each === name);
    const groups = groupsSchema.safeParse(value);
    if (!event) skip(t('its {0} hooks, which are not supported', name), true);
    else if (!groups.success) skip(wrongField(groups.error, name));
    if (!event || !groups.success) continue;
    for (const { matcher, hooks: handlers } of groups.data) {
      for (const { type = 'command', ...fields } of handlers) {
        const parsed = commandSchema.safeParse(fields);
        if (type !== 'command') skip(t('its {0} hooks, which are not supported', `${name} ${type}`), true);
        else if (!parsed.success) skip(wrongField(parsed.error, name));
        else if (!isPattern(matcher)) skip(t('its matcher {0}, which is no regular expression', matcher!));
        else hooks.push({ event, matcher, ...parsed.data });
      }
    }
  }
  if (hooks.length > MAX_HOOKS_IN_FILE) throw new Error(t('it has more than {0} hooks', MAX_HOOKS_IN_FILE));
  return hooks;
}

function isPattern(matcher: string | undefined): boolean {
  try {
    return !matcher || matcher === '*' || Boolean(new RegExp(matcher));
  } catch {
    return false;
  }
}

export function wrongField({ issues: [issue] }: z.ZodError, ...within: string[]): string {
  return t('its field "{0}" is missing or wrong ({1})', [...within, ...issue!.path].join('.'), issue!.message);
}
