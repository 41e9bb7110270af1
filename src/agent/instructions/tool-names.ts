/** Our tools by the names that Claude Code gives its own. */
const OURS: Record<string, string[]> = {
  read: ['read_file'],
  notebookread: ['read_file'],
  write: ['write_file'],
  edit: ['edit_file'],
  multiedit: ['edit_file'],
  notebookedit: ['edit_file'],
  glob: ['list_files'],
  ls: ['list_files'],
  grep: ['search_files'],
  bash: ['run_command', 'manage_command'],
  powershell: ['run_command', 'manage_command'],
  bashoutput: ['manage_command'],
  killshell: ['manage_command'],
  lsp: ['language'],
  webfetch: ['web_reader'],
  websearch: ['web_search'],
  skill: ['use_skill'],
  task: ['use_skill'],
  agent: ['use_skill'],
  todowrite: ['update_plan'],
  askuserquestion: ['ask_user'],
};

/** Any other name stays as it is. What `Bash(git *)` has in brackets is dropped, since only the user's rules give rights. */
export function ourToolNames(written: string[]): string[] {
  const names = written.flatMap((each) => each.replace(/\([^()]*\)/g, ' ').split(/\s+/)).filter(Boolean);
  const mapped = names.flatMap((name) => (Object.hasOwn(OURS, name.toLowerCase()) ? OURS[name.toLowerCase()]! : name));
  return [...new Set(mapped)];
}

/** `mcp__server` and `mcp__server__*` stand for all the tools of that server. */
export function namesTool(written: string, tool: string): boolean {
  if (written === tool || written === '*') return true;
  const server = /^(mcp__(?:(?!__).)+)(__\*)?$/.exec(written)?.[1];
  return server !== undefined && tool.startsWith(`${server}__`);
}

export const READING_TOOLS = ['read_file', 'list_files', 'search_files', 'language'];
/** Other agents have many names for the same few powers. */
const POWERS: [RegExp, string[]][] = [
  [/^(edit|write|create|patch|new$)/i, ['edit_file', 'write_file']],
  [/^(run|execute|shell|bash|powershell|terminal$)/i, ['run_command', 'manage_command']],
  [/^(web|fetch)/i, ['web_reader']],
];

/** Our tools that do more than read, and that these names of another agent stand for. */
export function toolsLike(written: string[]): string[] {
  return POWERS.flatMap(([names, tools]) => (written.some((name) => names.test(name)) ? tools : []));
}
