import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { AgentMethods, AgentParams, AgentResult } from '../../protocol/agent-methods.ts';
import { type AgentOffer, readAgentOffer } from '../../protocol/offers.ts';
import { clientCapabilities, createClientApp, type SessionPeer } from './client-app.ts';
import { SessionRoutes } from './session-routes.ts';
import type { SharedServers } from './shared-servers.ts';
import { Emitter } from '../../system/emitter.ts';
import { describeError } from './errors.ts';
import type { Traffic } from './traffic.ts';
import type { Workbench } from '../workbench.ts';

const START_SECONDS = 120;

export interface RunningAgent {
  connection: acp.ClientConnection;
  /** Ends the agent if it still runs, and tells how it ended. */
  stop(): Promise<{ reason?: string; output?: string }>;
}

export interface AgentDefinition {
  id: string;
  name: string;
  launch(client: acp.ClientApp): Promise<RunningAgent>;
  /** The MCP servers that each of its chats is given. */
  mcpServers?(cwd: string, takes: acp.McpCapabilities | undefined): Promise<SharedServers>;
  /** Whether its chats are given the editor's tools as an MCP server too. */
  getsEditorTools?(): boolean;
}

/** The agent has gone, or never came up. */
export class AgentExit extends Error {
  readonly output: string | undefined;

  constructor(message: string, output: string | undefined) {
    super(message);
    this.output = output;
  }
}

interface Run {
  connection: acp.ClientConnection;
  exit: Promise<AgentExit>;
}

type Requests = acp.AgentRequestParamsByMethod;

/** The connection to one agent, shared by all of its chats. It starts on first use, and again after a crash. */
export class AgentLink {
  readonly exited = new Emitter<AgentExit>();
  readonly definition: AgentDefinition;
  #info: acp.InitializeResponse | undefined;
  #launched: Promise<Run> | undefined;
  #ready: Promise<Run> | undefined;
  readonly #routes = new SessionRoutes();
  readonly #workbench: Workbench;
  readonly #traffic: Traffic;
  readonly #version: string;

  constructor(definition: AgentDefinition, workbench: Workbench, traffic: Traffic, version: string) {
    this.definition = definition;
    this.#workbench = workbench;
    this.#traffic = traffic;
    this.#version = version;
  }

  get capabilities(): acp.AgentCapabilities {
    return this.#info?.agentCapabilities ?? {};
  }

  get authMethods(): acp.AuthMethod[] {
    return this.#info?.authMethods ?? [];
  }

  get offer(): AgentOffer {
    return readAgentOffer(this.capabilities);
  }

  serves(method: keyof AgentMethods): boolean {
    return this.offer.methods.includes(method);
  }

  hasSessionFeature(feature: Exclude<keyof acp.SessionCapabilities, '_meta'>): boolean {
    return Boolean(this.capabilities.sessionCapabilities?.[feature]);
  }

  async start(): Promise<void> {
    await this.#connect();
  }

  request<Method extends keyof Requests>(
    method: Method,
    params: Requests[Method],
    signal?: AbortSignal,
  ): Promise<acp.AgentRequestResponsesByMethod[Method]>;
  request<Method extends keyof AgentMethods>(
    method: Method,
    params: AgentParams<Method>,
    signal?: AbortSignal,
  ): Promise<AgentResult<Method>>;
  request(method: 'session/set_model', params: { sessionId: string; modelId: string }): Promise<unknown>;
  async request(method: string, params: unknown, signal?: AbortSignal): Promise<unknown> {
    return this.#send(await this.#connect(), method, params, signal);
  }

  async cancel(sessionId: string): Promise<void> {
    this.#record('→', 'session/cancel', { sessionId });
    // An agent that has gone has nothing left to cancel.
    await this.#ready?.then((run) => run.connection.agent.notify('session/cancel', { sessionId })).catch(() => {});
  }

  /** Unlike a request, it never starts the agent. */
  async closeSession(sessionId: string): Promise<void> {
    if (this.#ready && this.hasSessionFeature('close')) await this.request('session/close', { sessionId });
  }

  /** Routes a session's messages to `peer`. Returns the function that ends this. */
  attach(sessionId: string, peer: SessionPeer): () => void {
    return this.#routes.attach(sessionId, peer);
  }

  /** Before a replay, which repeats whatever came before it. */
  forgetEarly(sessionId: string): void {
    this.#routes.forgetEarly(sessionId);
  }

  async stop(): Promise<void> {
    const run = await this.#launched?.catch(() => undefined);
    run?.connection.close();
    await run?.exit;
  }

  #connect(): Promise<Run> {
    this.#ready ??= this.#initialize().catch(async (error: unknown) => {
      await this.stop();
      this.#ready = undefined;
      throw error;
    });
    return this.#ready;
  }

  async #initialize(): Promise<Run> {
    this.#launched = this.#launch();
    const run = await this.#launched;
    const { name } = this.definition;
    const deadline = AbortSignal.timeout(START_SECONDS * 1000);
    const hello: acp.InitializeRequest = {
      protocolVersion: acp.PROTOCOL_VERSION,
      clientInfo: { name: 'glm-agent', title: 'GLM Agent', version: this.#version },
      clientCapabilities: clientCapabilities(this.#workbench),
    };
    const info = await this.#send<acp.InitializeResponse | null>(run, 'initialize', hello, deadline).catch(
      async (error: unknown) => {
        if (!deadline.aborted) throw error;
        run.connection.close();
        const text = t(
          '{0} did not answer within {1} seconds. Check that its command starts an ACP agent.',
          name,
          START_SECONDS,
        );
        throw new AgentExit(text, (await run.exit).output);
      },
    );
    if (info?.protocolVersion !== acp.PROTOCOL_VERSION) {
      throw new Error(
        t('{0} speaks version {1} of ACP, and this panel speaks version 1.', name, String(info?.protocolVersion)),
      );
    }
    this.#info = info;
    return run;
  }

  async #launch(): Promise<Run> {
    const agent = await this.definition.launch(this.#createApp());
    const exit = agent.connection.closed.then(async () => {
      const { reason, output } = await agent.stop();
      const error = new AgentExit(
        reason ?? t('{0} has stopped.', this.definition.name),
        output && this.#traffic.mask(output),
      );
      this.#ready = undefined;
      this.#routes.forgetEarly();
      this.exited.fire(error);
      return error;
    });
    return { connection: agent.connection, exit };
  }

  #createApp(): acp.ClientApp {
    return createClientApp(this.#workbench, {
      agentId: this.definition.id,
      record: (direction, label, payload) => this.#record(direction, label, payload),
      routes: this.#routes,
    });
  }

  async #send<Result>(run: Run, method: string, params: unknown, signal?: AbortSignal): Promise<Result> {
    this.#record('→', method, params);
    try {
      const options = { cancellationSignal: signal, stopWaitingOnCancel: true };
      const result = await run.connection.agent.request<Result>(method, params, options);
      this.#record('←', `${method} result`, result);
      return result;
    } catch (error) {
      this.#record('←', `${method} error`, describeError(error));
      throw run.connection.signal.aborted ? await run.exit : error;
    }
  }

  #record(direction: '→' | '←', label: string, payload: unknown): void {
    this.#traffic.record(this.definition.name, direction, label, payload);
  }
}
