import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeCertificate } from '../../src/workspace/sandbox/network/certificate.ts';
import { commitAll } from '../support/git.ts';
import { startRegistry, startUsersProxy } from '../support/network.ts';
import { startBareClient } from './bare-client.ts';
import { median, ms, type Row } from './report.ts';

const ROUNDS = 41;
const INSTALLS = 7;
const PACKAGES = 100;
const TRUE = { name: 'run_command', args: { command: 'true' } };

/** The CLI with `--local-tools` in a small repository. A step whose tool does nothing is subtracted from both sides. */
export async function measureSandbox({ ours, zai, scratch }): Promise<Row[]> {
  const cwd = join(scratch, 'confined');
  for (const folder of [cwd, ours.env.HOME]) mkdirSync(folder, { recursive: true });
  writeFileSync(join(cwd, 'AGENTS.md'), 'Be brief.\n');
  commitAll(cwd);
  const client = startBareClient(
    { ...ours, args: [...ours.args, '--allow-bypass', '--allow-host', 'registries'] },
    cwd,
  );
  await client.initialize();
  const sessionId = await client.newSession();

  /** From the model's reply to its next request. */
  async function step(modeId: string, call: object) {
    await client.request('session/set_mode', { sessionId, modeId });
    let start, end;
    zai.script(
      () => ((start = performance.now()), { calls: [call], chunkChars: 1000 }),
      () => ((end = performance.now()), { text: 'Done.' }),
    );
    await client.say(sessionId, 'Go.');
    return end - start;
  }

  const first = await step('auto', { name: 'run_command', args: { command: 'touch ../outside' } });
  if (!zai.requests.at(-1).messages.at(-1).content.includes('Exit code')) throw new Error('The command did not run.');
  if (existsSync(join(scratch, 'outside'))) throw new Error('The command was not confined.');
  const times = { confined: [], free: [], idle: [] };
  for (let round = 0; round < ROUNDS; round++) {
    const plan = { name: 'update_plan', args: { steps: [{ content: `${round}`, status: 'completed' }] } };
    times.confined.push(await step('auto', TRUE));
    times.free.push(await step('bypass_permissions', TRUE));
    times.idle.push(await step('auto', plan));
  }
  const installs = [await measureInstall(false), await measureInstall(true)];
  await client.stop();
  const [confined, free] = [times.confined, times.free].map((each) => median(each) - median(times.idle));
  return [
    {
      measure: 'A confined `true`, times an unconfined one',
      value: confined / free,
      atMost: 3,
      detail: `${ms(confined)} against ${ms(free)}; a chat's first, with the probe, takes ${ms(first)}`,
    },
    ...installs,
  ];

  /** With an empty cache, from an HTTPS registry on loopback. Both sides reach it through a proxy that stands for the user's. */
  async function measureInstall(isPrivate: boolean): Promise<Row> {
    const names = Array.from({ length: PACKAGES }, (_, index) => `package-${index}`);
    const packages = Object.fromEntries(names.map((name) => [name, randomBytes(50_000).toString('hex')]));
    const [tls, token] = [makeCertificate(['npm.example.test']), isPrivate ? 'bench-token' : undefined];
    const registry = await startRegistry({ packages, tls, token });
    const proxy = await startUsersProxy(registry.port);
    const settings = [
      'registry=https://npm.example.test/',
      `https-proxy=http://127.0.0.1:${proxy.port}`,
      `cafile=${join(cwd, 'ca.pem')}`,
      'update-notifier=false',
      token ? `//npm.example.test/:_authToken=${token}` : '',
    ];
    writeFileSync(join(cwd, 'ca.pem'), tls.cert);
    writeFileSync(join(ours.env.HOME, '.npmrc'), settings.join('\n'));
    writeFileSync(join(cwd, '.gitignore'), 'node_modules\n');
    writeFileSync(
      join(cwd, 'package.json'),
      JSON.stringify({ dependencies: Object.fromEntries(names.map((name) => [name, '1'])) }),
    );
    const command = 'npm install --no-audit --no-package-lock --cache node_modules/.cache';
    const taken = { auto: [], bypass_permissions: [] };
    for (let round = 0; round < INSTALLS; round++) {
      for (const [mode, list] of Object.entries(taken)) {
        rmSync(join(cwd, 'node_modules'), { recursive: true, force: true });
        list.push(await step(mode, { name: 'run_command', args: { command } }));
        const told = JSON.stringify(zai.requests.at(-1).messages.findLast(({ role }) => role === 'tool'));
        if (!told.includes(`added ${PACKAGES} packages`)) throw new Error(`The install failed: ${told}`);
      }
    }
    for (const server of [registry, proxy]) server.close();
    const [proxied, direct] = Object.values(taken).map(median);
    return {
      measure: `A confined \`npm install\`${isPrivate ? ' from a private registry' : ''}, times an unconfined one`,
      value: proxied / direct,
      atMost: 1.5,
      detail: `${ms(proxied)} against ${ms(direct)}, for ${PACKAGES} packages of 50 KB`,
    };
  }
}
