import { randomUUID } from 'node:crypto';
import { isAbsolute } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { type ForkMeta, readMeta } from '../../protocol/meta.ts';
import { within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { Serial } from '../../system/serial.ts';
import { goalOf } from '../log/goal-state.ts';
import { Ledger } from '../log/ledger.ts';
import type { StoredChat } from '../log/store.ts';
import { modelText } from '../log/user-content.ts';
import type { Peer } from '../project/client-link.ts';
import { reportAllUsage } from '../run/usage-report.ts';
import { type Choices, parseChoice } from './config-options.ts';
import { replay } from './replay.ts';
import type { Services } from './services.ts';
import { type Opening, Session } from './session.ts';

/** How long opening a chat waits to learn which models its host has. */
const LIST_WAIT_MS = 1000;

type OpenRequest = Omit<acp.NewSessionRequest, 'mcpServers'> & { mcpServers?: acp.McpServer[] };
type Opened = Choices & { sessionId: string };

/** The chats that one client has open, and the ACP methods that open and close them. */
export class OpenSessions {
  readonly #services: Services;
  readonly #peer: () => Peer;
  readonly #sessions = new Map<string, Session>();
  /** Two loads of one chat must not interleave. */
  readonly #changes = new Serial();

  constructor(services: Services, peer: () => Peer) {
    this.#services = services;
    this.#peer = peer;
  }

  find(sessionId: string): Session | undefined {
    return this.#sessions.get(sessionId);
  }

  get(sessionId: string): Session {
    const session = this.find(sessionId);
    if (session) return session;
    throw new acp.RequestError(-32002, t('The chat {0} is not open. Load it first, or start a new one.', sessionId), {
      sessionId,
    });
  }

  async create(request: OpenRequest): Promise<Opened> {
    return this.#present(await this.#open(randomUUID(), request), request);
  }

  /** `session/load` shows the conversation again; `session/resume` does not. */
  reopen(request: OpenRequest & { sessionId: string }, withReplay: boolean): Promise<Choices> {
    return this.#changes.run(async () => {
      const { sessionId } = request;
      const session = await this.#reuseOrRead(sessionId, request);
      const { updates, ledger, saved } = session;
      updates.forgetTold();
      if (withReplay) for (const update of replay(ledger.records, updates)) updates.send(update);
      if (ledger.title) updates.send({ sessionUpdate: 'session_info_update', title: ledger.title.title });
      if (saved.damaged > 0) {
        updates.notice(
          'warning',
          t('{0} damaged record(s) of this chat could not be read. The rest is intact.', saved.damaged),
        );
      }
      updates.goal(goalOf(ledger));
      reportAllUsage(session, ledger);
      await updates.drain();
      const { sessionId: _, ...choices } = await this.#present(session, request);
      return choices;
    });
  }

  async #reuseOrRead(sessionId: string, request: OpenRequest): Promise<Session> {
    const current = this.find(sessionId);
    const wanted = parseOpening(request);
    if (current && differsOnlyInFolders(current.opening, wanted)) {
      // Its turn and its background commands go on.
      if (!current.prompts.busy) await current.saved.catchUp();
      const folders = wanted.additionalDirectories;
      if (!isDeepStrictEqual(folders, current.opening.additionalDirectories)) current.setFolders(folders);
      return current;
    }
    await this.#close(sessionId);
    if (current && !current.saved.isSaved) {
      // It has no log to open it from, only the user's choices.
      const session = await this.#open(sessionId, { systemPrompt: systemPromptOf(current.opening), ...request });
      await session.configure(current.config);
      return session;
    }
    return this.#open(sessionId, request, await this.#services.store.read(sessionId));
  }

  async fork(request: acp.ForkSessionRequest): Promise<Opened> {
    const parent = this.find(request.sessionId);
    const stored = parent ? undefined : await this.#services.store.read(request.sessionId);
    const source = parent?.ledger ?? new Ledger(stored?.records);
    const { beforeMessageId } = readMeta<ForkMeta>(request);
    const records = beforeMessageId ? source.before(beforeMessageId) : [...source.records];
    if (!records) throw unknownMessage();

    const session = await this.#open(randomUUID(), request);
    await session.configure(parent?.config ?? source.config ?? stored?.importedConfig ?? {});
    // Saved even with no message in it: the user made it on purpose, and may look away before writing.
    const title = t('{0} (fork)', source.title?.title ?? t('Chat'));
    await session.saved.write(() =>
      session.saved.appendAll([
        { type: 'config', ...session.config },
        { type: 'title', title, source: 'user' },
        ...records,
      ]),
    );
    return this.#present(session, request);
  }

  /** Runs `work` on a chat that need not be open. */
  async borrow<Result>(sessionId: string, work: (session: Session) => Promise<Result>): Promise<Result> {
    const open = this.find(sessionId);
    if (open) return work(open);
    const { store, host } = this.#services;
    const stored = await store.read(sessionId);
    const label = await store.readLabel(sessionId, stored.importedConfig !== undefined);
    if (!label) throw acp.RequestError.sessionNotFound(sessionId);
    const session = new Session(
      this.#services,
      this.#peer(),
      await host.settings(),
      sessionId,
      parseOpening(label),
      stored,
    );
    return work(session).finally(() => session.close());
  }

  close(sessionId: string): Promise<void> {
    return this.#changes.run(() => this.#close(sessionId));
  }

  async closeAll(): Promise<void> {
    await Promise.all([...this.#sessions.keys()].map((id) => this.#close(id)));
  }

  refreshAll(): void {
    for (const session of this.#sessions.values()) this.#refresh(session);
  }

  async #close(sessionId: string): Promise<void> {
    const session = this.find(sessionId);
    this.#sessions.delete(sessionId);
    await session?.close();
    if (session) this.#services.mcp.release(sessionId);
  }

  async #open(id: string, request: OpenRequest, stored?: StoredChat): Promise<Session> {
    const opening = parseOpening(request);
    const settings = await this.#services.host.settings();
    const session = new Session(this.#services, this.#peer(), settings, id, opening, stored);
    this.#sessions.set(id, session);
    this.#services.mcp.prepare({
      sessionId: id,
      cwd: opening.cwd,
      roots: session.project.roots,
      servers: opening.mcpServers,
      using: session.mcp,
    });
    return session;
  }

  async #present(session: Session, request: OpenRequest): Promise<Opened> {
    for (const { configId, value } of request.configOptions ?? []) {
      await session.configure(parseChoice(configId, value, session.settings));
    }
    if (!session.models.served(session.settings).host.listLags) await within(LIST_WAIT_MS, session.discover());
    // Clients drop the updates of a chat until the response has named it.
    setTimeout(() => this.#refresh(session));
    return { sessionId: session.id, ...session.choices.forResponse() };
  }

  #refresh(session: Session): void {
    const refresh = async (): Promise<void> => {
      if (session.signal.aborted) return;
      await session.refreshSettings();
      await Promise.all([session.skills(), session.choices.discoverAll()]);
      await session.refreshSettings();
    };
    refresh().catch((error: unknown) => this.#services.host.log.warn(errorText(error)));
  }
}

