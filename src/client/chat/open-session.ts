import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { ChatFailure } from '../../protocol/panel-state.ts';
import { AgentExit, type AgentLink } from '../acp/agent-link.ts';
import { describeError, isNotFound, needsSignIn } from '../acp/errors.ts';
import type { ChatProject } from './chat-project.ts';
import type { Folders } from './chat.ts';
import type { SessionView } from './view/session-view.ts';

interface Opening {
  link: AgentLink;
  view: SessionView;
  /** Of a saved chat. */
  sessionId: string | undefined;
  folders: Folders;
  mcpServers: acp.McpServer[];
  /** Routes that session's messages to the chat. */
  attach(sessionId: string): ChatProject;
  detach(): void;
}

/** Loads the saved session in the best way that the agent has, or else starts a new one. */
export async function openSession({
  link,
  view,
  sessionId,
  folders,
  mcpServers,
  attach,
  detach,
}: Opening): Promise<ChatProject> {
  const place = { ...(link.hasSessionFeature('additionalDirectories') ? folders : { cwd: folders.cwd }), mcpServers };
  if (sessionId && (link.capabilities.loadSession || link.hasSessionFeature('resume'))) {
    const method = link.capabilities.loadSession ? 'session/load' : 'session/resume';
    if (method === 'session/load') view.clear();
    link.forgetEarly(sessionId);
    const project = attach(sessionId);
    try {
      view.controls.adopt((await link.request(method, { ...place, sessionId })) ?? {});
      return project;
    } catch (error) {
      if (!isNotFound(error)) throw error;
    }
  }
  detach();
  const session = await link.request('session/new', place);
  if (sessionId)
    view.transcript.addNotice({
      severity: 'warning',
      text: t('{0} no longer has this chat, so it starts afresh here.', link.definition.name),
    });
  view.controls.adopt(session);
  return attach(session.sessionId);
}

export function failureOf(link: AgentLink, error: unknown): ChatFailure {
  const crashed = error instanceof AgentExit;
  const methods = needsSignIn(error) ? link.authMethods : [];
  return {
    text: describeError(error),
    output: crashed ? error.output : undefined,
    authMethods: methods.map(({ id, name, description }) => ({ id, name, description: description ?? undefined })),
    crashed,
  };
}
