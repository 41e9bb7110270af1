import { relative, sep } from 'node:path';
import { parseGlob } from '../../../system/search/glob.ts';
import { fitsStars } from '../../../system/text/stars.ts';
import type { HookCall } from './hook-calls.ts';
import type { Hook } from './hook-files.ts';

/** Plain names, with `|` or commas between them, must fit whole. Anything else is a regular expression. */
export function matches({ matcher }: Hook, names: readonly string[] | undefined): boolean {
  if (!matcher || matcher === '*' || !names) return true;
  if (/^[\w |,-]+$/.test(matcher)) return matcher.split(/[|,]/).some((name) => names.includes(name.trim()));
  return new RegExp(matcher).test(names[0]!);
}

/** A hook's `if`, such as `Bash(git *)` or `Edit(*.ts)`. Where we cannot tell, the hook runs. */
export async function meetsCondition(hook: Hook, call: HookCall | undefined, folder: string): Promise<boolean> {
  if (!hook.if) return true;
  if (!call) return false;
  const [, tool, pattern] = /^([^(]+)(?:\((.*)\))?$/s.exec(hook.if.trim()) ?? [];
  if (tool && !call.names.includes(tool)) return false;
  const { command, file_path: path } = call.input;
  if (pattern && typeof path === 'string')
    return (await parseGlob(pattern)).matches(relative(folder, path).replaceAll(sep, '/'));
  if (!pattern || typeof command !== 'string') return true;
  const commands = command.split(/[;&|\n()`]/).map((each) => each.trim().replace(/^(\w+=\S* +)+/, ''));
  return [command, ...commands].some((each) => fitsStars(pattern.replace(/:\*$/, ' *'), each));
}