export function unknownMessage(): acp.RequestError {
  return new acp.RequestError(-32602, t('That message is no longer in the chat. Reopen the chat and try again.'));
}

/** A prompt that is left out is no change, since the chat keeps the one that it has. */
function differsOnlyInFolders(current: Opening, { cwd, mcpServers, clientPrompt }: Opening): boolean {
  return (
    cwd === current.cwd &&
    isDeepStrictEqual(mcpServers, current.mcpServers) &&
    (!clientPrompt || isDeepStrictEqual(clientPrompt, current.clientPrompt))
  );
}

function systemPromptOf({ clientPrompt }: Opening): OpenRequest['systemPrompt'] {
  return clientPrompt && { mode: clientPrompt.mode, content: [{ type: 'text', text: clientPrompt.text }] };
}

function parseOpening({ cwd, additionalDirectories = [], mcpServers = [], systemPrompt }: OpenRequest): Opening {
  const relative = [cwd, ...additionalDirectories].find((folder) => !isAbsolute(folder));
  if (relative !== undefined)
    throw new acp.RequestError(-32602, t('The folder "{0}" must be an absolute path.', relative));
  if (systemPrompt) checkSystemPrompt(systemPrompt);
  const clientPrompt = systemPrompt
    ? { mode: systemPrompt.mode, text: modelText({ blocks: systemPrompt.content }) }
    : undefined;
  return { cwd, additionalDirectories, mcpServers, clientPrompt };
}

function checkSystemPrompt({ mode, content }: acp.SystemPrompt): void {
  if (mode !== 'append' && mode !== 'override')
    throw acp.RequestError.invalidParams(undefined, `the mode of systemPrompt must be append or override, not ${mode}`);
  if (content.length === 0 || content.some(({ type }) => type !== 'text'))
    throw acp.RequestError.invalidParams(undefined, 'the content of systemPrompt must be one or more text blocks');
}
