import { join } from 'node:path';
import type { AgentDefinition } from '../../src/client/agent-link.ts';
import { ChatMemory } from '../../src/client/chat-memory.ts';
import { Chats } from '../../src/client/chats.ts';
import { History } from '../../src/client/history.ts';
import { Traffic } from '../../src/client/traffic.ts';
import type { EditorState } from '../../src/protocol/panel-state.ts';
import { createTestWorkbench } from './test-workbench.ts';

/** The real client on a test workbench. A second one with the same `home` is the window after a reload. */
export function createTestClient(agents: AgentDefinition[], { cwd, home }: { cwd: string; home: string }) {
  const { workbench, seen } = createTestWorkbench();
  const warnings: string[] = [];
  const traffic = new Traffic();
  const memory = new ChatMemory(join(home, 'panel.json'), (text) => warnings.push(text));
  const folders = () => ({ cwd, additionalDirectories: [] });
  const chats = new Chats({ workbench, memory, traffic, version: '0.0.0-test', agents: () => agents, folders });
  chats.setVisible(true);
  const editorState: EditorState = {
    needsSetup: false,
    connection: { region: 'global', billing: 'plan', baseUrl: '' },
    trusted: true,
    roots: [cwd],
    activeChip: null,
  };
  return { chats, history: new History(chats), seen, warnings, traffic, editorState };
}
