import { basename } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { type Breakpoint, DEBUG_ACTIONS, type DebugCall } from '../../protocol/debug.ts';
import { shortName } from '../../system/paths.ts';

const MAX_BREAKPOINTS = 20;
const MAX_CODE_CHARS = 4000;
const BREAKPOINT = /^(.+?):(\d{1,9})(?::\d+)?(?: +if +(\S[^]*))?$/;

export const DEBUG_DESCRIPTION =
  "Use the editor's debugger, in place of adding prints. start runs a JavaScript or Python program, or a configuration of launch.json. It, continue and the steps wait for the next stop, and give its source, stack, locals and output. evaluate runs an expression there. Give breakpoints with any action to replace yours. stop when done.";

export const debugInput = z.object({
  action: z.enum(DEBUG_ACTIONS),
  program: z.string().optional(),
  args: z.array(z.string().max(MAX_CODE_CHARS)).max(100).optional(),
  configuration: z.string().optional(),
  breakpoints: z
    .array(z.string().max(MAX_CODE_CHARS))
    .max(MAX_BREAKPOINTS)
    .optional()
    .describe('"path:line" or "path:line if condition"'),
  expression: z.string().max(MAX_CODE_CHARS).optional(),
});
export type DebugInput = z.infer<typeof debugInput>;

/** The call that a model's arguments mean. `locate` gives the absolute path for one that it wrote. */
export async function readDebugCall(
  input: DebugInput,
  roots: string[],
  locate: (path: string) => Promise<string>,
): Promise<DebugCall> {
  const { action, program, args, configuration, expression } = input;
  if (action === 'stop') return { action, roots };
  if (action === 'evaluate' && !expression?.trim()) throw new Error('evaluate needs an expression.');
  if (action !== 'evaluate' && expression) throw new Error('Only evaluate takes an expression. Make it a second call.');
  const locateBreakpoint = async (written: string): Promise<Breakpoint> => {
    const breakpoint = parseBreakpoint(written);
    return { ...breakpoint, path: await locate(breakpoint.path) };
  };
  const breakpoints = input.breakpoints && (await Promise.all(input.breakpoints.map(locateBreakpoint)));
  if (action !== 'start') return { action, roots, breakpoints, expression: expression || undefined };

  if (program && configuration) throw new Error('start takes a program or a configuration, not both.');
  if (configuration && args?.length) throw new Error('A configuration has its own args. Leave these out.');
  return {
    action,
    roots,
    breakpoints,
    args,
    program: program ? await locate(program) : undefined,
    configuration: configuration || undefined,
  };
}

export function parseBreakpoint(written: string): Breakpoint {
  const [, path, line, condition] = BREAKPOINT.exec(written.trim()) ?? [];
  if (!path || Number(line) < 1)
    throw new Error(`"${written}" is no breakpoint. Write "path:line" or "path:line if condition".`);
  return { path, line: Number(line), condition };
}

export function debugTitle({ action, roots, program, configuration, expression = '' }: DebugCall): string {
  const titles = {
    start: t('Debug {0}', configuration ?? (program ? shortName(roots, program) : basename(roots[0] ?? ''))),
    continue: t('Continue to the next stop'),
    step_over: t('Step over'),
    step_into: t('Step into'),
    step_out: t('Step out'),
    pause: t('Pause the program'),
    evaluate: t('Evaluate {0}', expression),
    stop: t('Stop debugging'),
  };
  return titles[action];
}
