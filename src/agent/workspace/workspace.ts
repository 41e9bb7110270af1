import type { AgentContext, ClientCapabilities } from '@agentclientprotocol/sdk/unstable';
import type { EditorEnvironment } from '../../protocol/client-methods.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { homeFolder } from '../../system/folders.ts';
import { detectShell } from '../../system/process/shell.ts';
import { findRipgrep } from '../../system/search/ripgrep.ts';
import { Editor } from './editor.ts';
import { Files } from './files.ts';
import { Jobs } from './jobs.ts';
import type { Folders } from './locate.ts';

/** One chat's way to its files and commands, through the client where it can and locally where it may. */
export interface Workspace extends Folders {
  editor: Editor;
  files: Files;
  jobs: Jobs;
  shell(): Promise<EditorEnvironment['shell']>;
  environment(): Promise<EditorEnvironment>;
  /** With LF and no byte order mark. Undefined where there is no such file. */
  readText(path: string, signal?: AbortSignal): Promise<string | undefined>;
  /** Stop. */
  stopCommands(): Promise<void>;
  /** The chat has closed. */
  dispose(): Promise<void>;
}

export interface WorkspaceOptions {
  client: AgentContext;
  capabilities: ClientCapabilities;
  sessionId: string;
  cwd: string;
  roots: string[];
  host: AgentHost;
}

export function createWorkspace({ client, capabilities, sessionId, cwd, roots, host }: WorkspaceOptions): Workspace {
  const editor = new Editor(client, capabilities, sessionId);
  const files = new Files(editor, host.localTools ?? false);
  const jobs = new Jobs(editor, host);
  const env = { ...process.env, ...host.env };
  const told = async (): Promise<EditorEnvironment> =>
    editor.isOurs ? editor.ask('_glm/environment', { cwd }) : { shell: await detectShell(env) };
  return {
    cwd,
    roots,
    home: homeFolder(host.env),
    editor,
    files,
    jobs,
    shell: async () => (await told()).shell,
    async environment() {
      const environment = await told();
      return { ...environment, ripgrepPath: await findRipgrep(env, environment.ripgrepPath) };
    },
    readText: (path, signal) => files.read(path, signal),
    stopCommands: () => jobs.stop(),
    dispose: () => jobs.dispose(),
  };
}
