import { isDeepStrictEqual } from 'node:util';

/** What a restore owes, worked out from whole readings of the tree and of Git. Nothing here comes from the product. */

type Tree = Record<string, string>;
type Entry = string | undefined;

interface Event {
  actor: string;
  before: Tree;
  after: Tree;
  /** The actor's process was killed during it, so the product cannot know whose work it was. */
  unsure?: boolean;
  isRestore?: boolean;
  /** The user let this restore overwrite their changes. */
  overwrite?: boolean;
  /** Of the user message that began it. */
  messageId?: string;
}

/** One change of one path. `own` changes are those that the restore takes back. */
interface Touch extends Pick<Event, 'isRestore' | 'overwrite' | 'unsure'> {
  own: boolean;
  before: Entry;
  after: Entry;
}

const isFolder = (entry: Entry) => entry?.startsWith('folder') === true;
const isFile = (entry: Entry) => entry?.startsWith('file') === true;
const contentOf = (entry: Entry) => (isFile(entry) ? entry.split(' ').slice(2).join(' ') : entry);
const linesOf = (entry: Entry) =>
  isFile(entry)
    ? contentOf(entry)
        .split(/(?<=\n)/)
        .filter(Boolean)
    : [];
/** Whatever anyone writes is a unique `<actor:number>`. */
const tokensOf = (entry: Entry) => new Set(entry?.match(/<[^>]+>/g));
const addedBy = (touches: Touch[]) =>
  new Set(touches.flatMap(({ before, after }) => [...tokensOf(after).difference(tokensOf(before))]));
const above = (path: string) =>
  path
    .split('/')
    .map((_, depth, names) => names.slice(0, depth).join('/'))
    .slice(1);

/** Lines were added at either end of a file, or its mode changed. */
function onlyAdds({ before, after, isRestore, unsure }: Touch) {
  const [old, now] = [contentOf(before), contentOf(after)];
  return (
    isFile(before) &&
    isFile(after) &&
    !isRestore &&
    !unsure &&
    /^$|\n$/.test(old) &&
    (now.startsWith(old) || now.endsWith(`\n${old}`))
  );
}

export class TreeModel {
  readonly events: Event[] = [];
  tree: Tree;

  constructor(tree: Tree) {
    this.tree = tree;
  }

  record(actor: string, after: Tree, more: Partial<Event> = {}): void {
    this.events.push({ actor, before: this.tree, after, ...more });
    this.tree = after;
  }

  /** The restore that Undo must take back: the last that changed something, and has not been undone. */
  standingRestore(chat: string): number {
    const undone = new Set(this.events.map(({ undoes }) => undoes));
    return this.events.findLastIndex(
      (event, index) => event.actor === chat && event.changed && event.undoes === undefined && !undone.has(index),
    );
  }

