import { renameSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../../../src/workspace/sandbox/network/certificate.ts';
import { startOnDisks } from '../../support/headless-harness.ts';
import { freePort, startUsersProxy } from '../../support/network.ts';

const NO_DNS = `--import=data:text/javascript,import%20dns%20from'node:dns';const%20l=dns.lookup;dns.lookup=(...a)=>a[0]=='127.0.0.1'?l(...a):a.at(-1)(Error('no-dns'))`;
const PATH = '/api/coding/paas/v4';

/** The double behind a certificate that only the office knows. */
async function startOffice() {
  const world = await startOnDisks();
  const identity = makeCertificate(['127.0.0.1', 'model.test']);
  const port = Number(new URL(world.zai.origin).port);
  const front = createServer(identity, (socket) => {
    socket
      .on('error', () => {})
      .pipe(connect(port, '127.0.0.1').on('error', () => {}))
      .pipe(socket);
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  world.write({ 'certs/office.pem': identity.cert }, world.home);
  const ask = (env: object) => world.startCli(['-p', 'Hello'], { NODE_OPTIONS: NO_DNS, ...env }).ended;
  return { ...world, ask, port, securePort: front.address().port, pem: join(world.home, 'certs', 'office.pem') };
}

describe('the office network', () => {
  test('a certificate in the usual variables is trusted, and without it the error names one', async () => {
    const { ask, securePort, pem } = await startOffice();
    const ACP_GLM_BASE_URL = `https://127.0.0.1:${securePort}${PATH}`;
    expect(await ask({ ACP_GLM_BASE_URL })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('from SSL_CERT_FILE'),
    });
    expect((await ask({ ACP_GLM_BASE_URL, SSL_CERT_FILE: `${pem}x` })).stderr).toContain('cannot be read (ENOENT)');
    for (const env of [{ SSL_CERT_FILE: pem }, { SSL_CERT_DIR: join(pem, '..') }, { REQUESTS_CA_BUNDLE: pem }])
      expect(await ask({ ACP_GLM_BASE_URL, ...env })).toMatchObject({ code: 0 });
  });

  test('a SOCKS proxy looks the host up and carries the request, but not to this machine', async () => {
    const { ask, port, securePort, pem } = await startOffice();
    for (const [scheme, target, variable, asked] of [
      ['https', securePort, 'HTTPS_PROXY', 443],
      ['http', port, 'all_proxy', 80],
    ]) {
      const proxy = await startUsersProxy(target, 'socks5');
      const env = { [variable]: `socks5h://127.0.0.1:${proxy.port}`, SSL_CERT_FILE: pem };
      expect(await ask({ ...env, ACP_GLM_BASE_URL: `${scheme}://model.test${PATH}` })).toMatchObject({ code: 0 });
      expect(await ask(env)).toMatchObject({ code: 0 });
      expect([...new Set(proxy.asked)]).toEqual([`model.test:${asked}`]);
    }
  });

  test('a proxy that is down is named at the first try', async () => {
    const world = await startOnDisks();
    const host = `127.0.0.1:${await freePort()}`;
    const { child } = world.startCli(['-p', 'Hello'], {
      NODE_OPTIONS: NO_DNS,
      ALL_PROXY: `socks5://${host}`,
      ACP_GLM_BASE_URL: `https://model.test${PATH}`,
    });
    let said = '';
    child.stderr.on('data', (chunk) => (said += chunk));
    await expect.poll(() => said, { timeout: 20_000 }).toContain(`Your proxy at ${host} gave no connection`);
  });
});

describe('scripts', () => {
  test('a task may begin with a dash', async () => {
    const world = await startOnDisks();
    expect(await world.cli('-p', '- count the herons')).toMatchObject({ code: 0 });
    expect(world.zai.requests[0].messages.at(-1).content).toMatch(/^- count the herons\n/);
    expect(await world.cli('-p', '-x')).toMatchObject({ code: 2 });
  });

  test('--resume goes on after the folder was renamed, and otherwise names the folder', async () => {
    const world = await startOnDisks();
    world.write({ 'old/a.txt': '', 'other/a.txt': '' });
    const cliIn = (folder: string, ...args: string[]) =>
      world.startCli([...args, '--output-format', 'json'], {}, join(world.cwd, folder)).ended;
    const { session_id: id } = JSON.parse((await cliIn('old', '-p', 'First')).stdout);
    expect((await cliIn('other', '-p', 'Second', '--resume', id)).stderr).toContain(
      `belongs to ${join(world.cwd, 'old')}`,
    );
    renameSync(join(world.cwd, 'old'), join(world.cwd, 'new'));
    world.zai.script({ calls: [{ name: 'write_file', args: { path: 'b.txt', content: 'b' } }] }, { text: 'Done.' });
    expect(await cliIn('new', '-p', 'Second', '--resume', id, '--mode', 'accept_edits')).toMatchObject({ code: 0 });
    expect([world.read('new/b.txt'), JSON.stringify(world.zai.requests.at(-1))]).toEqual([
      'b',
      expect.stringContaining('First'),
    ]);
    expect(JSON.parse((await cliIn('new', '-p', 'Third', '--continue')).stdout).session_id).toBe(id);
  });

  test('a home folder that cannot be written is told, with the way out', async () => {
    const world = await startOnDisks();
    world.write({ '.local': 'A file is in the way, even for root.' }, world.home);
    const { code, stderr } = await world.cli('-p', 'Hello');
    expect([code, stderr, world.zai.requests]).toEqual([1, expect.stringContaining('Set XDG_STATE_HOME'), []]);
    expect(await world.startCli(['-p', 'Hello'], { XDG_STATE_HOME: join(world.scratch, 'state') }).ended).toMatchObject(
      { code: 0 },
    );
  });
});
