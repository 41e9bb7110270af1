import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { renameWhenFreeSync } from '../system/busy-files.ts';
import { t } from '@vscode/l10n';

/** Undefined where there is no such file. `damaged` stands for the parser's message, which would quote the key. */
export function readPrivateJson(path: string, version: number, damaged: string): Record<string, unknown> | undefined {
  let content: Record<string, unknown>;
  try {
    const bytes = readFileSync(path);
    // Windows PowerShell's ">" writes UTF-16.
    const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8');
    content = Object(JSON.parse(text.trim())) as Record<string, unknown>;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new Error(damaged);
  }
  if (Number(content.version) > version)
    throw new Error(t('{0} was saved by a newer GLM Agent. Update to use it.', path));
  return content;
}

/** Whole or not at all, and for its owner alone. */
export function writePrivateJson(path: string, content: object): void {
  const draft = `${path}.${process.pid}`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(draft, `${JSON.stringify(content, null, 2)}\n`, { mode: 0o600 });
  renameWhenFreeSync(draft, path);
}
