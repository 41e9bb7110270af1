import { t } from '@vscode/l10n';
import type { ChangedFile } from '../../protocol/changes.ts';
import { isNotebookPath, withoutNumbers } from '../../system/notebook/cell-text.ts';
import { statsOf } from '../../system/control-files.ts';
import { checkTextSize, decodeText } from '../../system/text/decode.ts';
import { countChangedLines } from '../../system/text/hunks.ts';
import type { ChatFolders } from '../chat-folders.ts';
import type { Buffers } from '../ports.ts';
import { describeChange, type Difference, worthListing } from './differences.ts';
import { hashOf, type PathState } from './path-state.ts';
import type { PathReader } from './path-reader.ts';
import type { Blobs } from '../store/blobs.ts';

/** One side of a diff. */
export interface Side {
  /** The same for the same text. */
  key: string;
  text(): Promise<string>;
}

export interface Comparison {
  path: string;
  before: Side;
  /** Unset where the file itself can be shown. */
  now: Side | undefined;
  /** Set for a notebook: whether the sides are the text of its cells, or its JSON. */
  form?: 'cells' | 'json';
  /** Both sides are the file's own text, so one change of it can be reverted. */
  byLine?: boolean;
}

type Counts = Pick<ChangedFile, 'added' | 'removed'>;

/** Differences as people read them: with line counts, and as two texts. */
export class ChangeList {
  readonly #blobs: Blobs;
  readonly #reader: PathReader;
  readonly #buffers: Buffers;
  /** From the last listing, by the two states of each file. */
  #counts = new Map<string, Counts>();

  constructor(blobs: Blobs, reader: PathReader, buffers: Buffers) {
    this.#blobs = blobs;
    this.#reader = reader;
    this.#buffers = buffers;
  }

  async list(differences: Difference[], folders: ChatFolders): Promise<ChangedFile[]> {
    const counts = new Map<string, Counts>();
    const files: ChangedFile[] = [];
    for (const { change, old } of pairUp(differences)) {
      const key = JSON.stringify([old, change.from]);
      counts.set(key, this.#counts.get(key) ?? (await this.#count(change, old)));
      files.push({ ...folders.respell(describeChange(change)), ...counts.get(key)! });
    }
    this.#counts = counts;
    return files;
  }

  /** With `inPast`, both sides come from the store. */
  async compare(differences: Difference[], folders: ChatFolders, inPast = false): Promise<Comparison[]> {
    const comparisons: Comparison[] = [];
    for (const { change, old } of pairUp(differences)) {
      const { path, from: now } = change;
      const present = (): Promise<string> => (inPast ? this.#oldText(path, now) : this.#presentText(path, now));
      const onlyMode = now?.kind === 'file' && old?.kind === 'file' && now.hash === old.hash && now.mode !== old.mode;
      const side = (state: PathState, read: () => Promise<string>): Side => ({
        key: hashOf(JSON.stringify([path, state, onlyMode])),
        text: () =>
          state?.kind === 'file' && !onlyMode ? read().catch(() => describe(state)) : Promise.resolve(describe(state)),
      });
      const form = isNotebookPath(path) ? 'json' : undefined;
      const cells = await this.#cellTexts(path, old, present);
      if (cells) {
        const [before, after] = cells.map((text) => ({ key: hashOf(path + text), text: async () => text }));
        comparisons.push({ path: folders.shown(path), before: before!, now: after, form: 'cells' });
        continue;
      }
      const isText = !inPast && !form && now?.kind === 'file' && !onlyMode && (await succeeds(present()));
      comparisons.push({
        path: folders.shown(path),
        before: side(old, () => this.#oldText(path, old)),
        now: isText ? undefined : side(now, present),
        form,
        byLine: isText && old?.kind === 'file' && (await succeeds(this.#oldText(path, old))),
      });
    }
    return comparisons;
  }

  async #count({ path, from: now }: Difference, old: PathState): Promise<Counts> {
    if (now?.kind === 'file' && old?.kind === 'file' && now.hash === old.hash) return { added: 0, removed: 0 };
    try {
      const present = (): Promise<string> => this.#presentText(path, now);
      const [before, after] = (await this.#cellTexts(path, old, present)) ?? [
        await this.#oldText(path, old),
        await present(),
      ];
      return await countChangedLines(before, after);
    } catch {
      // It is still listed. Opening or reverting it gives the reason.
      return { added: 0, removed: 0 };
    }
  }

  /** Undefined for what is no notebook on both sides, and where only outputs or metadata differ. */
  async #cellTexts(
    path: string,
    old: PathState,
    present: () => Promise<string>,
  ): Promise<[string, string] | undefined> {
    if (!isNotebookPath(path)) return undefined;
    const { Notebook } = await import('../../system/notebook/notebook.ts');
    const texts = await Promise.all([this.#oldText(path, old), present()]).catch(() => []);
    const [before, after] = texts.map((json) => json && Notebook.parse(json)?.text);
    return before === undefined || after === undefined || before === after
      ? undefined
      : [withoutNumbers(before), withoutNumbers(after)];
  }

  async #oldText(path: string, state: PathState): Promise<string> {
    return state?.kind === 'file' ? this.#decode(path, await this.#blobs.read(state.hash, path)) : '';
  }

  async #presentText(path: string, state: PathState): Promise<string> {
    if (state?.kind !== 'file') return '';
    checkTextSize(statsOf(path)?.size ?? 0);
    const { bytes } = await this.#reader.read(path);
    return bytes ? this.#decode(path, bytes) : '';
  }

  async #decode(path: string, bytes: Buffer): Promise<string> {
    return (await decodeText(bytes, this.#buffers.encoding(path))).text;
  }
}

/** Each listed change with what it is compared to, which for a moved file is what its old path had. */
function pairUp(differences: Difference[]): { change: Difference; old: PathState }[] {
  const targets = new Map(differences.map(({ path, to }) => [path, to]));
  return worthListing(differences).map((change) => ({
    change,
    old: targets.get(change.movedFrom ?? change.path) ?? null,
  }));
}

/** What stands in a diff for something that has no lines. */
function describe(state: PathState): string {
  if (state === null) return '';
  if (state.kind === 'link') return `${t('A link to {0}', state.target)}\n`;
  if (state.kind === 'unkept') return `${t('Something of which no copy is kept')}\n`;
  const what =
    state.kind === 'folder' ? t('A folder') : t('A file whose SHA-256 begins with {0}', state.hash.slice(0, 12));
  return state.mode === undefined ? `${what}\n` : `${what}\n${t('Mode {0}', state.mode.toString(8))}\n`;
}

function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}
