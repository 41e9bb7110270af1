/** The build puts each thread's entry, as JavaScript, beside the chunks. This module is always in one of those. */
export function threadFile(name: 'tree-thread' | 'stamp-thread'): URL {
  return new URL(`./${name}.${import.meta.url.endsWith('.ts') ? 'ts' : 'js'}`, import.meta.url);
}
