import { join } from 'node:path';
import { homeFolder } from './folders.ts';

type Env = Record<string, string | undefined>;

/** How the files of each kind are written. */
interface Formats {
  /** The first three are one file. The others are folders of files whose header says when they apply. */
  rules: 'imports' | 'capitals' | 'plain' | 'claude' | 'cursor' | 'copilot' | 'cline' | 'other';
  skills: 'standard' | 'claude' | 'other';
  commands: 'claude' | 'other';
  agents: 'claude' | 'other';
  servers: 'json';
  ignore: 'gitignore';
  settings: 'claude';
  /** Known, and not read. `/context` names it. */
  unread: 'none';
}

export type SourceKind = keyof Formats;
type Where = 'project' | 'home' | 'both';

export interface SetupSource<Kind extends SourceKind = SourceKind> {
  /** Below a project's folder or the home folder, with slashes. */
  path: string;
  where: Where;
  kind: Kind;
  format: Formats[Kind];
}

type Row = { [Kind in SourceKind]: [path: string, where: Where, kind: Kind, format: Formats[Kind]] }[SourceKind];

/** Where coding agents keep their setup. Of two with the same text or name, the earlier row counts. */
const ROWS: Row[] = [
  ['.vscode/mcp.json', 'project', 'servers', 'json'],
  ['AGENTS.md', 'project', 'rules', 'imports'],
  ['.agents/skills', 'both', 'skills', 'standard'],

  ['CLAUDE.md', 'project', 'rules', 'imports'],
  ['.claude/CLAUDE.md', 'both', 'rules', 'imports'],
  ['.claude/rules', 'both', 'rules', 'claude'],
  ['CLAUDE.local.md', 'project', 'rules', 'imports'],
  ['.claude/skills', 'both', 'skills', 'claude'],
  ['.claude/commands', 'both', 'commands', 'claude'],
  ['.claude/agents', 'both', 'agents', 'claude'],
  ['.claude/settings.json', 'both', 'settings', 'claude'],
  ['.claude/settings.local.json', 'project', 'settings', 'claude'],
  ['.mcp.json', 'project', 'servers', 'json'],
  ['.claude.json', 'home', 'servers', 'json'],
  ['.claude/output-styles', 'both', 'unread', 'none'],

  ['.cursorrules', 'project', 'rules', 'plain'],
  ['.cursor/rules', 'project', 'rules', 'cursor'],
  ['.cursor/skills', 'both', 'skills', 'other'],
  ['.cursor/commands', 'both', 'commands', 'other'],
  ['.cursor/agents', 'both', 'agents', 'other'],
  ['.cursor/mcp.json', 'both', 'servers', 'json'],
  ['.cursorignore', 'project', 'ignore', 'gitignore'],
  ['.cursorindexingignore', 'project', 'unread', 'none'],
  ['.cursor/hooks.json', 'both', 'unread', 'none'],

  ['.github/copilot-instructions.md', 'project', 'rules', 'plain'],
  ['.github/instructions', 'project', 'rules', 'copilot'],
  ['.github/skills', 'project', 'skills', 'other'],
  ['.github/prompts', 'project', 'commands', 'other'],
  ['.github/agents', 'project', 'agents', 'other'],
  ['.github/chatmodes', 'project', 'agents', 'other'],
  ['.github/hooks', 'project', 'unread', 'none'],
  ['.copilot/skills', 'home', 'skills', 'other'],
  ['.copilot/agents', 'home', 'agents', 'other'],

  ['.clinerules', 'project', 'rules', 'cline'],
  ['.clinerules/workflows', 'project', 'commands', 'other'],
  ['.clinerules/skills', 'project', 'skills', 'other'],
  ['.clinerules/hooks', 'project', 'unread', 'none'],
  ['.cline/skills', 'both', 'skills', 'other'],
  ['.clineignore', 'project', 'ignore', 'gitignore'],
  ['Documents/Cline/Rules', 'home', 'rules', 'cline'],
  ['Documents/Cline/Workflows', 'home', 'commands', 'other'],
  ['Documents/Cline/Hooks', 'home', 'unread', 'none'],

  ['.zcode/skills', 'both', 'skills', 'other'],
  ['.zcode/commands', 'both', 'commands', 'other'],
  ['.trae/rules', 'project', 'rules', 'other'],
  ['.trae/skills', 'both', 'skills', 'other'],
  ['.trae/mcp.json', 'project', 'servers', 'json'],
  ['.qoder/rules', 'project', 'rules', 'other'],
  ['.qoder/skills', 'both', 'skills', 'other'],
  ['.qoderignore', 'project', 'ignore', 'gitignore'],
  ['.lingma/rules', 'project', 'rules', 'other'],
  ['CODEBUDDY.md', 'project', 'rules', 'capitals'],
  ['.codebuddy/rules', 'project', 'rules', 'other'],
  ['.codebuddy/skills', 'both', 'skills', 'other'],
  ['.codebuddy/commands', 'both', 'commands', 'other'],
  ['QWEN.md', 'project', 'rules', 'capitals'],
  ['.qwen/skills', 'both', 'skills', 'other'],
  ['.qwenignore', 'project', 'ignore', 'gitignore'],

  ['GEMINI.md', 'project', 'rules', 'capitals'],
  ['.gemini/GEMINI.md', 'both', 'rules', 'plain'],
  ['.gemini/skills', 'both', 'skills', 'other'],
  ['.geminiignore', 'project', 'ignore', 'gitignore'],
  ['.aiexclude', 'project', 'ignore', 'gitignore'],
  ['.agent/rules', 'project', 'rules', 'other'],
  ['.agent/skills', 'project', 'skills', 'other'],
  ['.agent/workflows', 'project', 'commands', 'other'],

  ['.roorules', 'project', 'rules', 'plain'],
  ['.roo/rules', 'both', 'rules', 'other'],
  ['.roo/skills', 'both', 'skills', 'other'],
  ['.roo/commands', 'both', 'commands', 'other'],
  ['.roo/mcp.json', 'project', 'servers', 'json'],
  ['.rooignore', 'project', 'ignore', 'gitignore'],
  ['.roomodes', 'project', 'unread', 'none'],
  ['.kilocode/rules', 'both', 'rules', 'other'],
  ['.kilocode/skills', 'both', 'skills', 'other'],
  ['.kilocode/workflows', 'both', 'commands', 'other'],
  ['.kilocodeignore', 'project', 'ignore', 'gitignore'],

  ['.opencode/skill', 'project', 'skills', 'other'],
  ['.opencode/skills', 'project', 'skills', 'other'],
  ['.opencode/command', 'project', 'commands', 'other'],
  ['.opencode/commands', 'project', 'commands', 'other'],
  ['.opencode/agent', 'project', 'agents', 'other'],
  ['.opencode/agents', 'project', 'agents', 'other'],
  ['opencode.json', 'project', 'unread', 'none'],
  ['opencode.jsonc', 'project', 'unread', 'none'],
  ['.config/opencode/AGENTS.md', 'home', 'rules', 'plain'],
  ['.config/opencode/skills', 'home', 'skills', 'other'],
  ['.config/opencode/commands', 'home', 'commands', 'other'],
  ['.config/opencode/opencode.json', 'home', 'unread', 'none'],
  ['.codex/AGENTS.md', 'both', 'rules', 'plain'],
  ['.codex/skills', 'both', 'skills', 'other'],
  ['.codex/prompts', 'both', 'commands', 'other'],
  ['.codex/config.toml', 'both', 'unread', 'none'],

  ['.windsurfrules', 'project', 'rules', 'plain'],
  ['.windsurf/rules', 'project', 'rules', 'other'],
  ['.windsurf/skills', 'project', 'skills', 'other'],
  ['.windsurf/workflows', 'project', 'commands', 'other'],
  ['.codeiumignore', 'project', 'ignore', 'gitignore'],
  ['.windsurfignore', 'project', 'ignore', 'gitignore'],
  ['.kiro/steering', 'project', 'rules', 'other'],
  ['.kiroignore', 'project', 'ignore', 'gitignore'],
  ['.augment/rules', 'project', 'rules', 'other'],
  ['.augmentignore', 'project', 'ignore', 'gitignore'],
  ['.junie/guidelines.md', 'project', 'rules', 'plain'],
  ['.aiignore', 'project', 'ignore', 'gitignore'],
  ['.aider.conf.yml', 'project', 'unread', 'none'],
  ['.goosehints', 'project', 'unread', 'none'],
  ['.continue', 'project', 'unread', 'none'],
  ['.pi', 'project', 'unread', 'none'],
  ['.rulesync', 'project', 'unread', 'none'],
  ['.rulesyncignore', 'project', 'unread', 'none'],
  ['.ruler', 'project', 'unread', 'none'],
  ['.claude-plugin', 'project', 'unread', 'none'],
  ['.zcode-plugin', 'project', 'unread', 'none'],
  ['.cursor-plugin', 'project', 'unread', 'none'],
  ['.codex-plugin', 'project', 'unread', 'none'],
  ['.kimi-plugin', 'project', 'unread', 'none'],
];

