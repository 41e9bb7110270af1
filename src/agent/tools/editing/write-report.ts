import type { ProblemReport } from '../../../protocol/client-methods.ts';
import { toLf } from '../../../system/text/lines.ts';
import { describeProblems } from '../../../workspace/editor-tools/places.ts';
import { type Location, shortName } from '../../project/locate.ts';
import type { ProjectAccess } from '../../project/project-access.ts';
import { withoutRestricted } from '../path-effects.ts';
import type { ToolContext, ToolResult } from '../tool.ts';
import { storedDiff, tellDiff } from './diffs.ts';
import { readEditable } from './editable.ts';
import { fromCellText, toCellText } from '../../../system/notebook/cell-text.ts';
import { sawChange } from './seen.ts';

export interface Written {
  location: Location;
  oldText: string | null;
  proposed: string;
  /** The proposal as the user left it. */
  approved: string;
}

/** Tells the model what is really in the files now: the user's changes, and a formatter's. */
export async function reportWrites(writes: Written[], context: ToolContext): Promise<ToolResult> {
  const result = {
    content: [] as NonNullable<ToolResult['content']>,
    seen: {} as Record<string, string>,
    changed: [] as string[],
  };
  const sentences: string[] = [];
  for (const { location, oldText, ...texts } of writes) {
    const { path, name } = location;
    if (toLf(texts.approved) === oldText) {
      sentences.push(`The user dropped every change to ${name}, so it is as it was.`);
      continue;
    }
    const file = await readEditable(context.project, path).catch(() => undefined);
    // A notebook numbers its cells anew, which is nobody's change.
    const settle = (text: string): string => (file?.notebook ? toCellText(fromCellText(toLf(text))) : toLf(text));
    const [proposed, approved] = [settle(texts.proposed), settle(texts.approved)];
    const saved = file?.text ?? approved;
    let modelKnowsChange = true;
    sentences.push(`${oldText === null ? 'Created' : 'Changed'} ${name}.`);
    if (file?.notebook)
      sentences.push(
        `Its ${file.notebook.cells.length} cells are numbered from 1 again. None was run, so outputs are as before.`,
      );
    for (const [before, after, cause] of [
      [proposed, approved, 'The user changed your proposal before accepting it. Respect their version'],
      [approved, saved, 'Saving changed the text further, probably by a formatter'],
    ] as const) {
      if (before.replace(/^\uFEFF/, '') === after.replace(/^\uFEFF/, '')) continue;
      const diff = await tellDiff(before, after);
      sentences.push(diff ? `${cause}:\n${diff}` : `${cause}. Read the file again before you edit it.`);
      modelKnowsChange &&= diff !== undefined;
    }
    if (modelKnowsChange) Object.assign(result.seen, sawChange(context.seen, path, oldText ?? '', saved));
    result.changed.push(path);
    result.content.push(
      await storedDiff({ path, oldText, newText: saved === approved ? toLf(texts.approved) : saved }),
    );
  }
  return { ...result, text: sentences.join('\n') };
}

/** The errors that the writes to these files caused. Empty where there is nothing to say. */
export async function newProblems(paths: string[], project: ProjectAccess, signal: AbortSignal): Promise<string> {
  if (paths.length === 0 || !project.client.offers('_glm/language/new_problems')) return '';
  // The files are written, so neither Stop nor a failure here may hide that.
  const report = await project.client
    .ask('_glm/language/new_problems', { paths }, signal)
    .then((answer) => withoutRestricted(answer, project))
    .catch((): ProblemReport => ({ problems: [], unchecked: paths }));
  const { skipped = [], unserved = [] } = report;
  const checked = paths.filter((path) => !skipped.includes(path)).map((path) => shortName(project.roots, path));
  const clean = skipped.length === 0 ? 'No new errors.' : `No new errors in ${checked.join(', ')}.`;
  const lines = [
    describeProblems(report, project.roots, { some: 'New problems:', none: checked.length > 0 ? clean : '' }),
    unserved.length > 0 && `Not checked, now or later: no language server here checks ${unserved.join(', ')}.`,
  ];
  return lines.filter(Boolean).join('\n');
}
