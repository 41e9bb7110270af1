import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { createWorld } from './agent-harness.ts';
import { commitAll } from './git.ts';
import { isRunning, pidsIn } from './is-running.ts';
import { startWindow } from './killable-window.ts';
import { seededRandom } from './seeded-random.ts';
import { FAULTS } from './soak.ts';
import { tasks } from './team-script.ts';
import { readTree } from './tree.ts';
import { edit, run, write } from './undo-harness.ts';
import { TreeModel } from './undo-model.ts';

const NAMES = ['a', 'b', 'c', 'd', 'd/a', 'd/b', 'd/e', 'd/e/a', 'f', 'f/a', '.env'];
const QUOTA = { error: { status: 429, code: '1308' } };
const TURNS_PER_CHAT = 25;
const MAX_FAILURES = 20;
const RESTORE_NOTE = /The user (reverted|restored|undid)/g;

/**
 * Plays random edits, commands, user changes, restores, retries, forks and kills against a real window.
 *
 * With `soakTurns` it plays that many turns, in ever new chats, and adds faults of the service, Stop, subagents and
 * compactions. Kills are then rarer and end at half time, so that one process lives long enough to show a leak.
 */
export async function playUndo({ seed, moves = Infinity, soakTurns = 0, sabotage = undefined }) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const world = await createWorld();
  const { cwd, zai } = world;
  let tokens = 0;
  const token = (actor: string) => `<${actor}:${++tokens}>`;
  const writeProject = () =>
    world.write({
      a: `${token('user')}\r\n`,
      b: `${token('user')}\n`,
      'd/a': `${token('user')}\n`,
      'd/e/a': '',
      '.gitignore': '.env\n!.env/\n',
    });
  writeProject();
  if (seed % 3 > 0) commitAll(cwd);
  const options = { sabotage, limits: seed % 3 === 1 ? { smallRepositoryBytes: 0 } : {} };
  const model = new TreeModel(readTree(cwd));
  const log: string[] = [];
  const problems: string[] = [];
  /** A soak is too long to stop at its first problem. It keeps each with the moves that led there, and starts afresh. */
  const failures: string[] = [];
  const counts = { restores: 0, conflicts: 0, undos: 0, retries: 0, forks: 0, kills: 0 };
  const soaked = { turns: 0, faults: 0, stops: 0, subagents: 0, compactions: 0 };
  const heap: number[] = [];
  const inSoak = (chance: number) => soakTurns > 0 && random() < chance;
  const killChance = (usual: number) => (soakTurns ? (soaked.turns < soakTurns / 2 ? usual / 4 : 0) : usual);
  const pids = join(world.scratch, 'pids');
  /** By chat, the messages that it last showed. */
  const messagesOf = new Map<string, string[]>();
  /** By chat, the restores that changed something. */
  const restoresOf = new Map<string, number>();
  let window = startWindow(world, options);
  let view = await window.ask('open');
  const chats = new Set<string>();

  /** No line follows a link, which could lead the test itself astray. */
  function shellLine(actor: string): string {
    const plain = (path) =>
      !Object.entries(model.tree).some(
        ([each, entry]) => entry.startsWith('link') && `${path}/`.startsWith(`${each}/`),
      );
    const [one, other] = [pick(NAMES.filter(plain)), pick(NAMES.filter(plain))];
    const any = pick(Object.keys(model.tree).filter((path) => path !== '.gitignore')) ?? 'a';
    return pick([
      `echo '${token(actor)}' >> ${one}`,
      `echo '${token(actor)}' >> ${one}; echo '${token(actor)}' >> ${other}`,
      `mkdir -p $(dirname ${one}) && echo '${token(actor)}' > ${one}`,
      `sed -i '1i${token(actor)}' ${one}`,
      `rm -rf ${any}`,
      `mv -T ${any} ${other}`,
      `mv -T ${one} ${other} && echo '${token(actor)}' >> ${other}`,
      `chmod ${pick(['700', '755', '770'])} ${one}`,
      `mkdir -p ${one}`,
      `rm -rf ${one}; ln -s nowhere-${tokens} ${one}`,
    ]);
  }

  function modelStep() {
    const files = Object.keys(model.tree).filter((path) => /^file.*</s.test(model.tree[path]));
    const file = pick(files);
    const roll = random();
    const beyondLink = Object.values(model.tree).some((entry) => entry.startsWith('link'));
    if (roll < 0.15 && !beyondLink) return write(pick(NAMES), `${token('chat')}\n`);
    if (roll > 0.35 || !file) return run(shellLine('chat'));
    const [old] = /<[^>]+>/.exec(model.tree[file]);
    return edit(file, old, `${old}${token('chat')}`);
  }

  async function restart(sessionId: string) {
    counts.kills++;
    await window.kill();
    window = startWindow(world, options);
    await open(sessionId);
  }

  async function open(sessionId: string) {
    view = await window.ask('open', sessionId);
    const shown = view.messages.map(({ text }) => text);
    const expected = messagesOf.get(sessionId);
    if (expected && !isDeepStrictEqual(shown, expected)) problems.push(`the chat shows ${shown}, not ${expected}`);
  }

  /** Steps are made one at a time, since each depends on the tree that the last one left. */
  async function turn(action: 'send' | 'retry') {
    const chat = view.sessionId;
    const start = model.events.length;
    const known = restoresOf.get(chat) ?? 0;
    const marker = join(world.scratch, 'reached');
    const dies = random() < killChance(0.06);
    const stops = !dies && inSoak(0.08);
    const subagents = inSoak(0.2) ? pick([['one'], ['one', 'two']]) : [];
    const step = (make) => () => {
      model.record(chat, readTree(cwd));
      // Beside a second subagent's command, the user's change could not be told from the chat's.
      if (random() < 0.1 && subagents.length < 2) userActs();
      const reply = make();
      log.push(`  ${JSON.stringify(reply.calls?.[0].args ?? reply)}`);
      return reply;
    };
    zai.reset();
    // Subagents take the next steps from the same script.
    if (subagents.length > 0) zai.script(step(() => tasks(...subagents)));
    for (let steps = 1 + Math.floor(random() * 3); steps > 0; steps--) {
      if (inSoak(0.15) && ++soaked.faults) zai.script(step(() => pick(FAULTS)));
      zai.script(step(modelStep));
    }
    const endless = () => run(`${shellLine('chat')}; sleep 600 & echo $! >> ${pids}; touch ${marker}; wait`);
    zai.script(step(() => (dies || stops ? endless() : random() < 0.25 ? QUOTA : { text: 'Done.' })));
    const text = `Message ${++tokens}`;
    if (action === 'send') messagesOf.get(chat)?.push(text);
    let ended = false;
    const asked = window.ask(action, text).finally(() => (ended = true));
    const isWaiting = () => (dies || stops) && !ended && !existsSync(marker);
    while (isWaiting()) await sleep(5);
    rmSync(marker, { force: true });
    if (dies && !ended) {
      await restart(chat);
      model.record(chat, readTree(cwd), { unsure: true });
    } else {
      if (!ended && stops && ++soaked.stops) window.stop();
      view = await asked;
      if (soakTurns) model.record(chat, readTree(cwd));
    }
    soaked.turns++;
    soaked.subagents += subagents.length;
    chats.add(chat);
    if (action === 'send') model.events[start].messageId = view.messages.find((message) => message.text === text).id;
    const first = JSON.stringify(zai.requests[0].messages);
    // A summary names the reverted files in words of its own.
    const heard = first.includes('was compacted') ? known : (first.match(RESTORE_NOTE)?.length ?? 0);
    if (heard < known) problems.push(`the model knows of ${heard} of ${known} restores`);
    if (view.error || zai.refused.length > 0) problems.push(`the turn failed: ${view.error ?? zai.refused[0].message}`);
    if (Boolean(view.state.undoable) !== model.standingRestore(chat) >= 0)
      problems.push(`Undo offers ${view.state.undoable}`);
  }

  function userActs() {
    const line = shellLine('user');
    log.push(`  user: ${line}`);
    spawnSync('/bin/sh', ['-c', line], { cwd });
    model.record('user', readTree(cwd));
  }

  async function restore(action: string, argument, start: number) {
    const chat = view.sessionId;
    const answer = random() < 0.6 ? 'keep' : 'overwrite';
    log.push(`  ${JSON.stringify(argument)} from event ${start}, ${answer}`);
    const reply = await window.ask(action, argument, {
      answer,
      dieAt: random() < killChance(0.15) ? 2 + Math.floor(random() * 8) : undefined,
    });
    if (reply) view = reply;
    else {
      log.push('  killed');
      // It may have died before or after it rewound the conversation.
      messagesOf.delete(chat);
      await restart(chat);
      if (view.state.unfinishedRestore) view = await window.ask('finish');
    }
    const result = readTree(cwd);
    const [overwrite, alone] = [answer === 'overwrite', action === 'undo'];
    const only = action === 'revert' && argument ? relative(cwd, argument) : undefined;
    problems.push(...model.judge({ chat, start, result, overwrite, alone, only }));
    const disturbed = model.events.slice(start).some(({ actor, unsure }) => actor !== chat || unsure);
    if (!disturbed && !alone && !only && reply && (reply.error || reply.notices.length > 0))
      problems.push(`the restore failed: ${reply.error ?? reply.notices}`);
    if (!isDeepStrictEqual(result, model.tree)) {
      restoresOf.set(chat, (restoresOf.get(chat) ?? 0) + 1);
      counts.restores++;
    }
    counts.conflicts += reply?.preview?.changes.filter(({ conflict }) => conflict).length ?? 0;
    model.record(chat, result, {
      isRestore: true,
      overwrite,
      changed: !isDeepStrictEqual(result, model.tree),
      undoes: alone ? start : undefined,
    });
  }

  const own = () => model.events.findIndex(({ actor }) => actor === view.sessionId);
  const eventOf = (id: string) =>
    model.events.findIndex((event) => event.messageId === id && event.actor === view.sessionId);
  const plays = {
    send: () => turn('send'),
    user: userActs,
    retry: () => view.offersRetry && ++counts.retries && turn('retry'),
    revertAll: () => own() >= 0 && restore('revert', undefined, own()),
    revertOne: () => view.state.changes.length > 0 && restore('revert', pick(view.state.changes).path, own()),
    rewind() {
      const message = pick(view.messages.filter(({ id }) => eventOf(id) >= 0));
      return (
        message && restore('rewind', { id: message.id, scope: pick(['files', 'files', 'both']) }, eventOf(message.id))
      );
    },
    undo() {
      const start = model.standingRestore(view.sessionId);
      return (
        ['files', 'both'].includes(view.state.undoable) &&
        start >= 0 &&
        ++counts.undos &&
        restore('undo', undefined, start)
      );
    },
    async fork() {
      if (view.messages.length === 0 || chats.size >= 3) return;
      view = await window.ask('fork', pick(view.messages).id);
      counts.forks++;
      chats.add(view.sessionId);
    },
    async switchChat() {
      if (chats.size > 0) await open(pick([...chats]));
    },
    async compact() {
      if (view.messages.length > 0 && ++soaked.compactions) view = await window.ask('send', '/compact');
    },
  };
  const weights = {
    send: soakTurns ? 20 : 7,
    user: seed % 4 === 0 && !soakTurns ? 0 : 4,
    retry: 4,
    revertAll: 2,
    revertOne: 1,
    rewind: 3,
    undo: 5,
    fork: soakTurns ? 1 : seed % 2,
    switchChat: 1,
    compact: soakTurns ? 1 : 0,
  };
  const deck = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));

  async function startAfresh() {
    for (const chat of chats) await open(chat);
    await window.ask('open');
    view = await window.ask('collect');
    if (soaked.turns >= soakTurns / 2) heap.push(view.heapBytes);
    if (problems.length > 0)
      failures.push(`By turn ${soaked.turns}: ${problems.splice(0).join('; ')}\n${log.join('\n')}`);
    chats.clear();
    // Left to itself, the tree ends up as nothing but links.
    for (const name of Object.keys(model.tree)) rmSync(join(cwd, name.split('/')[0]), { recursive: true, force: true });
    writeProject();
    model.tree = readTree(cwd);
    log.length = model.events.length = 0;
  }

  const goesOn = (move: number) =>
    soakTurns ? soaked.turns < soakTurns && failures.length < MAX_FAILURES : move < moves && problems.length === 0;
  for (let move = 0, freshAt = TURNS_PER_CHAT; goesOn(move); move++) {
    if (soakTurns && (soaked.turns >= freshAt || problems.length > 0)) {
      freshAt = soaked.turns + TURNS_PER_CHAT;
      await startAfresh();
    }
    const name = pick(deck);
    log.push(`${name} at event ${model.events.length}`);
    await plays[name]();
    messagesOf.set(
      view.sessionId,
      view.messages.map(({ text }) => text),
    );
    if (view.state.phase !== 'ready') problems.push(`the chat did not open: ${view.state.failure?.text}`);
    if (!isDeepStrictEqual(readTree(cwd), model.tree)) problems.push('the tree changed by itself');
  }
  for (let waits = 0; waits < 100 && pidsIn(pids).some(isSleeping); waits++) await sleep(100);
  problems.push(
    ...pidsIn(pids)
      .filter(isSleeping)
      .map((pid) => `process ${pid} is still running`),
  );
  await window.kill();
  return { problems: [...failures, ...problems], counts: soakTurns ? { ...soaked, ...counts } : counts, log, heap };
}

/** In a long play, the system gives an id to another process again. */
function isSleeping(pid: number): boolean {
  return (
    isRunning(pid) &&
    spawnSync('ps', ['-o', 'args=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim() === 'sleep 600'
  );
}
