// Usage: npm run bench [-- PART...]
import { mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, run } from '../../scripts/lib/project.ts';
import { agentEnv } from '../support/agent-process.ts';
import { soak } from '../support/soak.ts';
import { startZaiDouble } from '../support/zai-double.ts';
import { formatTable, holds, mb, median, ms, type Row } from './report.ts';

const PARTS: Record<string, (bench) => Promise<Row[]>> = {
  start: async (bench) => (await import('./relay.ts')).measureStartUp(bench),
  relay: async (bench) => (await import('./relay.ts')).measureRelay(bench),
  task: async (bench) => (await import('./task.ts')).measureTask(bench),
  credits: async (bench) => (await import('./credits.ts')).measureCredits(bench),
  steps: async (bench) => (await import('./steps.ts')).measureSteps(bench),
  store: async (bench) => (await import('./store.ts')).measureStore(bench),
  checkpoints: async (bench) => (await import('./checkpoints.ts')).measureCheckpoints(bench),
  worktrees: async (bench) => (await import('./worktrees.ts')).measureWorktrees(bench),
  sandbox: async (bench) => (await import('./sandbox.ts')).measureSandbox(bench),
  parsers: async () => (await import('./parsers.ts')).measureParsers(),
  editor: async () => (await import('./editor.ts')).measureEditor(),
  mentions: async (bench) => (await import('./mentions.ts')).measureMentions(bench),

  async panel() {
    const [short, long] = await (await import('./panel.ts')).measurePanel();
    const [small, large] = [short, long].map((each) => each.pageMsPerFrame + each.hostMsPerFrame);
    return [
      {
        measure: 'A streaming frame at 5,000 messages, times 50',
        value: large / small,
        atMost: 1.5,
        detail: `${ms(large)} against ${ms(small)}`,
      },
    ];
  },

  async size() {
    const bytes = statSync(join(ROOT, 'glm-agent.vsix')).size;
    return [{ measure: 'VSIX, MB', value: bytes / 1e6, atMost: 4, detail: `${bytes.toLocaleString('en')} bytes` }];
  },

  async soak({ scratch }) {
    const { problems, counts, heap } = await soak({ turns: 1000, seed: Number(process.env.TEST_SEED ?? 1), scratch });
    for (const problem of problems) console.error(problem);
    const [early, late] = [median(heap.slice(4, 9)), median(heap.slice(-5))];
    const tally = Object.entries(counts).map(([name, count]) => `${count} ${name}`);
    return [
      {
        measure: 'Soak of 1,000 turns: losses, refusals, reruns, leftovers',
        value: problems.length,
        atMost: 0,
        detail: tally.join(', '),
      },
      {
        measure: 'Soak: heap near turn 950, times that near 675',
        value: late / early,
        atMost: 1.1,
        detail: `${mb(late)} against ${mb(early)}`,
      },
    ];
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (names.some((name) => !Object.hasOwn(PARTS, name))) {
  console.error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}

await run(process.execPath, ['scripts/package.ts'], { stdio: ['ignore', 'ignore', 'inherit'] });
process.env.GLM_TEST_VSIX = join(ROOT, 'glm-agent.vsix');
const scratch = mkdtempSync(join(tmpdir(), 'glm-agent-bench-'));
const zai = await startZaiDouble({ anyTools: true });
const rows: Row[] = [];
try {
  const cwd = join(scratch, 'project');
  mkdirSync(cwd);
  const env = agentEnv({ zai, env: { PATH: process.env.PATH, SHELL: process.env.SHELL, HOME: join(scratch, 'home') } });
  const ours = { command: process.execPath, args: [join(ROOT, 'dist/cli.js'), '--local-tools'], env };
  for (const name of names) {
    console.error(`Measuring ${name}…`);
    rows.push(...(await PARTS[name]({ ours, cwd, zai, scratch })));
  }
} finally {
  console.log(`\n${formatTable(rows)}\n\nNode ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
  await zai.close();
  rmSync(scratch, { recursive: true, force: true });
}
process.exitCode = rows.every(holds) ? 0 : 1;
