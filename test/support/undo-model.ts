type Tree = Record<string, string>;

interface Event {
  actor: string;
  before: Tree;
  after: Tree;
  /** The actor's process was killed during it, so the product cannot know whose work it was. */
  unsure?: boolean;
  isRestore?: boolean;
  /** Of the user message that began it. */
  messageId?: string;
}

const pathsIn = (...trees: Tree[]) => [...new Set(trees.flatMap((tree) => Object.keys(tree)))];
const touches = ({ before, after }: Event, path: string) => before[path] !== after[path];
const related = (one: string, other: string) => `${one}/`.startsWith(`${other}/`) || `${other}/`.startsWith(`${one}/`);
const isFolder = (entry?: string) => entry?.startsWith('folder') === true;
const isFileOrLink = (entry?: string) => entry !== undefined && !isFolder(entry);
/** Every line that anyone writes is a unique `<actor:number>`. */
const tokensIn = (tree: Tree) =>
  new Set(
    Object.values(tree)
      .join()
      .match(/<[^>]+>/g),
  );

/** The paths that vanished or that a restore rewrote as this one was written, and where those came from in turn. */
function originsOf(path: string, events: Event[]): string[] {
  const trail = new Set([path]);
  for (const event of events.toReversed()) {
    const { before, after, isRestore } = event;
    if (![...trail].some((each) => touches(event, each) && isFileOrLink(after[each]))) continue;
    const left = (each: string) => (isRestore ? touches(event, each) : after[each] === undefined);
    for (const each of pathsIn(before)) if (isFileOrLink(before[each]) && left(each)) trail.add(each);
  }
  return [...trail].slice(1);
}

/** Who did what to a tree, known from whole readings of it. It says what a restore owes, with none of the product's code. */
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

  /**
   * The promises that a restore of the chat's work, from the event at `start` on, has broken by leaving `result`.
   * After the revert of one file, `stillListed` has the paths that are left to revert.
   */
  judge({ chat, start, result, overwrite, conflicts, whole, stillListed }): string[] {
    const now = this.tree;
    const stretch = this.events.slice(start);
    const isOwn = (event: Event) => event.actor === chat && !event.unsure;
    const problems: string[] = [];
    const expectAt = (path: string, wanted: (string | undefined)[], why: string) =>
      wanted.includes(result[path]) || problems.push(`${why}: ${path} is ${result[path]}, not ${wanted.join(' or ')}`);

    const doubtful = stretch.filter(
      (event) => !isOwn(event) && pathsIn(event.before, event.after).some((path) => touches(event, path)),
    );
    const isDisturbed = (path: string) =>
      doubtful.some((event) =>
        pathsIn(event.before, event.after).some((each) => each !== path && related(each, path) && touches(event, each)),
      );
    if (doubtful.length === 0 && conflicts > 0) problems.push('a conflict, though nobody else did anything');
    for (const path of pathsIn(now, result, ...stretch.flatMap(({ before, after }) => [before, after]))) {
      const touching = stretch.filter((event) => touches(event, path));
      const first = touching.findIndex(({ actor }) => actor === chat);
      // A folder comes back, or stays, for the sake of what is in it.
      const holdsSomething = isFolder(result[path]) && Object.keys(result).some((each) => each.startsWith(`${path}/`));
      if (first < 0) {
        if (!(holdsSomething && now[path] === undefined)) expectAt(path, [now[path]], "not the chat's");
        continue;
      }
      const since = touching.slice(first);
      const original = since[0].before[path];
      if (holdsSomething && original === undefined) continue;
      // A moved file stays where someone else's folder or link keeps it from its old place.
      const blockedOrigins = originsOf(path, stretch).filter((origin) => !isFileOrLink(result[origin]));
      const undisturbed = ![path, ...blockedOrigins].some(isDisturbed);
      const earlier = since.filter(({ actor }) => actor === chat).map(({ before }) => before[path]);
      // Someone else may have changed it and put it back, which leaves nothing of theirs.
      const isOthers = now[path] !== since.findLast(({ actor }) => actor === chat).after[path];
      if (!overwrite && isOthers && !isFolder(now[path]) && !holdsSomething)
        expectAt(path, [now[path]], 'last changed by someone else');
      else if (whole && undisturbed && since.every(isOwn) && (overwrite || conflicts === 0))
        expectAt(path, [original], "the chat's alone");
      else if (
        whole &&
        undisturbed &&
        overwrite &&
        since.every(({ actor, after }) => actor !== chat || after[path] !== original) &&
        !since.some(({ unsure }) => unsure)
      )
        expectAt(path, [original], 'overwritten');
      else if (!holdsSomething) expectAt(path, [now[path], ...earlier], 'never so');
    }
    return overwrite ? problems : [...problems, ...this.#lostTokens(chat, result, stillListed)];
  }

  /** Going forward again may remove what the chat itself had once removed, or what a restore had brought back. */
  #lostTokens(chat: string, result: Tree, stillListed: string[]): string[] {
    const own = this.events.filter(({ actor }) => actor === chat);
    const once = own.flatMap(({ before, after, isRestore }) => [
      ...tokensIn(before).difference(tokensIn(after)),
      ...(isRestore ? tokensIn(after).difference(tokensIn(before)) : []),
    ]);
    // A file that was moved and edited in one go is listed twice, and its text waits at the end that was not reverted.
    const waiting = stillListed.flatMap((path) => own.find((event) => touches(event, path))?.before[path] ?? []);
    const lost = [...tokensIn(this.tree).difference(tokensIn(result))];
    return lost
      .filter((token) => token.startsWith('<user') && !once.includes(token))
      .filter((token) => !waiting.some((entry) => entry.includes(token)))
      .map((token) => `${token} is lost`);
  }
}
