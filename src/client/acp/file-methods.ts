import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { isAbsolute } from 'node:path';
import { readMeta, STALE_FILE, type WriteMeta } from '../../protocol/meta.ts';
import type { ChatWorkspace } from '../../workspace/chat-workspace.ts';
import { StaleFile } from '../../workspace/files/text-file.ts';
import type { Workbench } from '../workbench.ts';

export async function readTextFile(
  chat: ChatWorkspace,
  { path, line, limit }: acp.ReadTextFileRequest,
): Promise<acp.ReadTextFileResponse> {
  const text = await chat.readText(absolute(path));
  if (text === undefined) throw acp.RequestError.resourceNotFound(path);
  if (line == null && limit == null) return { content: text };
  const start = Math.max(0, (line ?? 1) - 1);
  const lines = text.split(/(?<=\n|\r(?!\n))/).slice(start, limit == null ? undefined : start + limit);
  return { content: lines.join('') };
}

export async function writeTextFile(
  chat: ChatWorkspace,
  workbench: Workbench,
  request: acp.WriteTextFileRequest,
): Promise<void> {
  if (!workbench.trusted()) throw new Error(t('Nothing is written in Restricted Mode. Trust this workspace first.'));
  const path = absolute(request.path);
  const { expectedText } = readMeta<WriteMeta>(request);
  // Only an agent that sends this asks for new problems afterwards.
  if (expectedText !== undefined) await workbench.beforeWrite(request.sessionId, path);
  try {
    await chat.writeText(path, request.content, expectedText);
  } catch (error) {
    throw error instanceof StaleFile ? new acp.RequestError(STALE_FILE, error.message) : error;
  }
}

export function absolute(path: string): string {
  if (isAbsolute(path)) return path;
  throw new Error(t('The path {0} is relative. ACP needs an absolute one.', path));
}