export const SETUP_SOURCES: readonly SetupSource[] = ROWS.map(([path, where, kind, format]) => ({
  path,
  where,
  kind,
  format,
}));

export function sourcesOf<Kind extends SourceKind>(kind: Kind, where: 'project' | 'home'): SetupSource<Kind>[] {
  return SETUP_SOURCES.filter(
    (source): source is SetupSource<Kind> => source.kind === kind && [where, 'both'].includes(source.where),
  );
}

/** The files and folders at the top of a project that belong to an agent. `.github` is shared with much else. */
export const SETUP_NAMES: readonly string[] = [
  ...new Set(
    SETUP_SOURCES.filter(({ where }) => where !== 'home').map(({ path }) =>
      path.startsWith('.github/') ? path : path.split('/')[0]!,
    ),
  ),
];

export function claudeFolder(env: Env): string {
  return env.CLAUDE_CONFIG_DIR || join(homeFolder(env), '.claude');
}

/** Where a source of the user's own is: a folder, and a path with slashes below it. */
export function atHome(env: Env, path: string): [folder: string, path: string] {
  const isMoved = env.CLAUDE_CONFIG_DIR && /^\.claude(\/|\.json$)/.test(path);
  return isMoved ? [claudeFolder(env), path.replace('.claude/', '')] : [homeFolder(env), path];
}
