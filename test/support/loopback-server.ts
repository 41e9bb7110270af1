import { once } from 'node:events';
import { createServer } from 'node:http';

/** An HTTP server of the test's own, on loopback or on a socket file. */
export async function startServer(socket?: string) {
  let requests = 0;
  const server = createServer((_request, response) => response.end(`reached ${++requests}`)).unref();
  await once(socket ? server.listen(socket) : server.listen(0, '127.0.0.1'), 'listening');
  const options = JSON.stringify(socket ? { socketPath: socket } : { host: '127.0.0.1', port: server.address().port });
  return {
    port: server.address().port as number,
    requests: () => requests,
    close: () => void server.close(),
    /** A line that requests it. */
    line: `node -e 'require("http").get(${options}, (reply) => reply.pipe(process.stdout))'`,
  };
}
