import { type AgentHost, keysOf } from '../../protocol/settings.ts';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import type { ChatWorkspace } from '../../workspace/chat-workspace.ts';
import type { Workspace } from '../../workspace/workspace.ts';
import type { ChangeWatcher } from './change-watcher.ts';

/** The workspace layer in the agent's own process, for `--local-tools`. It loads on first use. */
export class LocalWorkspace {
  readonly #host: AgentHost;
  #loaded: Promise<Workspace> | undefined;

  constructor(host: AgentHost) {
    this.#host = host;
  }

  get(): Promise<Workspace> {
    this.#loaded ??= import('../../workspace/plain-workspace.ts').then(({ plainWorkspace }) =>
      plainWorkspace(this.#host.env, async () => keysOf(await this.#host.settings())),
    );
    return this.#loaded;
  }

  /** The editor may have made checkpoints for a chat too, and they go with it wherever it is deleted. */
  async forgetChat(sessionId: string): Promise<void> {
    await (await this.get()).forgetChat({ agentId: BUILT_IN_AGENT, sessionId });
  }

  async dispose(): Promise<void> {
    await (await this.#loaded)?.dispose();
  }
}

export interface LocalProjectOptions {
  workspace: LocalWorkspace;
  sessionId: string;
  roots(): string[];
  warn(sentence: string): void;
}

/** One chat's part of it. Its checkpoints are those that the editor finds when it opens the chat. */
export class LocalProject implements ChangeWatcher {
  readonly #options: LocalProjectOptions;
  #opened: Promise<ChatWorkspace> | undefined;

  constructor(options: LocalProjectOptions) {
    this.#options = options;
  }

  workspace(): Promise<Workspace> {
    return this.#options.workspace.get();
  }

  chat(): Promise<ChatWorkspace> {
    const { sessionId, roots, warn } = this.#options;
    this.#opened ??= this.workspace().then((workspace) => {
      const chat = workspace.openChat({ agentId: BUILT_IN_AGENT, sessionId }, roots);
      chat.watcher.noticed.on(warn);
      return chat;
    });
    return this.#opened;
  }

  async start(_signal: AbortSignal, title?: string): Promise<string> {
    return (await this.chat()).watcher.startById(title);
  }

  async end(watchId: string): ReturnType<ChangeWatcher['end']> {
    return (await this.chat()).watcher.endById(watchId);
  }

  async covers(path: string): Promise<boolean> {
    return (await this.chat()).watcher.covers(path);
  }

  async close(): Promise<void> {
    await (await this.#opened)?.close();
  }
}
