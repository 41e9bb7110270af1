import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import type { AgentHost, SecretStore } from '../../protocol/settings.ts';
import { abortable, within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { noFolder } from '../../system/folders.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { type RemoteLaunch, resolveLaunch } from '../../system/mcp-launch.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { type Service, startService } from '../../system/process/service.ts';
import { withVariables } from '../../system/process/variables.ts';
import { userEnvironment } from '../../system/process/environment.ts';
import { detectShell } from '../../system/process/shell.ts';
import { headOf, tailOf } from '../../system/text/cut.ts';
import type { ServerConfig } from './config.ts';
import type { Listener, McpConnection, RemoteTool, RequestOptions } from './connect.ts';
import { Inputs } from './inputs.ts';
import { needOf, NeedsInput, type NeedsSignIn } from './needs.ts';
import type { OAuthAccount } from './oauth.ts';
import { type Caller, OpenRequests } from './requests.ts';
import type { Abilities, McpUser } from './user.ts';

/** How long a server has to end by itself once its input is closed. */
const CLEAN_END_MS = 1000;
const MAX_REASON_CHARS = 300;

/** What all servers of an agent share. */
export interface Surroundings {
  host: AgentHost;
  secrets: SecretStore;
  can: Abilities;
  onChange(server: Server): void;
}

/** One start of a server, until it is stopped. */
interface Life {
  stopper: AbortController;
  /** Settles, without failing, once it runs or has failed. */
  started: Promise<void>;
  connection?: McpConnection;
  service?: Service;
  account?: OAuthAccount;
  error?: string;
  need?: NeedsSignIn | NeedsInput;
  /** The user has been asked for what it needs, or is being asked. */
  wasAsked?: boolean;
}

type Send<Result> = (connection: McpConnection, signal: AbortSignal, options: RequestOptions) => Promise<Result>;

/** One MCP server, shared by the chats that use it. It starts when it is made. */
export class Server {
  readonly config: ServerConfig;
  readonly #around: Surroundings;
  readonly #inputs: Inputs;
  readonly #requests: OpenRequests;
  #life: Life;

  /** `after` is the end of the server that this one replaces. */
  constructor(config: ServerConfig, around: Surroundings, after?: Promise<unknown>) {
    this.config = config;
    this.#around = around;
    this.#inputs = new Inputs({ ...config, folder: inProject(around.host.env, config.folder) }, around.secrets);
    this.#requests = new OpenRequests(config.name);
    this.#life = this.#begin(after);
  }

  get name(): string {
    return this.config.name;
  }

  get started(): Promise<void> {
    return this.#life.started;
  }

  /** That of a server which has crashed stays, since a request starts it again. */
  get connection(): Pick<McpConnection, 'offers' | 'instructions' | 'hasResources' | 'listed'> | undefined {
    return this.#life.connection;
  }

  get tools(): RemoteTool[] {
    return [...new Map(this.#life.connection?.tools.map((tool) => [tool.name, tool])).values()];
  }

  /** It lacks something that the user has not been asked for yet. */
  get wantsUser(): boolean {
    return this.#life.need !== undefined && !this.#life.wasAsked;
  }

  status(): McpServerStatus {
    const { connection, error, service } = this.#life;
    const { name, source, file } = this.config;
    const { prompts = [], resources = [], skipped = [] } = connection?.offers ?? {};
    return {
      name,
      source,
      file,
      state: stateOf(this.#life),
      tools: this.tools.length,
      prompts: prompts.length,
      resources: resources.length,
      skipped,
      error: error && this.#inputs.mask(error),
      stderr: this.#inputs.mask(service?.stderr() ?? ''),
    };
  }

  restart(): void {
    this.#life = this.#begin(this.stop());
  }

  async stop(): Promise<void> {
    const { stopper, service, connection } = this.#life;
    stopper.abort();
    await connection?.close();
    if (service && connection) {
      service.stdin.end();
      await within(CLEAN_END_MS, service.exited);
    }
    await service?.stop();
  }

  /** Asks for the inputs or the sign-in that it needs, and starts it again with them. It throws only on Stop. */
  async askUser(user: McpUser, callerSignal: AbortSignal): Promise<void> {
    const life = this.#life;
    const { need, account } = life;
    if (!need || life.wasAsked) return;
    life.wasAsked = true;
    const signal = AbortSignal.any([callerSignal, life.stopper.signal]);
    try {
      const isMet =
        need instanceof NeedsInput
          ? await this.#inputs.ask(need.inputs, user, signal)
          : await account?.signIn(this.name, need.challenge, user, signal);
      signal.throwIfAborted();
      if (isMet) this.restart();
    } catch (error) {
      if (signal.aborted) life.wasAsked = false;
      else life.error = describeError(error);
      callerSignal.throwIfAborted();
    }
  }

  /** Forgets its tokens and inputs. */
  async signOut(): Promise<void> {
    const { account } = this.#life;
    await this.stop();
    await Promise.all([account?.forget(), this.#inputs.forget()]);
    this.restart();
  }

  async request<Result>(caller: Caller, send: Send<Result>, isRetry = false): Promise<Result> {
    const { signal } = caller;
    if (this.#life.error && !this.#life.need && !this.#life.stopper.signal.aborted) this.restart();
    const life = this.#life;
    await abortable(life.started, signal);
    try {
      const { connection } = life;
      if (!connection) throw life.need ?? new Error(life.error);
      const result = await this.#requests.run(caller, (...given) => send(connection, ...given));
      // Another window has signed in meanwhile.
      if (life.need) Object.assign(life, { need: undefined, error: undefined, wasAsked: false });
      return result;
    } catch (cause) {
      signal.throwIfAborted();
      if (!isRetry && (await this.#recover(life, cause, caller))) return this.request(caller, send, true);
      const details = life.error
        ? `${life.error}\n${tailOf(life.service?.stderr() ?? '', 1000)}`
        : describeError(cause);
      throw new Error(t('The MCP server {0} failed: {1}', this.name, this.#inputs.mask(details.trim())), { cause });
    }
  }

  /** True if the server did not run the request, and may now. */
  async #recover(life: Life, cause: unknown, { user, signal }: Caller): Promise<boolean> {
    const need = needOf(cause);
    if (need) {
      life.need = need;
      life.error ??= need.message;
      await this.askUser(user, signal);
      return this.#life !== life;
    }
    if (!(await import('./connect.ts')).isLostSession(cause)) return false;
    if (this.#life === life) this.restart();
    return true;
  }

  #begin(after: Promise<unknown> | undefined): Life {
    const life: Life = { stopper: new AbortController(), started: Promise.resolve() };
    life.started = Promise.resolve(after)
      .then(() => this.#start(life))
      .catch(async (error: unknown) => {
        life.need = needOf(error);
        life.error ??= describeError(life.need ?? error);
        if (!life.stopper.signal.aborted)
          this.#around.host.log.warn(`MCP server ${this.name}: ${this.#inputs.mask(life.error)}`);
        await life.service?.stop();
      })
      .then(() => this.#around.onChange(this));
    return life;
  }

  async #start(life: Life): Promise<void> {
    const { launch: written, folder, source } = this.config;
    const { host, can, onChange } = this.#around;
    const { signal } = life.stopper;
    if (typeof written === 'string') throw new Error(written);
    const [{ connect }, env] = await Promise.all([import('./connect.ts'), serverEnvironment(host)]);
    const launch =
      source === 'client' ? written : await resolveLaunch(written, folder, env, await this.#inputs.values(env));
    signal.throwIfAborted();
    const listener: Listener = {
      can,
      elicit: (params, withdrawn) => this.#requests.elicit(params, withdrawn),
      listsChanged: () => onChange(this),
    };
    if ('url' in launch) return this.#startRemote(life, launch, listener);

    if (folder === noFolder(host.env)) await mkdir(folder, { recursive: true });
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
    life.connection = await connect({ service: life.service, onFault }, host.version, signal, listener);
  }

  async #startRemote(life: Life, launch: RemoteLaunch, listener: Listener): Promise<void> {
    const { host, secrets } = this.#around;
    const [{ connect, httpStatusOf }, { OAuthAccount }] = await Promise.all([
      import('./connect.ts'),
      import('./oauth.ts'),
    ]);
    const hasOwnToken = Object.keys(launch.headers ?? {}).some((name) => name.toLowerCase() === 'authorization');
    life.account = hasOwnToken ? undefined : new OAuthAccount(launch, secrets);
    const account = life.account ?? {
      token: async () => undefined,
      onUnauthorized: () =>
        Promise.reject(new Error(t('It refused the token in its Authorization header (HTTP 401). Give it a new one.'))),
    };
    try {
      life.connection = await connect({ ...launch, account }, host.version, life.stopper.signal, listener);
    } catch (error) {
      const status = httpStatusOf(error);
      if (!status) throw error;
      // The body is often a whole page of HTML.
      const reason = /<(!doctype|html)/i.test(errorText(error)) ? '' : headOf(errorText(error), MAX_REASON_CHARS);
      life.error = `${t('It answered HTTP {0}.', status)} ${reason}`.trim();
      throw error;
    }
  }
}

function stateOf({ need, error, connection }: Life): McpServerStatus['state'] {
  if (need) return need instanceof NeedsInput ? 'needs_input' : 'needs_sign_in';
  if (error) return 'failed';
  return connection ? 'running' : 'starting';
}

async function serverEnvironment(host: AgentHost): Promise<Env> {
  const base = { ...process.env, ...host.env };
  const { apiKey, connections = [] } = await host.settings();
  const secrets = [apiKey, ...connections.map((connection) => connection.apiKey)];
  // Z.AI's vision server would take this token for its key and send it to Z.AI.
  const { ANTHROPIC_AUTH_TOKEN: _, ...env } = await userEnvironment({ shell: await detectShell(base), base, secrets });
  return env;
}

/** "fetch failed" says nothing without its cause. */
export function describeError(error: unknown): string {
  const { message = String(error), cause } = Object(error) as {
    message?: string;
    cause?: { message?: string; code?: string };
  };
  const reason = cause?.message || cause?.code;
  return headOf(reason && !message.includes(reason) ? `${message} (${reason})` : message, 1000);
}
