import { expect, test } from 'vitest';
import { playRestores, randomMoves, shrink } from '../../support/restore-play.ts';
import { playUndo } from '../../support/undo-play.ts';

// Set TEST_SEED, and UNDO_PLAYS or RESTORE_PLAYS, to explore more.
const FIRST = Number(process.env.TEST_SEED ?? 20261218);
const PLAYS = Number(process.env.UNDO_PLAYS ?? 6);
const RESTORE_PLAYS = Number(process.env.RESTORE_PLAYS ?? 20);

test.each([
  ['files', false, RESTORE_PLAYS],
  ["files and Git's state", true, Math.ceil(RESTORE_PLAYS / 5)],
])(
  'every run of changes and restores, forward and back, leaves the %s as the model says',
  { timeout: 120_000 + RESTORE_PLAYS * 10_000 },
  async (_, withGit, plays) => {
    let restores = 0;
    for (let seed = FIRST; seed < FIRST + plays; seed++) {
      const first = await playRestores(randomMoves(seed, 50, withGit), { withGit });
      const { problems, log } = first.played
        ? await playRestores(await shrink(first.played, { withGit }), { withGit })
        : first;
      expect([...problems, ...first.problems], `seed ${seed}:\n${log.join('\n')}\n`).toEqual([]);
      restores += first.restores;
    }
    if (process.env.RESTORE_PLAYS) console.log({ restores });
    expect(restores).toBeGreaterThan(plays * 4);
  },
);

test.each([
  [
    'restores nothing on any conflict',
    false,
    (proposed) =>
      proposed.preview.changes.some(({ conflict }) => conflict)
        ? { ...proposed, carryOut: async () => ({ failures: [] }) }
        : proposed,
  ],
  ['always overwrites', false, (proposed) => ({ ...proposed, carryOut: () => proposed.carryOut('overwrite') })],
  [
    "leaves Git's state",
    true,
    (proposed) => ({ ...proposed, carryOut: (answer) => proposed.carryOut(answer, { filesOnly: true }) }),
  ],
])('the very first play fails for a planner that %s', async (_, withGit, sabotage) => {
  const { problems } = await playRestores(randomMoves(20261218, 50, withGit), { withGit, sabotage });
  expect(problems).toContainEqual(expect.stringMatching(/, not |is lost/));
});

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
