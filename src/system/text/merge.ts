import { isAscii, isUtf8 } from 'node:buffer';
import { decodeText, TextFileError } from './decode.ts';
import { encodeEdit } from './encode.ts';
import { findHunks, type Hunk } from './hunks.ts';
import { toLf } from './lines.ts';

export interface Sides<Version> {
  base: Version;
  ours: Version;
  theirs: Version;
}

export interface Merged<Content> {
  content: Content;
  /** It has both sides of some lines, between Git's conflict markers. */
  marked: boolean;
}

interface Edit extends Hunk {
  side: 'ours' | 'theirs';
}

/** Both changes in one file. Undefined for what is not text. */
export async function mergeBytes(sides: Sides<Buffer>, encoding?: string): Promise<Merged<Buffer> | undefined> {
  try {
    const [base, ours, theirs] = await Promise.all([
      formOf(sides.base, encoding),
      formOf(sides.ours, encoding),
      formOf(sides.theirs, encoding),
    ]);
    if (areAlike([sides.base, sides.ours, sides.theirs])) {
      const { content, marked } = await mergeText(mapSides(sides, (bytes) => bytes.toString('latin1')));
      return { content: Buffer.from(content, 'latin1'), marked };
    }
    const { content, marked } = await mergeText(mapSides({ base, ours, theirs }, ({ text }) => toLf(text)));
    // The encoding and the line endings are merged too: a side that changed them keeps that change.
    const model = ours.form === base.form && theirs.form !== base.form ? sides.theirs : sides.ours;
    return { content: await encodeEdit(model, content, encoding), marked };
  } catch (error) {
    if (error instanceof TextFileError) return undefined;
    throw error;
  }
}

/** Unlike Git, it takes changes to lines that only lie next to each other. */
export async function mergeText(sides: Sides<string>): Promise<Merged<string>> {
  const ending = [sides.base, sides.ours, sides.theirs].some((text) => text.includes('\r\n')) ? '\r\n' : '\n';
  // Otherwise a line that is added at the end would count as a change of the line before it.
  const isOpen = mapSides(sides, (text) => text !== '' && !text.endsWith('\n'));
  const lines = mapSides(sides, (text) => (text.match(/[^\n]*\n|[^\n]+/g) ?? []).map((line) => ended(line, ending)));
  const edits: Edit[] = [];
  for (const side of ['ours', 'theirs'] as const)
    for (const hunk of await findHunks(lines.base, lines[side])) edits.push(...lineByLine({ ...hunk, side }));

  let [content, done, marked] = ['', 0, false];
  for (const group of overlapping(edits)) {
    const [start, end] = [group[0]!.oldStart, group.reduce((last, { oldEnd }) => Math.max(last, oldEnd), 0)];
    const [ours, theirs] = (['ours', 'theirs'] as const).map((side) => {
      const own = group.filter((edit) => edit.side === side);
      const [first, last] = [own[0], own.at(-1)];
      if (!first || !last) return undefined;
      return lines[side].slice(first.newStart - (first.oldStart - start), last.newEnd + (end - last.oldEnd)).join('');
    });
    const conflicts = ours !== undefined && theirs !== undefined && ours !== theirs;
    content += lines.base.slice(done, start).join('');
    content += conflicts
      ? `<<<<<<< checkout${ending}${ours}=======${ending}${theirs}>>>>>>> worktree${ending}`
      : (ours ?? theirs);
    marked ||= conflicts;
    done = end;
  }
  content += lines.base.slice(done).join('');
  const staysOpen = isOpen.ours === isOpen.base ? isOpen.theirs : isOpen.ours;
  return { content: staysOpen && !marked ? content.replace(/\r?\n$/, '') : content, marked };
}

function ended(line: string, ending: string): string {
  return line.endsWith('\n') ? line : line + ending;
}

/** Where a hunk rewrites its lines one for one, each is a change of its own, and can agree with the other side's. */
function lineByLine(edit: Edit): Edit[] {
  const { oldStart, oldEnd, newStart, newEnd, side } = edit;
  if (oldEnd - oldStart !== newEnd - newStart) return [edit];
  return Array.from({ length: oldEnd - oldStart }, (_, offset) => ({
    side,
    oldStart: oldStart + offset,
    oldEnd: oldStart + offset + 1,
    newStart: newStart + offset,
    newEnd: newStart + offset + 1,
  }));
}

/** Edits belong together if they share a line, or insert at the same place, where no order is the right one. */
function overlapping(edits: Edit[]): Edit[][] {
  const groups: Edit[][] = [];
  let [start, end] = [-1, -1];
  for (const edit of edits.toSorted((a, b) => a.oldStart - b.oldStart || a.oldEnd - b.oldEnd)) {
    if (edit.oldStart < end || (start === end && edit.oldEnd === start)) {
      groups.at(-1)!.push(edit);
    } else {
      groups.push([edit]);
      start = edit.oldStart;
    }
    end = Math.max(end, edit.oldEnd);
  }
  return groups;
}

async function formOf(bytes: Buffer, encoding: string | undefined): Promise<{ text: string; form: string }> {
  const { text, codec, bom } = await decodeText(bytes, encoding);
  return { text, form: `${codec.name} ${bom.length} ${text.includes('\r\n')}` };
}

/** Whether their lines can be mixed as bytes, which needs no guess at an encoding. */
function areAlike(versions: Buffer[]): boolean {
  const endings = versions.filter((bytes) => bytes.includes('\n')).map((bytes) => bytes.includes('\r\n'));
  const encodings = versions.filter((bytes) => !isAscii(bytes)).map((bytes) => isUtf8(bytes));
  // A byte order mark would count as part of the first line.
  const isPlain = (bytes: Buffer): boolean =>
    !bytes.includes(0) && bytes[0] !== 0xef && bytes[0] !== 0xff && bytes[0] !== 0xfe;
  return versions.every(isPlain) && new Set(endings).size <= 1 && new Set(encodings).size <= 1;
}

function mapSides<From, To>({ base, ours, theirs }: Sides<From>, map: (version: From) => To): Sides<To> {
  return { base: map(base), ours: map(ours), theirs: map(theirs) };
}
