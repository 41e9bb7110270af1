import * as acp from '@agentclientprotocol/sdk/unstable';
import { type Offer, withMeta } from '../../protocol/meta.ts';
import type { Workbench } from '../workbench.ts';

/** The chat that an agent's messages about one session go to. */
export interface SessionPeer {
  readonly cwd: string;
  receive(update: acp.SessionUpdate): void;
  ask(request: acp.RequestPermissionRequest, signal: AbortSignal): Promise<acp.RequestPermissionResponse>;
}

export interface Router {
  deliver(notification: acp.SessionNotification): void;
  /** Throws for a session that is not open here. */
  peer(sessionId: string): SessionPeer;
  record(direction: '→' | '←', label: string, payload: unknown): void;
}

export function clientCapabilities(workbench: Workbench): acp.ClientCapabilities {
  return {
    fs: { readTextFile: true, writeTextFile: true },
    terminal: true,
    session: { notices: {} },
    auth: { terminal: true },
    ...withMeta<Offer>({ methods: Object.keys(workbench.extensions), events: true }),
  };
}

/** The methods that an agent may call, each mapped onto the workbench or a chat. */
export function createClientApp(workbench: Workbench, router: Router): acp.ClientApp {
  const { files, terminals, extensions } = workbench;

  function recorded<Params, Result>(
    serve: (params: Params, signal: AbortSignal, method: string) => Promise<Result>,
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

  function inChat<Params extends { sessionId: string }, Result>(
    serve: (params: Params, signal: AbortSignal, peer: SessionPeer) => Promise<Result>,
  ): (context: acp.ClientRequestContext<Params>) => Promise<Result> {
    return recorded((params, signal) => serve(params, signal, router.peer(params.sessionId)));
  }

  async function serveExtension(params: unknown, signal: AbortSignal, method: string): Promise<unknown> {
    if (!Object.hasOwn(extensions, method)) throw acp.RequestError.methodNotFound(method);
    return extensions[method as keyof typeof extensions](params as never, signal);
  }

  const app = acp.client({ name: 'glm-agent' });
  // Handlers are tried in turn, with a wait between them. As the first, this one is never overtaken by a response.
  app.onNotification('session/update', ({ method, params }) => {
    router.record('←', method, params);
    router.deliver(params);
  });
  app.onNotification('*', ({ method, params }) => router.record('←', method, params));
  app.onRequest(
    'session/request_permission',
    inChat((request, signal, peer) => peer.ask(request, signal)),
  );
  app.onRequest(
    'fs/read_text_file',
    inChat((request) => files.read(request)),
  );
  app.onRequest(
    'fs/write_text_file',
    inChat((request) => files.write(request)),
  );
  app.onRequest(
    'terminal/create',
    inChat((request, _signal, peer) => terminals.create({ ...request, cwd: request.cwd ?? peer.cwd })),
  );
  app.onRequest(
    'terminal/output',
    recorded((request) => terminals.output(request)),
  );
  app.onRequest(
    'terminal/wait_for_exit',
    recorded((request, signal) => terminals.waitForExit(request, signal)),
  );
  app.onRequest(
    'terminal/kill',
    recorded((request) => terminals.kill(request)),
  );
  app.onRequest(
    'terminal/release',
    recorded((request) => terminals.release(request)),
  );
  return app.onRequest('*', recorded(serveExtension));
}
