import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { errorText } from '../../../system/errors.ts';
import { configFolder } from '../../../system/folders.ts';
import { claudeSettings } from '../../../workspace/setup/claude-settings.ts';
import type { SetupScope, Skipped } from '../../../workspace/setup/places.ts';
import { enabledPlugins, pluginTables, pluginVariables } from '../../../workspace/setup/plugins.ts';
import { readJsonFile, type Table, tableOf } from '../../../workspace/setup/setup-file.ts';

const EVENTS = [
  'SessionStart',
  'UserPromptSubmit',
  'PreToolUse',
  'PostToolUse',
  'PostToolUseFailure',
  'PermissionRequest',
  'Notification',
  'PreCompact',
  'PostCompact',
  'Stop',
  'StopFailure',
  'SubagentStart',
  'SubagentStop',
  'SessionEnd',
] as const;
const MAX_HOOKS_IN_FILE = 100;
/** These set up Claude Code itself, and often hold the user's key. */
const CLAUDES_OWN = /^(ANTHROPIC_|CLAUDE_CODE_|API_TIMEOUT_MS$)/;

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

export interface Hook extends z.infer<typeof commandSchema> {
  event: HookEvent;
  matcher?: string;
}

export interface HookFile {
  path: string;
  /** Only our own file needs no consent. */
  owner: 'us' | 'home' | 'managed' | 'project' | 'plugin';
  /** Where a project's hooks run. */
  folder?: string;
  /** What a plugin's hooks are told of it. */
  plugin?: { name: string; variables: Record<string, string> };
  hooks: Hook[];
}

/** The `env` of one settings file: variables for commands and hooks. */
export interface VariableFile extends Pick<HookFile, 'path' | 'owner'> {
  variables: Record<string, string>;
}

interface Found {
  files: HookFile[];
  /** Weakest first. */
  variableFiles: VariableFile[];
  skipped: Skipped[];
}

/** The hooks in Claude Code's format: in our own settings, in each layer of its settings, and in plugins. */
export async function discoverHooks(sources: SetupScope): Promise<Found> {
  const found: Found = { files: [], variableFiles: [], skipped: [] };
  const { files, skipped } = found;
  const add = (origin: Omit<HookFile, 'hooks'>, byEvent: unknown): void => {
    const { path } = origin;
    try {
      const table = z.record(z.string(), z.unknown()).safeParse(byEvent ?? {});
      if (!table.success) throw new Error(wrongField(table.error, 'hooks'));
      const hooks = hooksIn(table.data, (why, quiet) => skipped.push({ path, why, quiet, partly: true }));
      if (hooks.length > 0) files.push({ ...origin, hooks });
    } catch (error) {
      skipped.push({ path, why: errorText(error) });
    }
  };
  const ownPath = join(configFolder(sources.env), 'settings.json');
  const own = { path: ownPath, owner: 'us' as const, folder: '', value: {} as Table, ...(await readJsonFile(ownPath)) };
  const disabled = new Set<HookFile['owner']>();
  let onlyManaged = false;
  for (const { path, owner, folder, value, problem } of [own, ...(await claudeSettings(sources))]) {
    if (problem) skipped.push({ path, why: problem });
    if (problem) continue;
    if (value.disableAllHooks === true) disabled.add(owner);
    onlyManaged ||= owner === 'managed' && value.allowManagedHooksOnly === true;
    add({ path, owner, folder: owner === 'project' ? folder : undefined }, value.hooks);
    addVariables(found, { path, owner }, tableOf(value.env));
  }
  for (const plugin of (await enabledPlugins(sources)).plugins) {
    for (const { path, table, problem } of await pluginTables(plugin, 'hooks')) {
      if (problem) skipped.push({ path, why: problem });
      else add({ path, owner: 'plugin', plugin: { name: plugin.name, variables: pluginVariables(plugin) } }, table);
    }
  }
  // A project cannot switch off the user's guards, nor the user an administrator's.
  const isOff = ({ owner }: HookFile): boolean => {
    if (owner === 'managed' || owner === 'us') return disabled.has(owner);
    return onlyManaged || (['us', 'home', 'managed', owner] as const).some((each) => disabled.has(each));
  };
  const why = onlyManaged ? t('allowManagedHooksOnly is set') : t('disableAllHooks is set');
  for (const { path } of files.filter(isOff)) skipped.push({ path, why, quiet: true });
  return { ...found, files: files.filter((file) => !isOff(file)) };
}

function addVariables({ variableFiles, skipped }: Found, origin: Omit<VariableFile, 'variables'>, env: Table): void {
  const isUsable = ([name, value]: [string, unknown]): boolean =>
    /^[A-Za-z_]\w*$/.test(name) &&
    !CLAUDES_OWN.test(name) &&
    typeof value !== 'object' &&
    !String(value).includes('\0');
  const entries = Object.entries(env);
  const others = entries.filter((entry) => !isUsable(entry)).map(([name]) => name);
  if (others.length > 0)
    skipped.push({ path: origin.path, why: t('its variables {0}', others.join(', ')), partly: true, quiet: true });
  const usable = entries.filter(isUsable).map(([name, value]) => [name, String(value)] as const);
  if (usable.length > 0) variableFiles.push({ ...origin, variables: Object.fromEntries(usable) });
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
        const unknown =
          type === 'command' ? Object.keys(fields).filter((field) => !(field in commandSchema.shape)) : [];
        for (const field of unknown) skip(t('its field {0}, which is not supported', field), true);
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
