import { t } from '@vscode/l10n';
import type { Blocked, Refused, SandboxRequest, SandboxStatus, WorkingSandbox } from '../../protocol/sandbox.ts';
import { errorText } from '../../system/errors.ts';
import type { Sandbox } from '../../workspace/sandbox/sandbox.ts';
import type { ClientLink } from './client-link.ts';
import type { LocalProject } from './local-project.ts';

const NOTHING_REFUSED: Refused = { paths: [], direct: false, takenPorts: [] };

export interface ChatSandboxOptions {
  client: ClientLink;
  local: LocalProject | undefined;
  /** Whether the chat's mode has its commands confined. */
  wanted(): boolean;
  warn(sentence: string): void;
  /** Settles with the reason for a refusal, or with undefined where the request is granted. */
  decide(request: SandboxRequest): Promise<string | undefined>;
}

/** The agent's side of one chat's sandbox, be that the client's or its own. */
export class ChatSandbox {
  readonly #options: ChatSandboxOptions;
  readonly #lifetime = new AbortController();
  #status: SandboxStatus | undefined;
  #listening = false;

  constructor(options: ChatSandboxOptions) {
    this.#options = options;
  }

  /** The sandbox in which the next command runs. If the mode wants one and there is none, the user is told why. */
  async check(): Promise<WorkingSandbox | undefined> {
    if (!this.#options.wanted()) return undefined;
    const status = await this.#askStatus().catch((error: unknown) => ({
      works: false as const,
      reason: errorText(error),
    }));
    this.#status = status;
    if (status.works) return status;
    this.#options.warn(t('Auto mode has no sandbox here, so commands will ask. {0}', status.reason));
    return undefined;
  }

  /** The same as of the last check, since a probe that fails is not worth repeating at every step. */
  async current(): Promise<WorkingSandbox | undefined> {
    if (!this.#status) return this.check();
    return this.#options.wanted() && this.#status.works ? this.#status : undefined;
  }

  /** Whether there is one, whatever the mode. */
  async works(): Promise<boolean> {
    return (await this.#askStatus().catch(() => undefined))?.works === true;
  }

  /** What keeps a confined command from writing at or below these paths. */
  async limits(paths: string[]): Promise<Blocked[]> {
    const { client } = this.#options;
    if (client.offers('_glm/sandbox/limits')) return (await client.request('_glm/sandbox/limits', { paths })).blocked;
    return (await this.#own())?.limits(paths) ?? [];
  }

  async refused(terminalId: string): Promise<Refused> {
    const { client } = this.#options;
    if (client.offers('_glm/sandbox/refused')) return client.request('_glm/sandbox/refused', { terminalId });
    return (await this.#own())?.refused(terminalId) ?? NOTHING_REFUSED;
  }

  /** From now on, answers what confined commands wait for. A server may do so between turns too. */
  listen(): void {
    if (this.#listening) return;
    this.#listening = true;
    void this.#answerAll()
      .catch((error: unknown) => this.#warnOfSilence(error))
      .finally(() => (this.#listening = false));
  }

  dispose(): void {
    this.#lifetime.abort();
  }

  async #answerAll(): Promise<void> {
    const { client, decide } = this.#options;
    const { signal } = this.#lifetime;
    const own = await this.#own();
    if (!own && !client.offers('_glm/sandbox/next')) return;
    for (;;) {
      const request = own
        ? await own.requests.next(signal)
        : (await client.ask('_glm/sandbox/next', {}, signal)).request;
      if (!request) return;
      const { id } = request;
      void decide(request)
        .catch(errorText)
        .then(async (refusal) => {
          if (own) own.requests.answer(id, refusal);
          else await client.request('_glm/sandbox/answer', { id, refusal });
        })
        // Only a client that has closed the chat takes no answer, and the command has then ended too.
        .catch(() => {});
    }
  }

  #warnOfSilence(error: unknown): void {
    if (this.#lifetime.signal.aborted) return;
    this.#options.warn(t('The questions of confined commands cannot be shown: {0}', errorText(error)));
  }

  /** Undefined where the client confines the commands. */
  async #own(): Promise<Sandbox | undefined> {
    const { client, local } = this.#options;
    return client.offers('_glm/sandbox/status') ? undefined : (await local?.chat())?.sandbox();
  }

  async #askStatus(): Promise<SandboxStatus> {
    const { client } = this.#options;
    if (client.offers('_glm/sandbox/status')) return client.request('_glm/sandbox/status', {});
    return (
      (await this.#own())?.status() ?? {
        works: false,
        reason: t('This editor starts the commands itself. Start glm-agent with --local-tools to have them confined.'),
      }
    );
  }
}
