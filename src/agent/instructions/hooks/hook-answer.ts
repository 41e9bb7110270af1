import { t } from '@vscode/l10n';
import * as z from 'zod';
import { headOf } from '../../../system/text/cut.ts';
import { tableOf } from '../../../workspace/setup/setup-file.ts';
import { type HookEvent, wrongField } from './hook-files.ts';

const MAX_TEXT_CHARS = 10_000;
const BLOCKING_EXIT = 2;
const DECISIONS = ['allow', 'approve', 'ask', 'deny', 'block'];

const text = z.string().nullish();
/** Hooks often print these outside their wrapper. */
const specificSchema = z.object({
  hookEventName: text,
  permissionDecision: text,
  permissionDecisionReason: text,
  additionalContext: text,
  updatedInput: z.record(z.string(), z.unknown()).nullish(),
  updatedToolOutput: z.unknown().optional(),
  updatedMCPToolOutput: z.unknown().optional(),
});
const wrappedSchema = specificSchema.extend({
  decision: z.object({ behavior: z.string(), message: text, interrupt: z.boolean().nullish() }).nullish(),
});
const outputSchema = specificSchema.extend({
  continue: z.boolean().nullish(),
  stopReason: text,
  systemMessage: text,
  /** We show no hook's output anyway. */
  suppressOutput: z.boolean().nullish(),
  decision: text,
  reason: text,
  hookSpecificOutput: wrappedSchema.nullish(),
});
/** The fields that only some events can follow. */
const ONLY_AT: Record<string, HookEvent[]> = {
  updatedInput: ['PreToolUse'],
  updatedToolOutput: ['PostToolUse', 'PostToolUseFailure'],
  updatedMCPToolOutput: ['PostToolUse', 'PostToolUseFailure'],
  additionalContext: [
    'SessionStart',
    'UserPromptSubmit',
    'PreToolUse',
    'PostToolUse',
    'PostToolUseFailure',
    'Stop',
    'SubagentStart',
    'SubagentStop',
  ],
};

export interface HookOutput {
  exitCode: number | null;
  stdout: string;
  stderr: string;
}

/** What one hook said. A reason may be empty. */
export interface HookAnswer {
  /** The reason for which it refuses the call, the message, or the end of the turn. */
  block?: string;
  /** The reason for which the user must be asked. */
  ask?: string;
  /** The reason for which the whole turn must end. */
  halt?: string;
  approves?: boolean;
  /** For the model. */
  context?: string;
  /** For the user. */
  message?: string;
  updatedInput?: Record<string, unknown>;
  /** What the model gets in place of the call's result. */
  updatedOutput?: string;
  /** The names of the fields that had no effect. */
  dropped?: string[];
  failure?: string;
}

export function readAnswer(event: HookEvent, { exitCode, stdout, stderr }: HookOutput): HookAnswer {
  const printed = stdout.trim();
  const json = jsonObjectIn(printed);
  const answer = json ? fromJson(event, json) : {};
  if (exitCode === BLOCKING_EXIT)
    return { ...answer, block: cut(stderr.trim()) || (answer.block ?? cut(printed) ?? '') };
  if (exitCode !== 0)
    return {
      block: answer.block,
      failure: `${t('exit code {0}', String(exitCode))} ${headOf(stderr.trim(), 500)}`.trim(),
    };
  if (json) return answer;
  if (event === 'UserPromptSubmit' || event === 'SessionStart') return { context: cut(printed) };
  return /^\{\s*"/.test(printed) ? { failure: t('its output is not valid JSON') } : {};
}

function jsonObjectIn(printed: string): object | undefined {
  try {
    return printed.startsWith('{') ? (JSON.parse(printed) as object) : undefined;
  } catch {
    return undefined;
  }
}

function fromJson(event: HookEvent, json: object): HookAnswer {
  const parsed = outputSchema.safeParse(json);
  if (!parsed.success) return { failure: wrongField(parsed.error) };
  const { decision, reason, stopReason, systemMessage, hookSpecificOutput: wrapped } = parsed.data;
  const specific = { ...parsed.data, ...wrapped };
  const decisions = [
    specific.permissionDecision,
    parsed.data.permissionDecision,
    wrapped?.decision?.behavior,
    decision,
  ];
  const why = cut(specific.permissionDecisionReason ?? wrapped?.decision?.message ?? reason) ?? '';
  const output = specific.updatedToolOutput ?? specific.updatedMCPToolOutput;
  const unused = (given: object, known: object): string[] =>
    Object.keys(given).filter((field) => !(field in known) || ONLY_AT[field]?.includes(event) === false);
  return {
    block: decisions.includes('deny') || decisions.includes('block') ? why : undefined,
    ask: decisions.includes('ask') ? why : undefined,
    approves: decisions.includes('allow') || decisions.includes('approve'),
    halt: parsed.data.continue === false || wrapped?.decision?.interrupt ? (cut(stopReason) ?? '') : undefined,
    context: cut(specific.additionalContext),
    message: cut(systemMessage),
    updatedInput: specific.updatedInput ?? undefined,
    updatedOutput: output === undefined || output === null ? undefined : textOfOutput(output),
    dropped: [
      ...unused(json, outputSchema.shape),
      ...unused(tableOf(tableOf(json).hookSpecificOutput), wrappedSchema.shape),
      ...decisions.flatMap((each) => (each && !DECISIONS.includes(each) ? `"${each}"` : [])),
    ],
  };
}

/** A hook gives back a text, an MCP result, or the `tool_response` that it was given. */
function textOfOutput(output: unknown): string {
  if (typeof output === 'string') return output;
  if (Array.isArray(output)) return output.map(textOfOutput).join('\n');
  const { stdout, stderr, content, file, text: own } = tableOf(output);
  const parts = [stdout, stderr, content, file, own].filter((each) => each !== undefined && each !== null);
  return parts.length > 0 ? parts.map(textOfOutput).filter(Boolean).join('\n') : JSON.stringify(output);
}

function cut(given: string | null | undefined): string | undefined {
  if (!given) return undefined;
  return given.length > MAX_TEXT_CHARS ? `${headOf(given, MAX_TEXT_CHARS)}\n[The rest is cut off.]` : given;
}
