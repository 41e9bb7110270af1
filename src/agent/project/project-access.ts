import { AT_STOP } from '../../protocol/browser.ts';
import type { EditorEnvironment } from '../../protocol/client-methods.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { homeFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { detectShell } from '../../system/process/shell.ts';
import { findRipgrep } from '../../system/search/ripgrep.ts';
import type { ChatBrowser } from '../../workspace/browser/chat-browser.ts';
import { Restrictions } from '../../workspace/setup/restrictions.ts';
import { BrowserAccess, type BrowserAccessOptions } from './browser-access.ts';
import { type ChangeWatcher, clientWatcher } from './change-watcher.ts';
import { ChatSandbox, type ChatSandboxOptions } from './chat-sandbox.ts';
import type { ClientLink } from './client-link.ts';
import { Jobs } from './jobs.ts';
import { LocalProject, type LocalWorkspace } from './local-project.ts';
import type { ProjectRoots } from './locate.ts';
import { TextFiles } from './text-files.ts';
import { findTrials, type Trials } from './trials.ts';

/** One chat's way to its files and commands, through the client where it can and locally where it may. */
export interface ProjectAccess extends ProjectRoots {
  client: ClientLink;
  files: TextFiles;
  jobs: Jobs;
  watcher: ChangeWatcher;
  /** These three mark the turn in the checkpoints, where the agent keeps those itself. */
  beginTurn(messageId: string | undefined, trusted: boolean): Promise<void>;
  markMessage(messageId: string): Promise<void>;
  endTurn(): Promise<void>;
  sandbox: ChatSandbox;
  browser: BrowserAccess;
  trials: Trials | undefined;
  /** That of the agent's own process. */
  env: Env;
  /** Whether the user's mode lets the model see secrets. */
  showsSecrets(): boolean;
  /** What the user has forbidden, as of now. */
  restrictions(): Promise<Restrictions>;
  shell(): Promise<EditorEnvironment['shell']>;
  environment(): Promise<EditorEnvironment>;
  /** With LF and no byte order mark. Undefined where there is no such file. */
  readText(path: string, signal?: AbortSignal): Promise<string | undefined>;
  /** Stop. */
  stopCommands(): Promise<void>;
  /** The chat has closed. */
  dispose(): Promise<void>;
}

export interface ProjectOptions {
  client: ClientLink;
  cwd: string;
  roots: string[];
  host: AgentHost;
  workspace: LocalWorkspace;
  warn(sentence: string): void;
  wantsSandbox(): boolean;
  showsSecrets(): boolean;
  decide: ChatSandboxOptions['decide'];
  decideForPage: BrowserAccessOptions['decide'];
  userNamed: ProjectRoots['userNamed'];
}

export function accessProject({
  client,
  cwd,
  roots,
  host,
  workspace,
  warn,
  wantsSandbox,
  showsSecrets,
  decide,
  decideForPage,
  userNamed,
}: ProjectOptions): ProjectAccess {
  const local = host.localTools
    ? new LocalProject({ workspace, sessionId: client.sessionId, roots: () => project.roots, warn })
    : undefined;
  /** Set where the checkpoints are the agent's business, since the client keeps none. */
  const checkpoints = client.offers('_glm/watch/start') ? undefined : local;
  const files = new TextFiles(client, local);
  const jobs = new Jobs(client, local);
  const sandbox = new ChatSandbox({ client, local, warn, decide, wanted: wantsSandbox });
  const env = { ...process.env, ...host.env };
  const told = async (): Promise<EditorEnvironment> =>
    client.offers('_glm/environment') ? client.ask('_glm/environment', { cwd }) : { shell: await detectShell(env) };
  const ownBrowser = async (): Promise<ChatBrowser> => {
    if (local) return (await local.chat()).browser();
    const { ChatBrowser } = await import('../../workspace/browser/chat-browser.ts');
    const confinedRoute = (): Promise<never> =>
      Promise.reject(new Error("This editor's sandbox has no browser. It works in the other modes."));
    return new ChatBrowser({ env: async () => env, roots: () => project.roots, confinedRoute });
  };
  const browser = new BrowserAccess({ client, own: ownBrowser, decide: decideForPage });
  const project: ProjectAccess = {
    cwd,
    roots,
    home: homeFolder(host.env),
    client,
    files,
    jobs,
    watcher: checkpoints ?? clientWatcher(client),
    beginTurn: async (messageId, trusted) => (await checkpoints?.chat())?.beginTurn(messageId, trusted),
    markMessage: async (messageId) => (await checkpoints?.chat())?.markMessage(messageId),
    endTurn: async () => (await checkpoints?.chat())?.endTurn(),
    sandbox,
    browser,
    trials: findTrials(client, checkpoints),
    env,
    showsSecrets,
    restrictions: () => Restrictions.read({ env: host.env, roots: project.roots }),
    userNamed,
    temporary: async () => (await sandbox.current())?.temporary,
    shell: async () => (await told()).shell,
    async environment() {
      const environment = await told();
      return { ...environment, ripgrepPath: await findRipgrep(env, environment.ripgrepPath) };
    },
    readText: (path, signal) => files.read(path, signal),
    stopCommands: async () => void (await Promise.all([jobs.stop(), browser.close(AT_STOP)])),
    async dispose() {
      sandbox.dispose();
      await Promise.all([jobs.dispose(), browser.close()]).finally(() => local?.close());
    },
  };
  return project;
}
