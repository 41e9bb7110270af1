type Tree = Record<string, string>;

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

const pathsIn = (...trees: Tree[]) => [...new Set(trees.flatMap((tree) => Object.keys(tree)))];
const touches = ({ before, after }: Event, path: string) => before[path] !== after[path];
const related = (one: string, other: string) => `${one}/`.startsWith(`${other}/`) || `${other}/`.startsWith(`${one}/`);
const isFolder = (entry?: string) => entry?.startsWith('folder') === true;
/** Every line that anyone writes is a unique `<actor:number>`. */
const tokensIn = (tree: Tree) =>
  new Set(
    Object.values(tree)
      .join()
      .match(/<[^>]+>/g),
  );

const copiesIn = (tree: Tree, token: string) => Object.values(tree).filter((entry) => entry.includes(token)).length;
/** The entries that an event changed, as they were before it. */
const touchedPart = (event: Event): Tree =>
  Object.fromEntries(Object.entries(event.before).filter(([path]) => touches(event, path)));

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
   * After the revert of one file, `stillListed` has the paths that are left to revert. `failures` is what the restore
   * told the user that it could not do, and is unset where a kill took that away.
   */
  judge({ chat, start, result, overwrite, conflicts, whole, stillListed, failures }): string[] {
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
      if (holdsSomething && !isFolder(original)) continue;
      // Someone else's work may keep a path from going back, but then the restore has to say so.
      const isNamed = failures?.some((line) => line.startsWith(`${path.split('/').at(-1)} `)) ?? true;
      const undisturbed = !isDisturbed(path) && !(doubtful.length > 0 && isNamed);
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
    if (whole) problems.push(...this.#droppedTokens(chat, stretch, doubtful, result));
    return overwrite ? problems : [...problems, ...this.#lostTokens(chat, result, stillListed)];
  }

  /** A line that was in the tree then and is now has no reason to go, unless someone else had their hands on it. */
  #droppedTokens(chat: string, stretch: Event[], doubtful: Event[], result: Tree): string[] {
    // No journal sees where a file went that someone else moved and edited, however long ago.
    const moves = this.events.filter(
      ({ actor, before, after }) => actor !== chat && Object.keys(before).some((path) => after[path] === undefined),
    );
    const handled = [...doubtful, ...moves].flatMap((event) => [...tokensIn(touchedPart(event))]);
    const lasting = tokensIn(stretch[0].before).intersection(tokensIn(this.tree)).difference(new Set(handled));
    // Nor can it tell a rewrite from an edit, so one of two copies may seem to live on in what was written over it.
    const wasCopied = (token: string) => this.events.some(({ after }) => copiesIn(after, token) > 1);
    return [...lasting.difference(tokensIn(result))]
      .filter((token) => !wasCopied(token))
      .map((token) => `${token} was there then and now, and is gone`);
  }

  /** What the user had had their hands on, in the files that they let a restore overwrite. */
  #overwrittenTokens(chat: string): string[] {
    const tokensOf = (events: Event[]) => new Set(events.flatMap((event) => [...tokensIn(touchedPart(event))]));
    const handled = tokensOf(this.events.filter(({ actor, unsure }) => actor !== chat || unsure));
    return [
      ...tokensOf(this.events.filter(({ actor, overwrite }) => actor === chat && overwrite)).intersection(handled),
    ];
  }

  /** Going forward again may remove what the chat itself had once removed, or what a restore had brought back. */
  #lostTokens(chat: string, result: Tree, stillListed: string[]): string[] {
    const own = this.events.filter(({ actor }) => actor === chat);
    const once = own.flatMap(({ before, after, isRestore }) => [
      ...tokensIn(before).difference(tokensIn(after)),
      ...(isRestore ? [...tokensIn(after)].filter((token) => copiesIn(after, token) > copiesIn(before, token)) : []),
    ]);
    once.push(...this.#overwrittenTokens(chat));
    // A file that was moved and edited in one go is listed twice, and its text waits at the end that was not reverted.
    const waiting = stillListed.flatMap((path) =>
      own.flatMap((event) => (touches(event, path) && event.before[path]) || []),
    );
    const lost = [...tokensIn(this.tree).difference(tokensIn(result))];
    return lost
      .filter((token) => token.startsWith('<user') && !once.includes(token))
      .filter((token) => !waiting.some((entry) => entry.includes(token)))
      .map((token) => `${token} is lost`);
  }
}
