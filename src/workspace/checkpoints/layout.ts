import { join } from 'node:path';
import { hashOf } from './path-state.ts';

/** Where each part of the checkpoints lies, below the folder of saved chats. */

export function chatsFolder(sessions: string): string {
  return join(sessions, 'checkpoints', 'chats');
}

export function treesFolder(sessions: string): string {
  return join(sessions, 'checkpoints', 'trees');
}

export function blobsFolder(sessions: string): string {
  return join(sessions, 'checkpoints', 'blobs');
}

export function pinsFolder(sessions: string): string {
  return join(sessions, 'checkpoints', 'git');
}

export function locksFolder(sessions: string): string {
  return join(sessions, 'checkpoints', 'locks');
}

export function activityFolder(sessions: string): string {
  return join(sessions, 'checkpoints', 'activity');
}

/** A chat's id and a project's path can be any text. */
export function folderName(text: string): string {
  return hashOf(text).slice(0, 32);
}

/** Two agents may give their chats the same session id. */
export function chatIdOf(agentId: string, sessionId: string): string {
  return JSON.stringify([agentId, sessionId]);
}
