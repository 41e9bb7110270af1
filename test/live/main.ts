// Usage: npm run test:live -- [--connection NAME] [TASK…]
import { parseArgs } from 'node:util';
import { useProxy } from '../../src/cli/proxy.ts';
import { type Outcome, runTask } from './run-task.ts';
import { TASKS } from './tasks.ts';

const COUNTS = ['steps', 'failedCalls', 'input', 'cached', 'output'] as const;

function printRow(name: string, result: string, cells: (string | number)[]) {
  console.log(name.padEnd(14) + result.padEnd(8) + cells.map((cell) => String(cell).padStart(13)).join(''));
}

async function main(): Promise<boolean> {
  const { values, positionals } = parseArgs({ options: { connection: { type: 'string' } }, allowPositionals: true });
  const names = TASKS.map(({ name }) => name);
  const unknown = positionals.find((name) => !names.includes(name));
  if (unknown) throw new Error(`There is no task "${unknown}". The tasks are: ${names.join(', ')}.`);
  const tasks = TASKS.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
  useProxy(process.env);

  console.error(`This spends tokens on ${tasks.length} task(s), and runs the scripts that the model writes for them.`);
  printRow('task', 'result', ['steps', 'failed calls', 'tokens in', 'cached', 'tokens out']);
  const outcomes: Outcome[] = [];
  for (const task of tasks) {
    const outcome = await runTask(task, process.env, values.connection);
    if (outcome.error) throw new Error(`${task.name} could not run, so the rest were not tried: ${outcome.error}`);
    outcomes.push(outcome);
    printRow(
      task.name,
      outcome.passed ? 'pass' : 'FAIL',
      COUNTS.map((count) => outcome[count]),
    );
  }
  const passed = outcomes.filter((outcome) => outcome.passed).length;
  const totals = COUNTS.map((count) => outcomes.reduce((sum, outcome) => sum + outcome[count], 0));
  printRow('total', `${passed}/${tasks.length}`, totals);
  return passed === tasks.length;
}

try {
  process.exitCode = (await main()) ? 0 : 1;
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
}
