/** @module-tag slow */
import { describe, expect, test, vi } from 'vitest';
import { freePort, startUsersServer } from '../../support/network.ts';
import { forThisTest, startAuto, startOwnServer } from '../../support/sandbox-harness.ts';
import { run } from '../../support/undo-harness.ts';

const FILES = {
  'serve.js': `const [port, host, gate] = process.argv.slice(2);
    const start = () => require('http').createServer((_, reply) => reply.end('served ' + port)).listen(port, host);
    const wait = () => (!gate || require('fs').existsSync(gate) ? start() : setTimeout(wait, 20));
    wait();`,
};
const get = (port: number) =>
  fetch(`http://localhost:${port}`, { headers: { connection: 'close' } }).then((reply) => reply.text());

/** By command card, the servers that it shows. */
function serversOf(auto) {
  const cards = auto.chats.active.view.transcript.items.filter(({ toolKind }) => toolKind === 'execute');
  return cards.map(({ parts }) => parts[0].servers);
}

describe.runIf(process.platform === 'linux')('a server in the sandbox', () => {
  test.each(['127.0.0.1', '0.0.0.0'])("on %s opens on the user's loopback, for as long as it runs", async (host) => {
    const [auto, port] = await Promise.all([startAuto(FILES), freePort()]);
    await auto.unasked(`node serve.js ${port} ${host}`, { background: true });
    await vi.waitFor(() => expect(serversOf(auto)).toEqual([[{ port, opensAt: port }]]));
    expect(await get(port)).toBe(`served ${port}`);
    expect(await auto.unasked(`curl -sS localhost:${port}`)).toContain('served');
    await auto.chats.active.project.stopCommand(auto.chats.active.state.background[0].terminalId);
    await vi.waitFor(() => expect(serversOf(auto)[0]).toBeUndefined());
    await expect(get(port)).rejects.toThrow('fetch failed');
  });

  test('shows on its own card, though it starts after a later command, and closes with the chat', async () => {
    const [auto, slow, quick] = await Promise.all([startAuto(FILES), freePort(), freePort()]);
    await auto.unasked(`node serve.js ${slow} localhost go`, { background: true });
    await auto.unasked(`node serve.js ${quick}`, { background: true });
    auto.write({ go: '' });
    await vi.waitFor(() => expect(serversOf(auto).map((servers) => servers?.[0].port)).toEqual([slow, quick]));
    await auto.close();
    for (const port of [slow, quick]) await expect(get(port)).rejects.toThrow('fetch failed');
  });

  test('with the network is open to the user and to the next command', async () => {
    const [auto, port] = await Promise.all([startAuto(FILES), freePort()]);
    await auto.step(run(`node serve.js ${port}`, { background: true, access: 'network' }), 'allow');
    await vi.waitFor(() => expect(serversOf(auto)).toEqual([[{ port, opensAt: port }]]));
    expect([await get(port), await auto.unasked(`curl -sS localhost:${port}`)]).toEqual([
      `served ${port}`,
      expect.stringContaining('served'),
    ]);
  });

  test("cannot have a port of the user's, and the model hears whose it is", async () => {
    const [auto, { port }] = await Promise.all([startAuto(FILES), forThisTest(startUsersServer())]);
    expect(await auto.unasked(`node serve.js ${port}`)).toContain(
      `Taken by the user's own programs, outside the sandbox: port ${port}.`,
    );
  });

  test('opens on another port where the agent itself has that one, and says so', async () => {
    const [auto, { port }] = await Promise.all([startAuto(FILES), startOwnServer()]);
    await auto.unasked(`node serve.js ${port}`, { background: true });
    const [{ opensAt }] = await vi.waitUntil(() => serversOf(auto)[0]);
    expect([await get(opensAt), await get(port)]).toEqual([`served ${port}`, 'reached 1']);
    expect(auto.lastCard().parts[0].output).toContain(`Port ${port} is taken on the user's machine`);
  });

  test('of one chat is not that of another, which can have the same port', async () => {
    const [auto, port] = await Promise.all([startAuto(FILES), freePort()]);
    await auto.unasked(`node serve.js ${port}`, { background: true });
    await vi.waitUntil(() => serversOf(auto)[0]);
    await auto.chats.show({ agentId: 'glm' });
    expect(await auto.unasked(`curl -sS localhost:${port}`)).toContain('Exit code 7');
    await auto.unasked(`node serve.js ${port}`, { background: true });
    expect((await vi.waitUntil(() => serversOf(auto)[1]))[0].opensAt).not.toBe(port);
  });
});
