// The MCP server that a hosted agent starts. It only joins its stdio to the editor's private socket.
import { connect } from 'node:net';

const socket = connect(process.env.GLM_EDITOR_SOCKET ?? '');
socket.write(process.env.GLM_EDITOR_TOKEN ?? '');
process.stdin.pipe(socket).pipe(process.stdout);
socket.on('error', (error) => {
  console.error(`The editor cannot be reached. Start a new chat there. ${error.message}`);
  process.exitCode = 1;
});
socket.on('close', () => process.stdin.destroy());
