import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { AgentResult } from '../../protocol/agent-methods.ts';
import { type AskForPage, BROWSER_ACTIONS } from '../../protocol/browser.ts';
import type { ClientMethods, WorkspaceMethods } from '../../protocol/client-methods.ts';
import type { DebugCall, DebugPlan } from '../../protocol/debug.ts';
import { readMeta, type TerminalMeta, withMeta } from '../../protocol/meta.ts';
import type { ClientOffer } from '../../protocol/offers.ts';
import type { ChatWorkspace } from '../../workspace/chat-workspace.ts';
import { chatIdOf } from '../../workspace/checkpoints/layout.ts';
import type { Command } from '../../workspace/commands/command.ts';
import type { CommandRequest } from '../../workspace/commands/commands.ts';
import type { Rights } from '../../workspace/sandbox/sandbox.ts';
import type { Workbench } from '../workbench.ts';
import { absolute, readTextFile, writeTextFile } from './file-methods.ts';
import type { SessionRoutes } from './session-routes.ts';

/** What an agent may do to the project in one session. */
export interface SessionProject {
  readonly workspace: ChatWorkspace;
  readonly roots: string[];
  startCommand(request: CommandRequest, rights: Rights | undefined): Promise<string>;
}

/** The chat that an agent's messages about one session go to. */
export interface SessionPeer {
  readonly cwd: string;
  /** Unset for a session that is only being read. */
  readonly project: SessionProject | undefined;
  receive(update: acp.SessionUpdate): void;
  ask(request: acp.RequestPermissionRequest, signal: AbortSignal): Promise<acp.RequestPermissionResponse>;
  /** Unset for a session that is only being read. */
  elicit?(request: acp.CreateElicitationRequest, signal: AbortSignal): Promise<acp.CreateElicitationResponse>;
}

export interface Router {
  agentId: string;
  routes: SessionRoutes;
  record(direction: '→' | '←', label: string, payload: unknown): void;
}

const inChat = z.object({ sessionId: z.string() });
const optional = z.string().optional();
const permitted = z.object({ confined: z.boolean(), seconds: z.number().positive() });
const WORKSPACE_PARAMS = {
  '_glm/terminal/page': inChat.extend({ terminalId: z.string(), line: z.number(), limit: z.number() }),
  '_glm/watch/start': inChat.extend({ title: z.string().optional() }),
  '_glm/watch/end': inChat.extend({ watchId: z.string() }),
  '_glm/sandbox/status': inChat,
  '_glm/sandbox/limits': inChat.extend({ paths: z.array(z.string()).max(1000) }),
  '_glm/sandbox/refused': inChat.extend({ terminalId: z.string() }),
  '_glm/sandbox/next': inChat,
  '_glm/sandbox/answer': inChat.extend({ id: z.string(), refusal: z.string().optional() }),
  '_glm/copies/prove': inChat.extend({ command: z.string(), since: z.string(), permitted: permitted.optional() }),
  '_glm/copies/bisect': inChat.extend({ command: z.string(), ...permitted.shape }),
  '_glm/browser/act': inChat.extend({
    call: z.object({ action: z.enum(BROWSER_ACTIONS), url: optional, target: optional, text: optional }),
    confined: z.boolean(),
    maskedBut: z.array(z.string()).optional(),
  }),
  '_glm/browser/close': inChat.extend({ when: optional }),
  '_glm/undo/covers': inChat.extend({ paths: z.array(z.string()).max(1000) }),
} satisfies { [Method in keyof WorkspaceMethods]: z.ZodType<WorkspaceMethods[Method][0]> };
const DEBUG_PARAMS = {
  '_glm/debug/plan': inChat.extend({ call: z.custom<DebugCall>(Boolean) }),
  '_glm/debug/run': inChat.extend({ plan: z.custom<DebugPlan>(Boolean) }),
};

