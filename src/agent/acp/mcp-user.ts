import { randomUUID } from 'node:crypto';
import type { CreateElicitationRequest } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { FormValues } from '../../protocol/forms.ts';
import { abortable } from '../../system/abort.ts';
import type { McpUser, UserAnswer, UserRequest } from '../mcp/user.ts';
import type { ClientLink } from '../project/client-link.ts';
import type { Questions, Updates } from '../run/scope.ts';

/** Puts what MCP servers ask to a chat's client, as ACP elicitations. */
export function mcpUser(
  client: ClientLink,
  updates: Updates,
  questions: Questions,
  serversChanged: () => void,
): McpUser {
  const { connection, sessionId, capabilities, offer } = client;
  const { form, url } = capabilities.elicitation ?? {};
  const can = { form: form != null, url: url != null, secrets: offer.secretFields };

  async function ask(request: UserRequest, signal: AbortSignal): Promise<UserAnswer> {
    const { message, toolCallId } = request;
    if ('url' in request && !can.url) return askToOpen(message, request.url, signal);
    const subject =
      'url' in request
        ? { mode: 'url' as const, url: request.url, elicitationId: randomUUID() }
        : { mode: 'form' as const, requestedSchema: request.schema };
    await updates.drain();
    signal.throwIfAborted();
    const params: CreateElicitationRequest = { sessionId, toolCallId, message, ...subject };
    const asked = connection.request('elicitation/create', params, { cancellationSignal: signal });
    const response = await abortable(asked, signal);
    if (response.action !== 'accept') return { action: response.action === 'decline' ? 'decline' : 'cancel' };
    return { action: 'accept', content: 'url' in request ? undefined : (Object(response.content) as FormValues) };
  }

  /** For a client that cannot open a page: the user follows a link in the chat. */
  async function askToOpen(message: string, page: string, signal: AbortSignal): Promise<UserAnswer> {
    const toolCallId = randomUUID();
    const question = `${message}\n\n<${page}>`;
    const content = [{ type: 'content' as const, content: { type: 'text' as const, text: question } }];
    const toolCall = { toolCallId, title: message, kind: 'other' as const, content };
    const options = [
      { optionId: 'open', kind: 'allow_once' as const, name: t('I have opened the link') },
      { optionId: 'skip', kind: 'reject_once' as const, name: t('Not now') },
    ];
    updates.send({ sessionUpdate: 'tool_call', ...toolCall, status: 'pending' });
    try {
      const { optionId } = await questions.choose({ toolCall, options, meta: { question } }, signal);
      return { action: optionId === 'open' ? 'accept' : 'decline' };
    } finally {
      updates.send({ sessionUpdate: 'tool_call_update', toolCallId, status: 'completed' });
    }
  }

  return {
    can,
    ask,
    serversChanged,
    busy: (text) => updates.event({ type: 'busy', text }),
    notice: (severity, sentence) => updates.notice(severity, sentence),
    warnOnce: (sentence) => updates.warnOnce(sentence),
  };
}
