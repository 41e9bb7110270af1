import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { commitAll } from '../support/git.ts';
import { startBareClient } from './bare-client.ts';
import { median, ms, type Row } from './report.ts';

const ROUNDS = 41;
const TRUE = { name: 'run_command', args: { command: 'true' } };

/** The CLI with `--local-tools` in a small repository. A step whose tool does nothing is subtracted from both sides. */
export async function measureSandbox({ ours, zai, scratch }): Promise<Row[]> {
  const cwd = join(scratch, 'confined');
  for (const folder of [cwd, ours.env.HOME]) mkdirSync(folder, { recursive: true });
  writeFileSync(join(cwd, 'AGENTS.md'), 'Be brief.\n');
  commitAll(cwd);
  const client = startBareClient({ ...ours, args: [...ours.args, '--allow-bypass'] }, cwd);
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
    const plan = { name: 'update_plan', args: { steps: [{ content: `${round}`, status: 'pending' }] } };
    times.confined.push(await step('auto', TRUE));
    times.free.push(await step('bypass_permissions', TRUE));
    times.idle.push(await step('auto', plan));
  }
  await client.stop();
  const [confined, free] = [times.confined, times.free].map((each) => median(each) - median(times.idle));
  return [
    {
      measure: 'A confined `true`, times an unconfined one',
      value: confined / free,
      atMost: 3,
      detail: `${ms(confined)} against ${ms(free)}; a chat's first, with the probe, takes ${ms(first)}`,
    },
  ];
}