export function clientCapabilities(workbench: Workbench): acp.ClientCapabilities {
  const served = { ...WORKSPACE_PARAMS, ...workbench.extensions, ...(workbench.debugger && DEBUG_PARAMS) };
  return {
    fs: { readTextFile: true, writeTextFile: true },
    terminal: true,
    session: { notices: {}, compaction: {} },
    subagents: {},
    plan: {},
    auth: { terminal: true },
    elicitation: { form: {}, url: {} },
    ...withMeta<ClientOffer>({
      methods: Object.keys(served) as (keyof ClientMethods)[],
      events: true,
      nestedCalls: true,
      plainOutput: true,
      permissionDetails: true,
      quotaWarnings: true,
      turnCosts: true,
      exactFiles: true,
      commandLines: true,
      secretFields: true,
      batchReview: !workbench.unattended,
      unattended: workbench.unattended === true,
    }),
  };
}

/** The methods that an agent may call, each mapped onto the workbench or a chat. */
export function createClientApp(workbench: Workbench, router: Router): acp.ClientApp {
  const { commands } = workbench.workspace;
  const app = acp.client({ name: 'glm-agent' });

  function recorded<Params, Result>(
    serve: (params: Params, signal: AbortSignal, method: string) => Result | Promise<Result>,
  ): (context: acp.ClientRequestContext<Params>) => Promise<Result> {
    return async ({ method, params, signal }) => {
      router.record('←', method, params);
      try {
        const result = await serve(params, signal, method);
        router.record('→', `${method} result`, result);
        return result;
      } catch (error) {
        router.record('→', `${method} error`, String(error));
        throw error;
      }
    };
  }

  function projectOf({ sessionId }: { sessionId: string }): SessionProject {
    const { project } = router.routes.peer(sessionId);
    if (project) return project;
    throw acp.RequestError.invalidParams(undefined, `The session ${sessionId} is open only to be read`);
  }

  function checkTrusted(): void {
    if (!workbench.trusted()) throw new Error(t('Nothing runs in Restricted Mode. Trust this workspace first.'));
  }

  function sandboxOf(request: { sessionId: string }): ReturnType<ChatWorkspace['sandbox']> {
    return projectOf(request).workspace.sandbox();
  }

  function trialsOf(request: { sessionId: string }): ReturnType<ChatWorkspace['trials']> {
    checkTrusted();
    return projectOf(request).workspace.trials();
  }

  function chatOf(sessionId: string): string {
    return chatIdOf(router.agentId, router.routes.rootOf(sessionId));
  }

  function commandOf({ sessionId, terminalId }: { sessionId: string; terminalId: string }): Command {
    return commands.get(chatOf(sessionId), terminalId);
  }

  async function createTerminal(request: acp.CreateTerminalRequest): Promise<acp.CreateTerminalResponse> {
    checkTrusted();
    const { command, args = [], outputByteLimit } = request;
    const { commandLine, background, confinement, unlocked, maskedBut } = readMeta<TerminalMeta>(request);
    const terminalId = await projectOf(request).startCommand(
      {
        // Agents send a whole line as `command` when they give no arguments.
        run: commandLine ?? (args.length > 0 ? { command, args } : command),
        cwd: request.cwd ?? router.routes.peer(request.sessionId).cwd,
        env: Object.fromEntries((request.env ?? []).map(({ name, value }) => [name, value])),
        background,
        outputByteLimit,
        masking: maskedBut && { roots: projectOf(request).roots, revealed: maskedBut },
      },
      confinement && { confinement, unlocked },
    );
    return { terminalId };
  }

  function serveWorkspace<Method extends keyof WorkspaceMethods>(
    method: Method,
    serve: (params: WorkspaceMethods[Method][0], signal: AbortSignal) => Promise<WorkspaceMethods[Method][1]>,
  ): void {
    const name: `_glm/${string}` = method;
    app.onRequest(name, WORKSPACE_PARAMS[method] as z.ZodType<WorkspaceMethods[Method][0]>, recorded(serve));
  }

  async function serveExtension(params: unknown, signal: AbortSignal, method: string): Promise<unknown> {
    const { extensions } = workbench;
    if (!Object.hasOwn(extensions, method)) throw acp.RequestError.methodNotFound(method);
    return extensions[method as keyof typeof extensions]?.(params as never, signal);
  }

  // Handlers are tried in turn, with a wait between them. As the first, this one is never overtaken by a response.
  app.onNotification('session/update', ({ method, params }) => {
    router.record('←', method, params);
    router.routes.deliver(params);
  });
  app.onNotification('*', ({ method, params }) => router.record('←', method, params));
  app.onRequest(
    'session/request_permission',
    recorded((request, signal) => router.routes.peer(request.sessionId).ask(request, signal)),
  );
  app.onRequest('elicitation/create', async ({ method, params, signal }) => {
    router.record('←', method, params);
    if (!('sessionId' in params)) throw acp.RequestError.invalidParams(undefined, 'A form can be shown only in a chat');
    const response = (await router.routes.peer(String(params.sessionId)).elicit?.(params, signal)) ?? {
      action: 'cancel',
    };
    // The values may be secrets.
    router.record('→', `${method} result`, { action: response.action });
    return response;
  });
  app.onRequest(
    'fs/read_text_file',
    recorded((request) => readTextFile(projectOf(request).workspace, request)),
  );
  app.onRequest(
    'fs/write_text_file',
    recorded((request) => writeTextFile(projectOf(request).workspace, workbench, request)),
  );
  app.onRequest('terminal/create', recorded(createTerminal));
  app.onRequest(
    'terminal/output',
    recorded((request) => commandOf(request).output()),
  );
  app.onRequest(
    'terminal/wait_for_exit',
    recorded((request, signal) => commandOf(request).wait(signal)),
  );
  app.onRequest(
    'terminal/kill',
    recorded((request) => commandOf(request).kill()),
  );
  app.onRequest(
    'terminal/release',
    recorded(({ sessionId, terminalId }) => commands.release(chatOf(sessionId), terminalId)),
  );
  serveWorkspace('_glm/terminal/page', async (request) => commandOf(request).page(request.line, request.limit));
  serveWorkspace('_glm/watch/start', async (request) => ({
    watchId: await projectOf(request).workspace.watcher.startById(request.title),
  }));
  serveWorkspace('_glm/watch/end', (request) => projectOf(request).workspace.watcher.endById(request.watchId));
  serveWorkspace('_glm/sandbox/status', (request) => projectOf(request).workspace.sandboxStatus());
  serveWorkspace('_glm/sandbox/limits', async (request) => ({
    blocked: await (await sandboxOf(request)).limits(request.paths.map(absolute)),
  }));
  serveWorkspace('_glm/sandbox/refused', async (request) => (await sandboxOf(request)).refused(request.terminalId));
  serveWorkspace('_glm/sandbox/next', async (request, signal) => ({
    request: await (await sandboxOf(request)).requests.next(signal),
  }));
  serveWorkspace('_glm/sandbox/answer', async (request) => {
    (await sandboxOf(request)).requests.answer(request.id, request.refusal);
    return {};
  });
  serveWorkspace('_glm/copies/prove', async (request, signal) => ({
    proved: await (await trialsOf(request)).prove(request, signal),
  }));
  serveWorkspace('_glm/copies/bisect', async (request, signal) => (await trialsOf(request)).bisect(request, signal));
  app.onRequest('_glm/browser/act', WORKSPACE_PARAMS['_glm/browser/act'], (context) => {
    const { sessionId } = context.params;
    const ask: AskForPage = async (wants) =>
      (await context.agent.request<AgentResult<'_glm/browser/allow'>>('_glm/browser/allow', { sessionId, wants }))
        .refusal;
    return recorded(async (request: typeof context.params, signal) => {
      checkTrusted();
      return (await projectOf(request).workspace.browser()).act(request, ask, signal);
    })(context);
  });
  serveWorkspace('_glm/browser/close', async (request) => {
    await projectOf(request).workspace.closeBrowser(request.when);
    return {};
  });
  serveWorkspace('_glm/undo/covers', async (request) => {
    const { watcher } = projectOf(request).workspace;
    return { covered: await Promise.all(request.paths.map((path) => watcher.covers(absolute(path)))) };
  });
  const editorDebugger = workbench.debugger;
  if (editorDebugger) {
    app.onRequest(
      '_glm/debug/plan',
      DEBUG_PARAMS['_glm/debug/plan'],
      recorded((request) => editorDebugger.plan(projectOf(request).workspace.chatId, request.call)),
    );
    app.onRequest(
      '_glm/debug/run',
      DEBUG_PARAMS['_glm/debug/run'],
      recorded((request, signal) => editorDebugger.run(projectOf(request).workspace.chatId, request.plan, signal)),
    );
  }
  return app.onRequest('*', recorded(serveExtension));
}
