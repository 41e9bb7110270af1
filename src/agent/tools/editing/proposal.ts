import { t } from '@vscode/l10n';
import type { DecisionMeta } from '../../../protocol/meta.ts';
import { errorText } from '../../../system/errors.ts';
import { keepLineEndings, toLf } from '../../../system/text/lines.ts';
import { locate, needFolder, type Location } from '../../project/locate.ts';
import { StaleFile } from '../../../workspace/files/text-file.ts';
import { pathEffects } from '../path-effects.ts';
import type { Action, ToolContext, ToolResult } from '../tool.ts';
import { rebaseText, tellDiff } from './diffs.ts';
import { editableOf, readEditable, type Editable } from './editable.ts';
import { reportWrites, type Written } from './write-report.ts';

/** Its texts are those of an `Editable`. */
export interface Change {
  location: Location;
  /** Null for a new file. */
  oldText: string | null;
  newText: string;
  /** What the model proposed, where `newText` holds the user's edits to it. */
  modelText?: string;
  /** For a new notebook that came as JSON: all of it that is not the text of a cell. */
  template?: Editable;
  warning?: string;
}

/** The action that writes these changes, as the user leaves them in the review. Nothing is written until it runs. */
export async function propose(title: string, given: Change[], context: ToolContext): Promise<Action> {
  const { project, unwritten } = context;
  if (project.roots.length === 0) throw needFolder();
  const changes = await Promise.all(given.map((change) => onTopOf(unwritten?.get(change.location.path), change)));
  for (const { location, newText } of changes) await project.files.checkWritable(location.path, newText);
  return {
    title,
    effects: changes.flatMap(({ location, warning }) => pathEffects('write', location, warning)),
    locations: changes.map((change) => ({ path: change.location.path, line: firstChangedLine(change) })),
    content: changes.map(({ location, oldText, newText }) => ({ type: 'diff', path: location.path, oldText, newText })),
    change: changes.length === 1 ? changes[0] : undefined,
    run: (decision) => carryOut(title, changes, decision, context),
  };
}

/** Both changes as one, from the text that the file has to the text after the later. */
async function onTopOf(earlier: Change | undefined, later: Change): Promise<Change> {
  if (!earlier) return later;
  const { oldText } = earlier;
  if (later.newText === oldText)
    throw new Error(`Not run: it only takes back your change to ${later.location.name} earlier in this reply.`);
  const newText = oldText === null ? await keepLineEndings(earlier.newText, later.newText) : later.newText;
  return { ...later, oldText, newText, template: later.template ?? earlier.template };
}

async function carryOut(
  title: string,
  proposed: Change[],
  { edited = {} }: DecisionMeta,
  context: ToolContext,
): Promise<ToolResult | { again: Action }> {
  const { project, signal } = context;
  const approved = proposed.map((change) => {
    const typed = edited[change.location.path];
    if (typed === undefined) return change;
    const newText = change.oldText === null ? typed : toLf(typed);
    return { ...change, newText, modelText: change.modelText ?? change.newText };
  });
  const files = await Promise.all(approved.map((change) => currentFile(change, context)));
  const current = files.map((file) => file?.text ?? null);
  if (approved.some((change, index) => change.oldText !== current[index])) {
    const rebased = await Promise.all(approved.map((change, index) => rebase(change, current[index]!)));
    return { again: await propose(title, rebased, context) };
  }

  signal.throwIfAborted();
  const written: Written[] = [];
  for (const [index, { location, oldText, newText, modelText, template }] of approved.entries()) {
    // Read just now, so a notebook keeps the outputs of cells that ran during the review.
    const file = files[index];
    const form = template ?? file ?? (await editableOf(location.path, ''));
    try {
      if (newText !== oldText) await project.files.write(location.path, form.store(newText), file?.stored ?? null);
    } catch (error) {
      const reason = error instanceof StaleFile ? 'it changed just now. Read it again.' : errorText(error);
      const report = await reportWrites(written, context);
      return {
        ...report,
        failed: true,
        content: undefined,
        text: `${location.name} was not written: ${reason}\n${report.text}`.trim(),
      };
    }
    written.push({ location, oldText, proposed: modelText ?? newText, approved: newText });
  }
  return reportWrites(written, context);
}

async function currentFile({ location }: Change, { project, signal }: ToolContext): Promise<Editable | undefined> {
  if ((await locate(project, location.asked)).path !== location.path) {
    throw new Error(`Nothing was written: ${location.name} leads to another file than the one that was approved.`);
  }
  return readEditable(project, location.path, signal);
}

async function rebase(change: Change, current: string | null): Promise<Change> {
  const { oldText, newText, modelText, location } = change;
  if (current === oldText) return change;
  if (current === null || oldText === null) {
    throw new Error(
      `Nothing was written: ${location.name} was ${current === null ? 'deleted' : 'created'} during the review.`,
    );
  }
  const rebased = await rebaseText(oldText, newText, current);
  if (rebased !== undefined) {
    const warning =
      change.warning ?? t('{0} changed during the review. This is the same edit on its new text.', location.name);
    // Rebased too, so that the two differ only by the user's edits.
    const modelRebased = modelText === undefined ? undefined : await rebaseText(oldText, modelText, current);
    return { ...change, oldText: current, newText: rebased, modelText: modelRebased ?? modelText, warning };
  }
  const userEdits = modelText === undefined ? undefined : await tellDiff(modelText, newText);
  const lines = [
    `Nothing was written: ${location.name} changed during the review. Keep that change, read the file again and redo yours.`,
    await tellDiff(oldText, current),
    userEdits && `The user had changed your proposal before accepting it. Respect their version:\n${userEdits}`,
  ];
  throw new Error(lines.filter(Boolean).join('\n'));
}

function firstChangedLine({ oldText, newText }: Change): number {
  let line = 1;
  for (let index = 0; index < newText.length && newText[index] === oldText?.[index]; index++) {
    if (newText[index] === '\n') line++;
  }
  return line;
}
