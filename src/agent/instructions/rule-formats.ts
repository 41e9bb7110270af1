import type { FrontMatter } from './front-matter.ts';

/** When a rule is sent. One with a description is only listed, for the model to read where it fits. */
export type Trigger = 'always' | 'manual' | { globs: string[] } | { description: string };

export interface RuleFormat {
  /** Below a place. */
  name: string;
  /** Set where `name` is a folder of rules: which of its files are such. */
  files?: RegExp;
  /** Unset where the whole file is the rule. */
  trigger?(header: FrontMatter): Trigger;
  imports?: boolean;
}

const EVERY_PATH = ['*', '**', '**/*'];

function byGlobs(globs: string[]): Trigger | undefined {
  if (globs.some((glob) => EVERY_PATH.includes(glob))) return 'always';
  return globs.length > 0 ? { globs } : undefined;
}

function onRequest(header: FrontMatter): Trigger {
  const description = header.text('description');
  return description ? { description } : 'manual';
}

const byPaths = (header: FrontMatter): Trigger => byGlobs(header.list('paths')) ?? 'always';

export const PLAIN_FORMATS: RuleFormat[] = [
  { name: 'AGENTS.md', imports: true },
  { name: 'CLAUDE.md', imports: true },
];

export const CLAUDE_FORMATS: RuleFormat[] = [
  { name: '.claude/CLAUDE.md', imports: true },
  { name: '.claude/rules', files: /\.md$/i, trigger: byPaths, imports: true },
];

export const PROJECT_FORMATS: RuleFormat[] = [
  ...PLAIN_FORMATS,
  ...CLAUDE_FORMATS,
  { name: 'CLAUDE.local.md', imports: true },
  { name: '.cursorrules' },
  {
    name: '.cursor/rules',
    files: /\.mdc?$/i,
    trigger: (header) => (header.flag('alwaysapply') ? 'always' : (byGlobs(header.list('globs')) ?? onRequest(header))),
    imports: true,
  },
  { name: '.github/copilot-instructions.md' },
  {
    name: '.github/instructions',
    files: /\.instructions\.md$/i,
    trigger: (header) => byGlobs(header.list('applyto')) ?? onRequest(header),
  },
  { name: '.clinerules' },
  {
    name: '.clinerules',
    files: /^(?!.*\.clinerules[\\/](workflows|hooks|skills)[\\/]).*\.(md|txt)$/i,
    trigger: byPaths,
  },
];
