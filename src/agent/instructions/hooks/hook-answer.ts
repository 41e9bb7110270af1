import { t } from '@vscode/l10n';
import * as z from 'zod';
import { headOf } from '../../../system/text/cut.ts';
import { type HookEvent, wrongField } from './hook-files.ts';

const MAX_TEXT_CHARS = 10_000;
const BLOCKING_EXIT = 2;

const text = z.string().nullish();
const outputSchema = z.object({
  continue: z.boolean().nullish(),
  stopReason: text,
  systemMessage: text,
  decision: text,
  reason: text,
  hookSpecificOutput: z
    .object({
      permissionDecision: text,
      permissionDecisionReason: text,
      additionalContext: text,
      updatedInput: z.record(z.string(), z.unknown()).nullish(),
    })
    .nullish(),
});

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
  failure?: string;
}

export function readAnswer(event: HookEvent, { exitCode, stdout, stderr }: HookOutput): HookAnswer {
  const printed = stdout.trim();
  const json = jsonObjectIn(printed);
  const answer = json ? fromJson(json) : {};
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

function fromJson(json: object): HookAnswer {
  const parsed = outputSchema.safeParse(json);
  if (!parsed.success) return { failure: wrongField(parsed.error) };
  const { decision, reason, stopReason, systemMessage, hookSpecificOutput: specific } = parsed.data;
  const decisions = [specific?.permissionDecision, decision];
  const why = cut(specific?.permissionDecisionReason ?? reason) ?? '';
  return {
    block: decisions.includes('deny') || decisions.includes('block') ? why : undefined,
    ask: decisions.includes('ask') ? why : undefined,
    approves: decisions.includes('allow') || decisions.includes('approve'),
    halt: parsed.data.continue === false ? (cut(stopReason) ?? '') : undefined,
    context: cut(specific?.additionalContext),
    message: cut(systemMessage),
    updatedInput: specific?.updatedInput ?? undefined,
  };
}

function cut(given: string | null | undefined): string | undefined {
  if (!given) return undefined;
  return given.length > MAX_TEXT_CHARS ? `${headOf(given, MAX_TEXT_CHARS)}\n[The rest is cut off.]` : given;
}
