import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Serial } from '../../src/system/serial.ts';
import { ChatFolders } from '../../src/workspace/chat-folders.ts';
import { Journal } from '../../src/workspace/checkpoints/journal.ts';
import { PathReader } from '../../src/workspace/checkpoints/path-reader.ts';
import { hashOf } from '../../src/workspace/checkpoints/path-state.ts';
import { Recorder } from '../../src/workspace/checkpoints/recorder.ts';
import { Undo } from '../../src/workspace/checkpoints/undo.ts';
import { NO_BUFFERS } from '../../src/workspace/ports.ts';
import { changeEntries } from '../../src/workspace/watch/scan-entries.ts';
import { seededRandom } from './seeded-random.ts';
import { readTree } from './tree.ts';
import { TreeModel } from './undo-model.ts';

const NAMES = ['a', 'b', 'c', 'd', 'd/a', 'd/b', 'f', 'f/a'];
const CHAT = 'chat';

const DEEDS = {
  append: (one, _other, line) => fs.appendFileSync(one, line),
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
/** Moves and restores are where the hard cases are, so they come far more often than in life. */
const DEED_WEIGHTS = { append: 4, write: 3, remove: 1, move: 5, moveAndAppend: 4, chmod: 1, mkdir: 1, link: 1 };
const MOVE_WEIGHTS = { chat: 14, user: 6, rewind: 5, revertAll: 1, revertOne: 1, undo: 1 };
const deckOf = (weights) => Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));

/** Each move is plain data and stands by itself, so any can be left out. */
export function randomMoves(seed: number, count: number) {
  const random = seededRandom(Number.parseInt(hashOf(String(seed)).slice(0, 8), 16));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const messages: number[] = [];
  return Array.from({ length: count }, (_, id) => {
    const name = pick(deckOf(MOVE_WEIGHTS));
    if (name === CHAT) messages.push(id);
    if (name === CHAT || name === 'user')
      return { id, name, deed: pick(deckOf(DEED_WEIGHTS)), one: pick(NAMES), other: pick(NAMES) };
    return { id, name, message: pick(messages), one: pick(NAMES), answer: random() < 0.75 ? 'keep' : 'overwrite' };
  });
}

/**
 * Plays moves on real files, a real journal and real restores, and returns the first broken promises.
 *
 * No agent, shell or watcher takes part, which makes it quick enough to meet cases that `playUndo` meets once in an hour.
 */
export async function playRestores(moves): Promise<{ problems: string[]; log: string[]; restores: number }> {
  const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'glm-restores-')));
  try {
    return await playIn(scratch, moves);
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
}

/** Leaves out every move that the problem does not need. */
export async function shrink(moves) {
  for (let count = Infinity; moves.length < count;) {
    count = moves.length;
    for (const move of moves.toReversed()) {
      const fewer = moves.filter((each) => each !== move);
      if ((await playRestores(fewer)).problems.length > 0) moves = fewer;
    }
  }
  return moves;
}

async function playIn(scratch: string, moves) {
  const cwd = join(scratch, 'project');
  for (const name of ['a', 'b', 'd/a']) DEEDS.write(join(cwd, name), '', `<user:${name}>`);
  const journal = new Journal(scratch, join(scratch, 'journal'));
  const folders = await ChatFolders.resolve([cwd]);
  const parts = {
    buffers: NO_BUFFERS,
    writes: new Serial(),
    observer: { setAside: async () => async () => {} },
    activity: { publish() {} },
    announce() {},
  };
  const recorder = new Recorder(journal, new PathReader(NO_BUFFERS));
  const undo = new Undo(
    recorder,
    parts,
    async () => folders,
    () => journal.read(),
  );
  const model = new TreeModel(readTree(cwd));
  const log: string[] = [];
  let restores = 0;

  function stateOf(entry: string | undefined) {
    if (entry === undefined) return null;
    const [kind, detail, text] = entry.split(' ');
    if (kind === 'link') return { kind, target: detail };
    const mode = Number.parseInt(detail, 8);
    if (kind === 'folder') return { kind, mode };
    journal.blobs.keep(Buffer.from(text));
    return { kind, mode, hash: hashOf(text) };
  }

  function act({ id, name, deed, one, other }) {
    try {
      DEEDS[deed](join(cwd, one), join(cwd, other), `<${name}:${id}>`);
    } catch (error) {
      // As a command that fails, it may have done half.
      if (!error.syscall) throw error;
    }
    const [before, after] = [model.tree, readTree(cwd)];
    model.record(name, after, { messageId: String(id) });
    log.push(`${id} ${name}: ${deed} ${one}${deed.startsWith('move') ? ` ${other}` : ''}`);
    if (name !== CHAT) return;
    const changes = Object.keys({ ...before, ...after })
      .filter((path) => before[path] !== after[path])
      .map((path) => ({ path: join(cwd, path), before: stateOf(before[path]), after: stateOf(after[path]) }));
    journal.append([{ type: 'turn', messageId: String(id) }, ...changeEntries(changes, () => false)]);
  }

  async function requestOf({ name, message, one }) {
    const { events } = model;
    if (name === 'rewind') {
      const messageId = String(message);
      return { request: { action: name, messageId }, start: events.findIndex((each) => each.messageId === messageId) };
    }
    if (name === 'undo') {
      const start = (await undo.undoable()) ? events.findLastIndex(({ changedFiles }) => changedFiles) : -1;
      return { request: { action: name }, start };
    }
    const request = { action: 'revert', path: name === 'revertOne' ? join(cwd, one) : undefined };
    return { request, start: events.findIndex(({ actor }) => actor === CHAT) };
  }

  async function restore(move) {
    const { request, start } = await requestOf(move);
    if (start < 0) return [];
    const { preview, carryOut } = await undo.propose(request);
    const { failures } = await carryOut(move.answer);
    const result = readTree(cwd);
    const conflicts = preview.changes.filter(({ conflict }) => conflict).map(({ path }) => relative(cwd, path));
    const what = request.messageId ?? (request.path ? move.one : '');
    log.push(`${move.id} ${move.name} ${what}, ${move.answer}: conflicts [${conflicts}], failures [${failures}]`);
    const overwrite = move.answer === 'overwrite';
    const whole = request.path === undefined;
    const listed = whole ? [] : (await undo.status()).files;
    const problems = model.judge({
      chat: CHAT,
      start,
      result,
      overwrite,
      conflicts: conflicts.length,
      whole,
      failures,
      stillListed: listed.map(({ path, from }) => relative(cwd, from ?? path)),
    });
    if (failures.length > 0 && model.events.slice(start).every(({ actor }) => actor === CHAT))
      problems.push(`the restore failed: ${failures}`);
    const changedFiles = !isDeepStrictEqual(result, model.tree);
    if (changedFiles) restores++;
    model.record(CHAT, result, { isRestore: true, overwrite, changedFiles });
    return problems;
  }

  for (const move of moves) {
    const problems = move.deed ? (act(move) ?? []) : await restore(move);
    log.push(`    ${JSON.stringify(model.tree)}`);
    if (problems.length > 0) return { problems, log, restores };
  }
  return { problems: [], log, restores };
}
