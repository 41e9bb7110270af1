import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { hashOf } from '../../src/workspace/checkpoints/path-state.ts';
import { commitAll, git, readGit } from './git.ts';
import { seededRandom } from './seeded-random.ts';
import { createTestWorkbench } from './test-workbench.ts';
import { readTree } from './tree.ts';
import { judgeGit, TreeModel } from './undo-model.ts';

const NAMES = ['a', 'b', 'c', 'd', 'd/a', 'd/b', 'f', 'f/a'];
const CHAT = 'chat';

const DEEDS = {
  append: (one, _other, line) => fs.appendFileSync(one, line),
  prepend: (one, _other, line) => fs.writeFileSync(one, line + fs.readFileSync(one)),
  write(one, _other, line) {
    fs.mkdirSync(dirname(one), { recursive: true });
    fs.writeFileSync(one, line);
  },
  remove: (one) => fs.rmSync(one, { recursive: true }),
  move: (one, other) => fs.renameSync(one, other),
  moveAndAppend(one, other, line) {
    fs.renameSync(one, other);
    fs.appendFileSync(other, line);
  },
  chmod: (one) => fs.chmodSync(one, fs.statSync(one).mode ^ 0o020),
  mkdir: (one) => fs.mkdirSync(one, { recursive: true }),
  link(one, _other, line) {
    fs.rmSync(one, { recursive: true, force: true });
    fs.symlinkSync(`/nowhere/${line.replaceAll(/\W/g, '')}`, one);
  },
};
/** Each is a line for the shell, given a path and a new name. */
const GIT_DEEDS = {
  commit: (_, name) => `git add -A && git commit -qm ${name}`,
  stage: (path) => `git add -A ${path}`,
  branch: (_, name) => `git checkout -qb ${name}`,
  switch: () => 'git checkout -q master',
  tag: (_, name) => `git tag ${name}`,
  stash: (_, name) => `git stash push -qum ${name}`,
  pop: () => 'git stash pop -q',
  reset: () => 'git reset -q --hard HEAD~',
  merge: () => 'git merge -q --no-commit --no-ff side',
  prune: () => 'git stash clear; git branch -qD side; git reflog expire --expire=now --all; git gc -q --prune=now',
  destroy: () => 'rm -rf .git',
  push: () => 'git push -qf origin HEAD',
};
/** Moves and restores are where the hard cases are, so they come far more often than in life. */
const DEED_WEIGHTS = {
  append: 6,
  prepend: 3,
  write: 3,
  remove: 1,
  move: 4,
  moveAndAppend: 2,
  chmod: 1,
  mkdir: 1,
  link: 1,
};
const CHAT_GIT_WEIGHTS = {
  commit: 6,
  stage: 3,
  branch: 3,
  switch: 1,
  tag: 1,
  stash: 3,
  pop: 2,
  reset: 1,
  merge: 2,
  prune: 1,
  destroy: 1,
};
const USER_GIT_WEIGHTS = { commit: 2, stage: 2, branch: 1, switch: 1, stash: 1, push: 2 };
const MOVE_WEIGHTS = { chat: 14, user: 6, rewind: 3, jump: 2, revertAll: 1, revertOne: 1, undo: 2 };
const deckOf = (weights) => Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));

interface PlayOptions {
  withGit?: boolean;
  /** Stands between the preview and the restore, to show that the model notices a planner that is wrong. */
  sabotage?(proposed): object;
}

/** Each move is plain data and stands by itself, so any can be left out. */
export function randomMoves(seed: number, count: number, withGit = false) {
  const random = seededRandom(Number.parseInt(hashOf(String(seed)).slice(0, 8), 16));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const messages: number[] = [];
  return Array.from({ length: count }, (_, id) => {
    const name = pick(deckOf(MOVE_WEIGHTS));
    if (name === CHAT) messages.push(id);
    if (name !== CHAT && name !== 'user')
      return { id, name, message: pick(messages), one: pick(NAMES), answer: random() < 0.75 ? 'keep' : 'overwrite' };
    const usesGit = withGit && random() < (name === CHAT ? 0.5 : 0.3);
    const weights = !usesGit ? DEED_WEIGHTS : name === CHAT ? CHAT_GIT_WEIGHTS : USER_GIT_WEIGHTS;
    return { id, name, deed: pick(deckOf(weights)), one: pick(NAMES), other: pick(NAMES) };
  });
}

/**
 * Plays moves on real files and a real repository, through the real workspace layer, and returns the first broken promises.
 *
 * No agent takes part, which makes it quick enough to meet cases that `playUndo` meets once in an hour.
 */
export async function playRestores(
  moves,
  options: PlayOptions = {},
): Promise<{ problems: string[]; log: string[]; restores: number }> {
  const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'glm-restores-')));
  const { workspace } = createTestWorkbench(join(scratch, 'home')).workbench;
  try {
    return await playIn(scratch, workspace, moves, options);
  } finally {
    await workspace.dispose();
    fs.rmSync(scratch, { recursive: true });
  }
}

/** Leaves out every move that the problem does not need. */
export async function shrink(moves, options: PlayOptions) {
  for (const move of moves.toReversed()) {
    const fewer = moves.filter((each) => each !== move);
    if ((await playRestores(fewer, options)).problems.length > 0) moves = fewer;
  }
  return moves;
}

