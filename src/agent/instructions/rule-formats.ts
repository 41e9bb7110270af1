import type { SetupSource } from '../../system/setup-sources.ts';
import type { FrontMatter } from './front-matter.ts';

/** When a rule is sent. One with a description is only listed, for the model to read where it fits. */
export type Trigger = 'always' | 'manual' | { globs: string[] } | { description: string };

export interface RuleFormat {
  /** Set where the source may be a folder of rules: which of its files are such. */
  files?: RegExp;
  /** Unset where the whole file is the rule. */
  trigger?(header: FrontMatter): Trigger;
  imports?: boolean;
  /** A page about that model or tool has the same name in small letters. */
  exactName?: boolean;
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

/** Trae, Qoder, Windsurf, Kiro and their kin each spell the same four choices their own way. */
function byAnyField(header: FrontMatter): Trigger {
  const choice = ['trigger', 'inclusion', 'type'].map((field) => header.text(field)).find(Boolean) ?? '';
  const always = header.flag('alwaysapply');
  if (header.flag('enabled') === false || choice === 'manual') return 'manual';
  if (always || choice.startsWith('always')) return 'always';
  const globs = ['globs', 'glob', 'paths', 'filematchpattern'].flatMap((field) => header.list(field));
  return byGlobs(globs) ?? (always === false || choice ? onRequest(header) : 'always');
}

export const RULE_FORMATS: Record<SetupSource<'rules'>['format'], RuleFormat> = {
  imports: { imports: true },
  capitals: { imports: true, exactName: true },
  plain: {},
  claude: { files: /\.md$/i, trigger: byPaths, imports: true },
  cursor: {
    files: /\.mdc?$/i,
    trigger: (header) => (header.flag('alwaysapply') ? 'always' : (byGlobs(header.list('globs')) ?? onRequest(header))),
    imports: true,
  },
  copilot: { files: /\.instructions\.md$/i, trigger: (header) => byGlobs(header.list('applyto')) ?? onRequest(header) },
  cline: { files: /\.(md|txt)$/i, trigger: byPaths },
  other: { files: /\.(mdc?|txt)$/i, trigger: byAnyField },
};
