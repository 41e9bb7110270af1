import { t } from '@vscode/l10n';
import type { Attachment, Mention } from '../../protocol/panel-state.ts';
import { within } from '../../system/abort.ts';
import type { Chat } from './chat.ts';

const LIST_WAIT_MS = 300;
const READ_SECONDS = 30;

/** The resources of the chat's MCP servers. The list of files does not wait long for them, and never fails with them. */
export async function findResources({ link, readyProject }: Chat, query: string): Promise<Mention[]> {
  if (!readyProject || !link.serves('_glm/mcp/resources')) return [];
  const asked = link.request('_glm/mcp/resources', { sessionId: readyProject.sessionId, query });
  const answer = await within(LIST_WAIT_MS, asked).catch(() => undefined);
  return (answer?.resources ?? []).map(({ server, name, uri }) => ({
    kind: 'resource',
    label: `${server}:${name}`,
    detail: uri,
    server,
    uri,
  }));
}

export async function readResource(
  { link, sessionId = '' }: Chat,
  { label, server, uri }: Extract<Mention, { kind: 'resource' }>,
): Promise<Attachment[]> {
  const ended = new AbortController();
  const asked = link.request('_glm/mcp/read', { sessionId, server, uri }, ended.signal);
  const answer = await within(READ_SECONDS * 1000, asked);
  if (!answer) {
    ended.abort();
    throw new Error(t('{0} did not arrive within {1} seconds. Try again.', label, READ_SECONDS));
  }
  const images = answer.images.map((image): Attachment => ({ kind: 'image', label, ...image }));
  if (answer.text.trim()) return [{ kind: 'text', label, text: answer.text }, ...images];
  if (images.length > 0) return images;
  throw new Error(t('{0} is empty.', label));
}
