import { expect, test } from 'vitest';
import { median } from '../bench/report.ts';
import { playUndo } from '../support/undo-play.ts';

const TURNS = Number(process.env.SOAK_TURNS ?? 10_000);
const SEED = Number(process.env.TEST_SEED ?? 1);

test(`${TURNS} turns lose no message, leave no wrong byte or process, and do not grow the heap`, async () => {
  const { problems, counts, log, heap } = await playUndo({ seed: SEED, soakTurns: TURNS });
  const quarter = Math.ceil(heap.length / 4);
  const [early, late] = [median(heap.slice(quarter, 2 * quarter)), median(heap.slice(-quarter))];
  console.log({ ...counts, earlyHeap: early, lateHeap: late });
  expect(problems, `seed ${SEED}:\n${log.join('\n')}\n`).toEqual([]);
  expect(
    Object.keys(counts).filter((name) => counts[name] === 0),
    'what the play never got to',
  ).toEqual([]);
  expect(late / early).toBeLessThanOrEqual(1.1);
});
