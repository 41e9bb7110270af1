function indentOf(line: string): string {
  return line.slice(0, line.length - line.trimStart().length);
}

/**
 * The model wrote `oldLines` where the file has `fileLines`, which differ only in white space. Returns `newLines` in
 * the file's indentation, or undefined where the two disagree on what is nested in what.
 */
export function reindent(
  fileLines: string[],
  oldLines: string[],
  newLines: string[],
  fileUnit: string,
): string[] | undefined {
  const indents = new Map<string, string>();
  for (const [index, line] of oldLines.entries()) {
    if (!line.trim()) continue;
    const actual = indentOf(fileLines[index]!);
    if ((indents.get(indentOf(line)) ?? actual) !== actual) return undefined;
    indents.set(indentOf(line), actual);
  }
  const levels = [...indents].sort(([a], [b]) => a.length - b.length);
  if (levels.some(([, actual], index) => index > 0 && actual.length <= levels[index - 1]![1].length)) return undefined;

  const modelUnit = indentUnit([...oldLines, ...newLines]);
  const scale = scaleOf(levels, modelUnit, fileUnit);
  const translate = (indent: string): string => {
    const [from, to] = levels.findLast(([known]) => known.length <= indent.length) ?? levels[0]!;
    const change = Math.round((indent.length - from.length) * scale);
    return change < 0
      ? to.slice(0, Math.max(0, to.length + change))
      : to + (to.at(-1) ?? fileUnit[0] ?? indent[0] ?? '').repeat(change);
  };
  const sameIndents = levels.every(([from, to]) => from === to);

  // A line that the edit only repeats stays as the file has it, trailing space and all.
  const repeated = new Map<string, string[]>();
  for (let index = oldLines.length - 1; index >= 0; index--) {
    const key = oldLines[index]!.trimEnd();
    if (!repeated.has(key)) repeated.set(key, []);
    repeated.get(key)!.push(fileLines[index]!);
  }
  return newLines.map(
    (line) =>
      repeated.get(line.trimEnd())?.pop() ??
      (sameIndents || !line.trim() ? line : translate(indentOf(line)) + line.trimStart()),
  );
}

/** One step of indentation in these lines: a tab, some spaces, or nothing if none is indented. */
export function indentUnit(lines: string[]): string {
  const indents = lines.filter((line) => line.trim()).map(indentOf);
  const tabbed = indents.filter((indent) => indent.startsWith('\t')).length;
  if (tabbed > indents.filter((indent) => indent.startsWith(' ')).length) return '\t';
  const widths = [...new Set([0, ...indents.map((indent) => indent.length)])].sort((a, b) => a - b);
  // A step of one is the star of a block comment.
  const steps = widths
    .slice(1)
    .map((width, index) => width - widths[index]!)
    .filter((step) => step > 1);
  return ' '.repeat(steps.length > 0 ? Math.min(4, ...steps) : 0);
}

/** Characters of the file's indentation for each character of the model's. */
function scaleOf(levels: [string, string][], modelUnit: string, fileUnit: string): number {
  const [first, last] = [levels[0]!, levels.at(-1)!];
  const span = last[0].length - first[0].length;
  if (span > 0) return (last[1].length - first[1].length) / span;
  return modelUnit && fileUnit ? fileUnit.length / modelUnit.length : 1;
}