function makeRepository(cwd: string, remote: string) {
  commitAll(cwd);
  for (const [name, value] of Object.entries({ 'user.name': 'Test', 'user.email': 'test@example.invalid' }))
    git(cwd, 'config', name, value);
  git(cwd, 'checkout', '-qb', 'side');
  fs.appendFileSync(join(cwd, 'b'), '<user:side>\n');
  commitAll(cwd, 'Side');
  git(cwd, 'checkout', '-q', 'master');
  git(cwd, 'init', '-q', '--bare', remote);
  git(cwd, 'remote', 'add', 'origin', remote);
}

async function playIn(scratch: string, workspace, moves, { withGit, sabotage = (proposed) => proposed }: PlayOptions) {
  const [cwd, remote] = [join(scratch, 'project'), join(scratch, 'remote')];
  for (const name of ['a', 'b', 'd/a']) DEEDS.write(join(cwd, name), '', `<user:${name}>\n`);
  if (withGit) makeRepository(cwd, remote);
  const chat = workspace.openChat({ agentId: 'glm', sessionId: 'play' }, () => [cwd]);
  const model = new TreeModel(readTree(cwd));
  const log: string[] = [];
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', GIT_CEILING_DIRECTORIES: scratch };
  const succeeds = (line: string) => spawnSync('/bin/sh', ['-c', line], { cwd, env }).status === 0;
  const readPushed = () => git(remote, 'for-each-ref', '--format=%(refname) %(objectname)').split('\n').filter(Boolean);
  const gitNow = () => {
    const state = readGit(cwd);
    return state && { ...state, pushed: Object.fromEntries(readPushed().map((line) => line.split(' '))) };
  };
  let [gitState, restores] = [gitNow(), 0];

  function record(actor: string, gitAfter, more) {
    model.record(actor, readTree(cwd), { gitBefore: gitState, gitAfter, ...more });
    gitState = gitAfter;
  }

  async function act({ id, name, deed, one, other }) {
    if (name === CHAT) await chat.beginTurn(String(id), false);
    const watch = name === CHAT && (await chat.watcher.watch(undefined, String(id)));
    try {
      if (deed in GIT_DEEDS) succeeds(GIT_DEEDS[deed](one, `${name}-${id}`));
      else DEEDS[deed](join(cwd, one), join(cwd, other), `<${name}:${id}>\n`);
    } catch (error) {
      // As a command that fails, it may have done half.
      if (!error.syscall) throw error;
    }
    if (watch) await watch.end();
    record(name, deed in GIT_DEEDS ? gitNow() : gitState, { messageId: String(id) });
    log.push(`${id} ${name}: ${deed} ${one}${deed.startsWith('move') ? ` ${other}` : ''}`);
  }

  async function requestOf({ name, message, one }) {
    const { events } = model;
    const at = events.findIndex((each) => each.messageId === String(message));
    if (name === 'rewind') return { request: { action: name, messageId: String(message) }, start: at };
    if (name === 'jump') {
      const operationId = (await chat.undo.timeline()).rows.find(({ title }) => title === String(message))?.id;
      return { request: { action: name, operationId }, start: operationId ? at + 1 : -1 };
    }
    if (name === 'undo') return { request: { action: name }, start: model.standingRestore(CHAT) };
    const request = { action: 'revert', path: name === 'revertOne' ? join(cwd, one) : undefined };
    return { request, start: events.findIndex(({ actor }) => actor === CHAT) };
  }

  async function restore(move) {
    const { request, start } = await requestOf(move);
    if (start < 0) return [];
    const { preview, carryOut } = sabotage(await chat.undo.propose(request));
    const { failures } = await carryOut(move.answer);
    log.push(
      `${move.id} ${move.name} ${request.path ? move.one : move.message}, ${move.answer}: ${JSON.stringify({ ...preview, failures })}`,
    );
    const [result, gitResult, overwrite, alone] = [
      readTree(cwd),
      gitNow(),
      move.answer === 'overwrite',
      move.name === 'undo',
    ];
    const events = model.events.slice(start);
    const isOwn = (event) => event.actor === CHAT && !request.path && (!alone || event === events[0]);
    const filesWhole = events.every((event) => isOwn(event) || isDeepStrictEqual(event.before, event.after));
    const contains = (tip: string, id: string) => succeeds(`git merge-base --is-ancestor ${id} ${tip}`);
    const problems = [
      ...model.judge({ chat: CHAT, start, result, overwrite, alone, only: request.path && move.one }),
      ...judgeGit({ events, isOwn, now: gitState, result: gitResult, filesWhole, contains }),
    ];
    if (failures.length > 0 && filesWhole) problems.push(`the restore failed: ${failures}`);
    const changed = !isDeepStrictEqual([result, gitResult], [model.tree, gitState]);
    if (changed) restores++;
    record(CHAT, gitResult, { isRestore: true, overwrite, changed, undoes: alone ? start : undefined });
    return problems;
  }

  for (const move of moves) {
    const problems = move.deed ? ((await act(move)) ?? []) : await restore(move);
    log.push(`    ${JSON.stringify(model.tree)}`);
    if (problems.length > 0) return { problems, log, restores, played: moves.slice(0, moves.indexOf(move) + 1) };
  }
  return { problems: [], log, restores };
}
