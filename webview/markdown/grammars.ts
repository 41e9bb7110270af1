import type { LanguageRegistration } from 'shiki/core';

export type Grammar = () => Promise<{ default: LanguageRegistration[] }>;

/** By the names that a fence may give. Near relations share a grammar, which keeps the package small. */
const GRAMMARS: Record<string, Grammar> = {
  'typescript ts mts cts': () => import('@shikijs/langs/typescript'),
  'javascript js mjs cjs jsx tsx': () => import('@shikijs/langs/tsx'),
  'json jsonc json5 jsonl': () => import('@shikijs/langs/jsonc'),
  'python py': () => import('@shikijs/langs/python'),
  'go golang': () => import('@shikijs/langs/go'),
  'rust rs': () => import('@shikijs/langs/rust'),
  'java groovy': () => import('@shikijs/langs/java'),
  'kotlin kt kts': () => import('@shikijs/langs/kotlin'),
  'c h cpp c++ cc hpp': () => import('@shikijs/langs/c'),
  'csharp cs c#': () => import('@shikijs/langs/csharp'),
  php: () => import('@shikijs/langs/php'),
  'ruby rb': () => import('@shikijs/langs/ruby'),
  swift: () => import('@shikijs/langs/swift'),
  dart: () => import('@shikijs/langs/dart'),
  lua: () => import('@shikijs/langs/lua'),
  'bash sh shell zsh console': () => import('@shikijs/langs/shellscript'),
  'powershell ps1 pwsh': () => import('@shikijs/langs/powershell'),
  'html vue svelte xml svg': () => import('@shikijs/langs/xml'),
  'css scss less': () => import('@shikijs/langs/css'),
  sql: () => import('@shikijs/langs/sql'),
  'yaml yml': () => import('@shikijs/langs/yaml'),
  toml: () => import('@shikijs/langs/toml'),
  'ini properties env': () => import('@shikijs/langs/ini'),
  'dockerfile docker': () => import('@shikijs/langs/docker'),
  'makefile make': () => import('@shikijs/langs/make'),
  'markdown md': () => import('@shikijs/langs/markdown'),
  'diff patch': () => import('@shikijs/langs/diff'),
};

const BY_NAME = new Map(
  Object.entries(GRAMMARS).flatMap(([names, grammar]) => names.split(' ').map((name) => [name, grammar])),
);

export function grammarFor(language: string): Grammar | undefined {
  return BY_NAME.get(language.toLowerCase());
}
