import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { t } from '@vscode/l10n';
import type * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import { LIMITS } from '../../protocol/panel-state.ts';
import type { ChatView } from '../chat/chat-view.ts';

/** Attaches picked or dropped files and folders. An image takes a detour through the page, which scales it. */
export async function attachUris(chat: Chat, view: ChatView, uris: vscode.Uri[]): Promise<void> {
  for (const { fsPath: path } of uris) {
    const info = await stat(path);
    const label = basename(path);
    if (info.isDirectory()) chat.outbox.attach([{ kind: 'folder', path }]);
    else if (!/\.(png|jpe?g|gif|webp|bmp|avif)$/i.test(path)) chat.outbox.attach([{ kind: 'file', path }]);
    else if (info.size <= LIMITS.imageBytes) view.post({ type: 'image', label, data: await readFile(path, 'base64') });
    else throw new Error(t('{0} is larger than {1} MB. Attach a smaller image.', label, LIMITS.imageBytes / 1e6));
  }
}
