import { walk, type Scope } from './walk.ts';

/** The files below a folder that no ignore file hides, as relative paths with `/`. */
export async function* listFiles(scope: Scope): AsyncGenerator<string> {
  for await (const entries of walk(scope)) {
    for (const { path, kind } of entries) if (kind === 'file') yield path;
  }
}
