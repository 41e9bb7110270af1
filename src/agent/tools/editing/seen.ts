import { createHash } from 'node:crypto';

/** What `ToolContext.seen` holds for a text. */
export function fingerprint(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}
