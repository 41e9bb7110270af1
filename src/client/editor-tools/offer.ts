import { fileURLToPath } from 'node:url';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { serveStdio, StdioServerTransport } from '@modelcontextprotocol/server/stdio';
import type { AgentLink } from '../acp/agent-link.ts';
import type { ServedChat } from './calls.ts';
import { listenPrivately, type PrivateSocket } from './private-socket.ts';
import { createToolServer, SERVER_NAME } from './tool-server.ts';

/** One agent process's way to the editor. */
interface Door {
  socket: Promise<PrivateSocket>;
  /** By token. */
  chats: Map<string, ServedChat>;
}

const doors = new WeakMap<AgentLink, Door>();

/** The editor's tools as an MCP server for one chat. Its token travels only on the agent's stdin, and dies with that process. */
export async function offerEditorTools(chat: ServedChat): Promise<{ server: acp.McpServer; withdraw(): void }> {
  const { socket: listening, chats } = doors.get(chat.link) ?? openDoor(chat.link);
  const socket = await listening;
  const token = socket.newToken();
  chats.set(token, chat);
  // The build puts the bridge, as JavaScript, beside the chunk that holds this module.
  const bridge = new URL(`./bridge.${import.meta.url.endsWith('.ts') ? 'ts' : 'js'}`, import.meta.url);
  const env = { ELECTRON_RUN_AS_NODE: '1', GLM_EDITOR_SOCKET: socket.path, GLM_EDITOR_TOKEN: token };
  return {
    server: {
      name: SERVER_NAME,
      command: process.execPath,
      args: [fileURLToPath(bridge)],
      env: Object.entries(env).map(([name, value]) => ({ name, value })),
    },
    withdraw: () => void chats.delete(token),
  };
}

function openDoor(link: AgentLink): Door {
  const chats = new Map<string, ServedChat>();
  const socket = listenPrivately((connection, token) => {
    const transport = new StdioServerTransport(connection, connection);
    const serving = serveStdio(() => createToolServer(() => callerOf(chats, token)), { transport });
    connection.on('close', () => void serving.close());
  });
  const close = (): void => {
    unsubscribe();
    doors.delete(link);
    socket.then((each) => each.close()).catch(() => {});
  };
  const unsubscribe = link.exited.on(close);
  socket.catch(close);
  const door = { socket, chats };
  doors.set(link, door);
  return door;
}

/** Some agents keep one server of each name for all their sessions, so a token may be that of a chat which is idle or closed. */
function callerOf(chats: Map<string, ServedChat>, token: string): ServedChat {
  const working = [...chats.values()].filter((chat) => chat.turns.state === 'running');
  const own = working.find((chat) => chat === chats.get(token));
  const caller = own ?? (working.length === 1 ? working[0] : undefined);
  if (caller) return caller;
  throw new Error(
    working.length === 0
      ? "The editor's tools work only while you answer a message."
      : 'The editor cannot tell which of your chats this call is from. Try again when the others are done.',
  );
}
