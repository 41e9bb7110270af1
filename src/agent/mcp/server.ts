import { t } from '@vscode/l10n';
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { abortable } from '../../system/abort.ts';
import { noFolder } from '../../system/folders.ts';
import { userEnvironment } from '../../system/process/environment.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { startService, type Service } from '../../system/process/service.ts';
import { detectShell } from '../../system/process/shell.ts';
import { withVariables } from '../../system/process/variables.ts';
import { fillVariables, type ServerConfig } from './config.ts';
import type { CallToolResult, McpConnection, RemoteTool } from './connect.ts';

/** One attempt to run a server. */
interface Life {
  stopper: AbortController;
  /** Settles, without failing, once it runs or has failed. */
  started: Promise<void>;
  connection?: McpConnection;
  service?: Service;
  error?: string;
}

/** One MCP server, shared by the chats that use it. It starts when it is made. */
export class Server {
  readonly config: ServerConfig;
  readonly #host: AgentHost;
  #life: Life;

  /** `after` is the end of the server that this one replaces. */
  constructor(config: ServerConfig, host: AgentHost, after?: Promise<unknown>) {
    this.config = config;
    this.#host = host;
    this.#life = this.#begin(after);
  }

  get started(): Promise<void> {
    return this.#life.started;
  }

  /** Those of a server that has crashed stay, since a call starts it again. */
  get tools(): RemoteTool[] {
    return this.#life.connection?.tools ?? [];
  }

  status(): McpServerStatus {
    const { connection, error, service } = this.#life;
    const state = error ? 'failed' : connection ? 'running' : 'starting';
    const { name, source } = this.config;
    return { name, source, state, tools: this.tools.length, error, stderr: service?.stderr() ?? '' };
  }

  restart(): void {
    this.#life = this.#begin(this.stop());
  }

  async stop(): Promise<void> {
    const life = this.#life;
    life.stopper.abort();
    await Promise.all([life.service?.stop(), life.connection?.close()]);
  }

  async call(
    tool: string,
    args: Record<string, unknown>,
    signal: AbortSignal,
    isRetry = false,
  ): Promise<CallToolResult> {
    if (this.#life.error && !this.#life.stopper.signal.aborted) this.restart();
    const life = this.#life;
    await abortable(life.started, signal);
    try {
      if (!life.connection) throw new Error(life.error);
      return await life.connection.call(tool, args, signal);
    } catch (cause) {
      signal.throwIfAborted();
      if (!isRetry && (await import('./connect.ts')).isLostSession(cause)) {
        if (this.#life === life) this.restart();
        return this.call(tool, args, signal, true);
      }
      const details = life.error ? `${life.error}\n${life.service?.stderr().slice(-1000) ?? ''}` : describeError(cause);
      throw new Error(t('The MCP server {0} failed: {1}', this.config.name, details.trim()), { cause });
    }
  }

  #begin(after: Promise<unknown> | undefined): Life {
    const life: Life = { stopper: new AbortController(), started: Promise.resolve() };
    life.started = Promise.resolve(after)
      .then(() => this.#start(life))
      .catch(async (error: unknown) => {
        life.error ??= describeError(error);
        if (!life.stopper.signal.aborted) this.#host.log.warn(`MCP server ${this.config.name}: ${life.error}`);
        await life.service?.stop();
      });
    return life;
  }

  async #start(life: Life): Promise<void> {
    const { launch: written, folder, source } = this.config;
    const { signal } = life.stopper;
    if (typeof written === 'string') throw new Error(written);
    const [{ connect }, env] = await Promise.all([import('./connect.ts'), this.#environment()]);
    const launch = source === 'client' ? written : fillVariables(written, folder, env);
    signal.throwIfAborted();
    if ('url' in launch) {
      life.connection = await connect(launch, this.#host.version, signal);
      return;
    }

    if (folder === noFolder(this.#host.env)) await mkdir(folder, { recursive: true });
    life.service = await startService({
      ...launch,
      cwd: resolve(folder, launch.cwd ?? '.'),
      env: withVariables(env, launch.env ?? {}),
    });
    void life.service.exited.then(({ exitCode, signal: endedBy }) => {
      life.error ??= t('"{0}" exited ({1}). See its error output.', launch.command, exitCode ?? endedBy ?? '');
    });
    signal.throwIfAborted();
    const onFault = (reason: string): void => {
      life.error ??= reason;
    };
    life.connection = await connect({ service: life.service, onFault }, this.#host.version, signal);
  }

  async #environment(): Promise<Env> {
    const base = { ...process.env, ...this.#host.env };
    const secrets = [(await this.#host.settings()).apiKey];
    // Z.AI's vision server would take this token for its key and send it to Z.AI.
    const { ANTHROPIC_AUTH_TOKEN: _, ...env } = await userEnvironment({
      shell: await detectShell(base),
      base,
      secrets,
    });
    return env;
  }
}

/** "fetch failed" says nothing without its cause. */
export function describeError(error: unknown): string {
  const { message = String(error), cause } = Object(error) as {
    message?: string;
    cause?: { message?: string; code?: string };
  };
  const reason = cause?.message || cause?.code;
  return (reason && !message.includes(reason) ? `${message} (${reason})` : message).slice(0, 1000);
}
