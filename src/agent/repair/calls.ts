import { randomBytes } from 'node:crypto';
import type { RawCall, ToolDefinition } from '../../glm/wire.ts';
import type { Call } from '../log/records.ts';
import { type Arguments, parseArguments } from './arguments.ts';
import { coerceArguments } from './coerce.ts';
import { readPairs } from './leaked-calls.ts';

/** A call that is safe to keep in the log, whether or not it can run. */
export interface RepairedCall extends Call {
  input: Arguments;
  /** Why it must not run, for the model. */
  problem?: string;
}

export function repairCall(raw: RawCall, id: string, tools: readonly ToolDefinition[]): RepairedCall {
  const name = safeToolName(raw.name);
  const tool = tools.find((each) => each.name === name);
  const parsed = parseArguments(raw.arguments);
  const inName = readPairs(raw.name, Math.max(0, raw.name.indexOf('<arg_key>')));
  const merged = { ...inName.values, ...parsed.value };
  const input = tool ? coerceArguments(merged, tool.parameters, raw.arguments, name.startsWith('mcp__')) : merged;
  const problem = !tool
    ? `There is no tool named ${name}. The tools are: ${tools.map((each) => each.name).join(', ')}.`
    : inName.whole
      ? parsed.problem
      : 'Part of the arguments arrived inside the tool name and is incomplete. Send them as JSON.';
  return { id, name, arguments: JSON.stringify(input), input, problem };
}

/** The name without leaked markup, in the form that the service accepts. */
export function safeToolName(raw: string): string {
  const name = raw
    .trim()
    .replace(/^<tool_call>/, '')
    .split('<', 1)[0]!
    .trim();
  return name.replace(/[^\w-]/g, '_').slice(0, 64) || 'unnamed';
}

/** The model's own id where it is usable and new, otherwise one of ours. It joins `used`. */
export function newCallId(given: string, used: Set<string>): string {
  const id = /^[\w.:-]{1,100}$/.test(given) && !used.has(given) ? given : `call_${randomBytes(8).toString('hex')}`;
  used.add(id);
  return id;
}
