import type { Effect } from '../../permissions/effect.ts';

type Input = Record<string, unknown>;

/** One of our calls, as a hook that was written for Claude Code expects it. */
export interface HookCall {
  /** The name that the hook is told, then others that a matcher may use. */
  names: [string, ...string[]];
  input: Input;
  /** Our arguments for what a hook made of `input`. Undefined where that cannot be told. */
  readBack(updated: Input): Input | undefined;
}

/** By tool: its name there, and by each of our fields, the name that it has there. */
const SPELLINGS: Record<string, [name: string, fields: Record<string, string>]> = {
  run_command: ['Bash', { background: 'run_in_background' }],
  read_file: ['Read', { path: 'file_path' }],
  write_file: ['Write', { path: 'file_path' }],
  edit_file: ['Edit', { path: 'file_path' }],
  list_files: ['Glob', { glob: 'pattern' }],
  search_files: ['Grep', { ignore_case: '-i', context: '-C' }],
  web_search: ['WebSearch', {}],
  web_reader: ['WebFetch', {}],
  update_plan: ['TodoWrite', { steps: 'todos' }],
  use_skill: ['Skill', { name: 'skill', task: 'args' }],
  task: ['Task', { agent: 'subagent_type' }],
  ask_user: ['AskUserQuestion', {}],
};

/** Several where a tool that Claude Code lacks writes files: a guard of edits must see each. */
export function hookCalls(tool: string, input: Input, effects: readonly Effect[]): HookCall[] {
  const mcp = effects.find((effect) => effect.type === 'mcp');
  if (mcp) {
    const names: HookCall['names'] = [`mcp__${mcp.server}__${mcp.tool}`];
    if (tool !== 'call_mcp_tool') return [{ names, input, readBack: (updated) => updated }];
    return [
      { names, input: (input.arguments ?? {}) as Input, readBack: (updated) => ({ ...input, arguments: updated }) },
    ];
  }
  const paths = [...new Set(effects.flatMap((effect) => ('path' in effect ? effect.path : [])))];
  if (Object.hasOwn(SPELLINGS, tool)) return [respelled(tool, input, paths[0])];
  const written = paths.filter((path) => effects.some((effect) => effect.type === 'write' && effect.path === path));
  const readBack = (): undefined => undefined;
  if (written.length === 0) return [{ names: [tool], input, readBack }];
  return written.map((path) => ({ names: ['Edit', tool], input: { file_path: path }, readBack }));
}

function respelled(tool: string, ours: Input, path: string | undefined): HookCall {
  const [name, fields] = SPELLINGS[tool]!;
  const rename = (input: Input, names: Record<string, string>): Input =>
    Object.fromEntries(Object.entries(input).map(([key, value]) => [names[key] ?? key, value]));
  const backwards = Object.fromEntries(Object.entries(fields).map(([own, theirs]) => [theirs, own]));
  const input = rename(path && 'path' in ours ? { ...ours, path } : ours, fields);
  if (tool === 'edit_file') return asEdit(input);
  const scaled = ({ timeout, ...rest }: Input, factor: number): Input =>
    typeof timeout === 'number' ? { ...rest, timeout: timeout * factor } : rest;
  return {
    names: tool === 'task' ? [name, 'Agent', tool] : [name, tool],
    input: scaled(input, 1000),
    readBack: (updated) => rename(scaled({ ...scaled(input, 1000), ...updated }, 0.001), backwards),
  };
}

/** A call with several edits is told once, with their texts joined, so a guard sees them all and a formatter runs once. */
function asEdit({ file_path, edits }: Input): HookCall {
  const all = (edits as Input[]).map(({ old_text, new_text, replace_all }) => ({
    old_string: old_text,
    new_string: new_text,
    replace_all: replace_all ?? false,
  }));
  const joined = (field: 'old_string' | 'new_string'): string => all.map((edit) => edit[field]).join('\n');
  const several = { old_string: joined('old_string'), new_string: joined('new_string'), edits: all };
  const input: Input = { file_path, ...(all.length === 1 ? all[0] : several) };
  return {
    names: ['Edit', 'MultiEdit', 'edit_file'],
    input,
    readBack(updated) {
      const { file_path: path, old_string, new_string, replace_all } = { ...input, ...updated };
      return all.length > 1
        ? undefined
        : { path, edits: [{ old_text: old_string, new_text: new_string, replace_all }] };
    },
  };
}
