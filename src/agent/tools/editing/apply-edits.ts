import { checkTextSize } from '../../../system/text/decode.ts';
import { toLf } from '../../../system/text/lines.ts';
import { plainCharacters } from '../../../system/text/look-alikes.ts';
import { describeClosest } from './closest.ts';
import { findAll, findAllText } from './find-all.ts';
import { keepLookAlikes } from './look-alike-edit.ts';
import { indentUnit, reindent } from './reindent.ts';

export interface Edit {
  old_text: string;
  new_text: string;
  replace_all?: boolean;
}

/** Its message tells the model how to get the edit right. */
export class EditError extends Error {}

/** Applies the edits in order to a text with LF endings: all of them, or by throwing, none. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  return edits.reduce((current, edit, index) => {
    try {
      return applyEdit(current, { ...edit, old_text: toLf(edit.old_text), new_text: toLf(edit.new_text) });
    } catch (error) {
      if (!(error instanceof EditError)) throw error;
      const which =
        edits.length > 1 ? `Edit ${index + 1} of ${edits.length} failed, so none was made` : 'Nothing was changed';
      throw new EditError(`${which}: ${error.message}`);
    }
  }, text);
}

function applyEdit(text: string, edit: Edit): string {
  const { old_text: oldText, new_text: newText } = edit;
  if (!oldText) {
    if (!text) return newText;
    throw new EditError(
      'old_text is empty. To insert, give a neighbouring line as old_text and repeat it in new_text.',
    );
  }
  const exact = findAllText(text, oldText);
  const starts = exact.length > 0 ? exact : findAllText(plainCharacters(text), plainCharacters(oldText));
  if (starts.length === 0) return applyToLines(text.split('\n'), edit).join('\n');
  if (starts.length > 1 && !edit.replace_all) {
    throw ambiguous(
      starts.length,
      starts.slice(0, 8).map((start) => text.slice(0, start).split('\n').length),
    );
  }
  const places = withoutOverlaps(starts, oldText.length);
  checkTextSize(text.length + places.length * (newText.length - oldText.length));
  const kept = [...places, text.length].map((end, index) =>
    text.slice(index > 0 ? places[index - 1]! + oldText.length : 0, end),
  );
  if (exact.length > 0) return kept.join(newText);
  const replacements = places.map((start) =>
    keepLookAlikes(text.slice(start, start + oldText.length), oldText, newText),
  );
  if (replacements.includes(undefined)) return applyToLines(text.split('\n'), edit).join('\n');
  return kept.map((part, index) => part + (replacements[index] ?? '')).join('');
}

/** Forgives trailing space, and failing that indentation, where whole lines then match in one place. */
function applyToLines(lines: string[], { old_text: oldText, new_text: newText }: Edit): string[] {
  const [oldLines, newLines] = [oldText.split('\n'), newText.split('\n')];
  // An ending after the last line, or before the first, is no line of its own.
  let joinsNext = false;
  if (oldLines.length > 1 && !oldLines.at(-1)!.trim()) {
    oldLines.pop();
    if (newLines.at(-1)!.trim()) joinsNext = true;
    else newLines.pop();
  }
  if (oldLines.length > 1 && newLines.length > 0 && !oldLines[0] && !newLines[0])
    [oldLines, newLines].forEach((each) => each.shift());

  const forgiving = oldText.trim() ? [(line: string) => line.trimEnd(), (line: string) => line.trim()] : [];
  for (const normalize of forgiving) {
    const starts = findAll(lines.map(normalize), oldLines.map(normalize));
    if (starts.length > 1)
      throw ambiguous(
        starts.length,
        starts.slice(0, 8).map((start) => start + 1),
        true,
      );
    const [start] = starts;
    if (start === undefined) continue;
    const end = start + oldLines.length;
    const replacement = reindent(lines.slice(start, end), oldLines, newLines, indentUnit(lines));
    // Whether the model meant to join two lines or forgot an ending is a guess, unless nothing follows.
    if (replacement && !(joinsNext && lines[end]))
      return [...lines.slice(0, start), ...replacement, ...lines.slice(end)];
  }
  const numbered = oldLines.every((line) => /^\d+\|/.test(line));
  const help = numbered ? 'Leave out the line numbers that read_file adds.' : describeClosest(lines, oldLines);
  throw new EditError(`old_text was not found. ${help || 'Nothing in the file is like it. Read the file again.'}`);
}

function withoutOverlaps(starts: number[], length: number): number[] {
  const kept: number[] = [];
  for (const start of starts) {
    const previous = kept.at(-1);
    if (previous === undefined || start >= previous + length) kept.push(start);
  }
  return kept;
}

function ambiguous(count: number, lines: number[], inexact = false): EditError {
  const where = `${count} places (line ${lines.join(', ')}${count > lines.length ? ', …' : ''})`;
  return new EditError(
    inexact
      ? `old_text matches nowhere exactly, and ${where} if white space is ignored. Copy one exactly, with the lines round it.`
      : `old_text matches ${where}. Add the lines round it to pick one, or set replace_all.`,
  );
}
