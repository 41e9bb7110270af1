import { win32 } from 'node:path';
import type { Env } from '../../system/process/process-tree.ts';

/** Where an administrator keeps Claude Code's settings for the whole machine. */
export function managedFolder(platform: NodeJS.Platform, env: Env): string {
  if (platform === 'win32') return win32.join(env.ProgramFiles || 'C:\\Program Files', 'ClaudeCode');
  return platform === 'darwin' ? '/Library/Application Support/ClaudeCode' : '/etc/claude-code';
}
