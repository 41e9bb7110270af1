import { expect, test } from 'vitest';
import { playRestores, randomMoves, shrink } from '../../support/restore-play.ts';
import { playUndo } from '../../support/undo-play.ts';

// Set TEST_SEED, and UNDO_PLAYS or RESTORE_PLAYS, to explore more.
const FIRST = Number(process.env.TEST_SEED ?? 20261218);
const PLAYS = Number(process.env.UNDO_PLAYS ?? 6);
const RESTORE_PLAYS = Number(process.env.RESTORE_PLAYS ?? 30);

test(
  'no run of moves and restores, forward and back, drops a file or leaves one behind in silence',
  { timeout: RESTORE_PLAYS * 5000 },
  async () => {
    let restores = 0;
    for (let seed = FIRST; seed < FIRST + RESTORE_PLAYS; seed++) {
      const moves = randomMoves(seed, 50);
      const played = await playRestores(moves);
      const { problems, log } = played.problems.length > 0 ? await playRestores(await shrink(moves)) : played;
      expect(problems, `seed ${seed}:\n${log.join('\n')}\n`).toEqual([]);
      restores += played.restores;
    }
    if (process.env.RESTORE_PLAYS) console.log({ restores });
    expect(restores).toBeGreaterThan(RESTORE_PLAYS * 4);
  },
);

test(
  'no play of edits, commands, user changes, restores, retries, forks and kills leaves a wrong byte or loses a change',
  { tags: 'slow', timeout: PLAYS * 60_000 },
  async () => {
    const totals = {};
    for (let seed = FIRST; seed < FIRST + PLAYS; seed++) {
      const { problems, counts, log } = await playUndo({ seed, moves: 50 });
      expect(problems, `seed ${seed}:\n${log.join('\n')}\n`).toEqual([]);
      for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
    }
    if (process.env.UNDO_PLAYS) console.log(totals);
    expect(
      Object.keys(totals).filter((name) => totals[name] === 0),
      'what the plays never got to',
    ).toEqual([]);
  },
);

test.each(['unlink', 'symlink', 'chmod'])(
  'the play fails when a restore cannot %s',
  { tags: 'slow', timeout: 180_000 },
  async (sabotage) => {
    const { problems } = await playUndo({ seed: 20261220, moves: 400, sabotage });
    expect(problems).toContainEqual(expect.stringMatching(/, not /));
  },
);
