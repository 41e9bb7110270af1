import { createAgent } from '../../src/agent/agent.ts';
import { createCliHost } from '../../src/cli/host.ts';
import { stdioStream } from '../../src/cli/stdio-stream.ts';

const host = createCliHost({ env: process.env, version: '0.0.0-test', localTools: true, allowBypass: true });
const { app } = createAgent(host, { maxAttempts: 4, firstDelayMs: 2, maxDelayMs: 10, stallMs: 30_000 });
app.onRequest('_test/heap', Object, () => {
  globalThis.gc();
  return { bytes: process.memoryUsage().heapUsed };
});
app.connect(stdioStream(process.stdin, process.stdout));
