import { join } from 'node:path';
import type { AgentDefinition } from '../../src/client/acp/agent-link.ts';
import { Drafts } from '../../src/client/chat/drafts.ts';
import { Chats } from '../../src/client/chat/chats.ts';
import { History } from '../../src/client/chat/history.ts';
import { Traffic } from '../../src/client/acp/traffic.ts';
import type { EditorState } from '../../src/protocol/panel-state.ts';
import { createTestWorkbench } from './test-workbench.ts';

/** The real client on a test workbench. A second one with the same `home` is the window after a reload. */
export function createTestClient(
  agents: AgentDefinition[],
  { cwd, home }: { cwd: string; home: string },
  options = {},
) {
  const { workbench, user } = createTestWorkbench(home, options);
  workbench.debugger = options.debugger;
  Object.assign(workbench.extensions, options.extensions);
  const warnings: string[] = [];
  const traffic = new Traffic();
  const drafts = new Drafts(join(home, 'panel.json'), (text) => warnings.push(text));
  /** The workspace folders after the first. A test may change them. */
  const moreFolders: string[] = [...(options.moreFolders ?? [])];
  const folders = () => ({ cwd, additionalDirectories: [...moreFolders] });
  const chats = new Chats({ workbench, drafts, traffic, version: '0.0.0-test', agents: () => agents, folders });
  chats.setVisible(true);
  const editorState: EditorState = {
    needsSetup: false,
    connection: { region: 'global', billing: 'plan', baseUrl: '' },
    trusted: true,
    roots: [cwd],
    activeChip: null,
  };
  /** Closes the window. */
  const close = () => chats.dispose().finally(() => workbench.workspace.dispose());
  return {
    chats,
    close,
    moreFolders,
    workspace: workbench.workspace,
    history: new History(chats),
    user,
    warnings,
    traffic,
    editorState,
  };
}