  /**
   * The promises that a restore has broken by leaving `result`. It takes back the chat's events from `start` on, or with
   * `alone` only that one. With `only`, the user asked for that path, and the others may stay.
   */
  judge({ chat, start, result, overwrite, alone = false, only = undefined }): string[] {
    const now = this.tree;
    const own = this.events.slice(start, alone ? start + 1 : undefined).filter(({ actor }) => actor === chat);
    const paths = new Set([now, result, ...own.flatMap(({ before, after }) => [before, after])].flatMap(Object.keys));
    const histories = new Map([...paths].map((path) => [path, this.#historyOf(path, own, overwrite)]));
    const holdsSomething = (path: string) => Object.keys(result).some((each) => each.startsWith(`${path}/`));
    const isBlocked = (path: string) =>
      holdsSomething(path) || above(path).some((each) => result[each] && !isFolder(result[each]));
    const isTroubled = (path: string) => histories.get(path).some((touch) => !touch.own) || isBlocked(path);
    const partnersOf = (path: string) =>
      [...paths].filter((other) => other !== path && movedBetween(histories.get(path), histories.get(other)));
    const problems: string[] = [];

    for (const [path, history] of histories) {
      const expect = (wanted: Entry[], why: string) =>
        wanted.includes(result[path]) ||
        problems.push(`${why}: ${path} is ${result[path]}, not ${wanted.join(' or ')}`);
      if (only !== undefined && path !== only && result[path] === now[path]) continue;
      // A folder comes back, or stays, for the sake of what is in it.
      const original = history[0]?.before;
      if (
        isFolder(result[path]) &&
        holdsSomething(path) &&
        !(isFolder(original) && history.every((touch) => touch.own))
      ) {
        if (history.length === 0 && now[path] !== undefined) expect([now[path]], "not the chat's");
        continue;
      }
      if (history.length === 0) {
        expect([now[path]], "not the chat's");
      } else if (!isFolder(result[path]) && isBlocked(path)) {
        continue;
      } else if (partnersOf(path).some(isTroubled)) {
        // A moved file may stay with its other end, or take the edits of others along.
        const known = [path, ...partnersOf(path)].flatMap((each) =>
          histories.get(each).flatMap(({ before, after }) => [before, after]),
        );
        if (!tokensOf(result[path]).isSubsetOf(tokensOf(known.join()))) expect([original], 'never so');
        if (!overwrite) problems.push(...lostTokens(path, history, result));
      } else if (history.every((touch) => touch.own)) {
        expect([original], "the chat's alone");
      } else {
        problems.push(...judgeShared(path, history, now[path], result, overwrite));
      }
    }
    return problems;
  }

  /** From the first of the chat's own changes on. What others did counts as far as it could be seen between those. */
  #historyOf(path: string, own: Event[], overwrite: boolean): Touch[] {
    const history: Touch[] = [];
    const see = (entry: Entry) => {
      const last = history.at(-1);
      if (last && last.after !== entry) history.push({ own: false, before: last.after, after: entry });
    };
    for (const { before, after, unsure, isRestore, overwrite: overwrote } of own) {
      if (before[path] === after[path]) continue;
      see(before[path]);
      history.push({
        own: !unsure || overwrite,
        unsure,
        isRestore,
        overwrite: overwrote,
        before: before[path],
        after: after[path],
      });
    }
    see(this.tree[path]);
    return history;
  }
}

/** Whether a file went from one of these paths to the other, as far as anyone could tell by its bytes. */
function movedBetween(one: Touch[], other: Touch[]) {
  const net = (history: Touch[]) => ({
    own: true,
    before: history[0]?.before,
    after: history.findLast(({ own }) => own)?.after,
  });
  const ends = (history: Touch[], side: string, opposite: string) =>
    [...history, net(history)]
      .filter((touch) => touch.own && touch[side] && touch[opposite] === undefined && !isFolder(touch[side]))
      .map((touch) => touch[side]);
  const shares = (left: Entry, right: Entry) =>
    contentOf(left) === contentOf(right) || !tokensOf(left).isDisjointFrom(tokensOf(right));
  const went = (from: Touch[], to: Touch[]) =>
    ends(from, 'before', 'after').some((left) => ends(to, 'after', 'before').some((right) => shares(left, right)));
  return went(one, other) || went(other, one);
}

/** For a path that both the chat and someone else changed. */
function judgeShared(path: string, history: Touch[], now: Entry, result: Tree, overwrite: boolean): string[] {
  const [own, others] = [history.filter((touch) => touch.own), history.filter((touch) => !touch.own)];
  const chats = addedBy(own).difference(addedBy(others)).difference(tokensOf(history[0].before));
  const problems: string[] = [];
  const fail = (why: string, wanted: string) => problems.push(`${why}: ${path} is ${result[path]}, not ${wanted}`);

  if (history.every(onlyAdds)) {
    const wanted = linesOf(now)
      .filter((line) => tokensOf(line).isDisjointFrom(chats))
      .join('');
    if (contentOf(result[path]) !== wanted) fail("only the chat's lines go", wanted);
  }
  if (!tokensOf(result[path]).isSubsetOf(tokensOf(history.flatMap(({ before, after }) => [before, after]).join())))
    fail('never so', 'a mix of its versions');
  // Where the chat removed a file that someone else had written into, that version of theirs comes back.
  const isTheirsBack = !isFile(now) && result[path] === others.at(-1).after;
  if (overwrite && !isTheirsBack && !tokensOf(result[path]).isDisjointFrom(chats))
    fail('overwritten', `without ${[...chats]}`);
  if (overwrite) return problems;

  const last = history.at(-1);
  const isAnotherThing =
    contentOf(last.before) !== contentOf(last.after) && !isFile(last.after) && !isFolder(last.after);
  if (!last.own && isAnotherThing && result[path] !== now) fail('last changed by someone else', String(now));
  return [...problems, ...lostTokens(path, history, result)];
}

/** What someone else last wrote into a file must be in the tree, unless they let a restore overwrite it since. */
function lostTokens(path: string, history: Touch[], result: Tree): string[] {
  const at = history.findLastIndex((touch) => !touch.own && !touch.unsure);
  if (at < 0 || history.slice(at).some((touch) => touch.overwrite)) return [];
  const lost = addedBy([history[at]]).difference(tokensOf(Object.values(result).join()));
  return [...lost].map((token) => `${token} is lost from ${path}`);
}

/**
 * The same for Git's state, as `readGit` gives it, with `pushed` for what the remote has. Each event has `gitBefore`
 * and `gitAfter`. `filesWhole` says that nobody else had touched a file, so that no stash has a reason to stay.
 */
export function judgeGit({ events, isOwn, now, result, filesWhole, contains }): string[] {
  const changes = events.filter(({ gitBefore, gitAfter }) => !isDeepStrictEqual(gitBefore, gitAfter));
  const first = changes.findIndex(
    (event) => isOwn(event) && !isDeepStrictEqual(local(event.gitBefore), local(event.gitAfter)),
  );
  const differs = (why: string, one, other) =>
    isDeepStrictEqual(one, other) ? [] : [`${why}: Git has ${JSON.stringify(one)}, not ${JSON.stringify(other)}`];
  if (first < 0) return differs("not the chat's", local(result), local(now));
  const others = changes.slice(first).filter((event) => !isOwn(event));
  const start = changes[first].gitBefore;
  if (others.length === 0 && filesWhole) return differs("the chat's alone", local(result), local(start));
  if (others.length === 0) {
    const kept = start?.stash.filter((entry) => result?.stash.includes(entry));
    return differs("the chat's alone", result && { ...local(result), stash: kept }, local(start));
  }

  const problems: string[] = [];
  const lastOwn = changes.findLastIndex(isOwn);
  for (const { gitBefore: before, gitAfter: after } of changes.slice(lastOwn + 1)) {
    const standing = Object.entries(after?.refs ?? {}).filter(
      ([name, id]) => before?.refs[name] !== id && now?.refs[name] === id,
    );
    for (const [name, id] of standing)
      problems.push(...differs(`${name} was moved by someone else`, result?.refs[name], id));
    const stashed = (after?.stash ?? []).filter(
      (entry) => !before?.stash.includes(entry) && now?.stash.includes(entry),
    );
    if (!stashed.every((entry) => result?.stash.includes(entry)))
      problems.push(`a stash of someone else is lost: ${stashed}`);
    if (before?.head !== after?.head && now?.head === after?.head && after?.head !== start?.head)
      problems.push(...differs('HEAD was moved by someone else', result?.head, after?.head));
    for (const [name, id] of Object.entries(after?.pushed ?? {})) {
      const wasOn = before?.pushed[name] !== id && now?.refs[name] && contains(now.refs[name], id);
      const isStillOn = Object.values(result?.refs ?? {}).some((tip) => contains(tip, id));
      const wasThere = Object.values(start?.refs ?? {}).some((tip) => contains(tip, id));
      if (wasOn && !isStillOn && !wasThere) problems.push(`${id} was pushed, and is taken off ${name}`);
    }
  }
  return problems;
}

function local(state) {
  return state && { ...state, pushed: undefined };
}
