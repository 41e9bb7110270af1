import { t } from '@vscode/l10n';
import * as z from 'zod';
import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { toLf } from '../../system/text/lines.ts';
import { locate, type Location } from '../project/locate.ts';
import { editableOf, readEditable } from './editing/editable.ts';
import { checkForLineNumbers } from './editing/line-numbers.ts';
import { propose, type Change } from './editing/proposal.ts';
import { lossWarning, placeholderWarning } from './editing/risks.ts';
import { whyUnseen } from './editing/seen.ts';
import { checkForTwin } from './missing-file.ts';
import { isOfficePath } from './reading/document.ts';
import { defineTool } from './tool.ts';

const CELL_TEXT = 'its cells as text, each after a line "# %% [code]" or "# %% [markdown]"';

export const writeFileTool = defineTool({
  name: 'write_file',
  description:
    'Create a file, with its folders, or replace one that you have read to its end. Give the whole content: no placeholders or line numbers. In an .ipynb, begin each cell with "# %% [code]" or "# %% [markdown]".',
  input: z.object({ path: z.string().min(1), content: z.string() }),
  kind: 'edit',
  preview: { argument: 'path', title: (path) => t('Write {0}', path) },
  async describe({ path, content }, context) {
    const location = await locate(context.project, path);
    const { name } = location;
    if (isOfficePath(location.path))
      throw new Error(`Nothing was written: ${name} is no text file. Make it with a script, or write Markdown or CSV.`);
    const old = await readEditable(context.project, location.path, context.signal);
    if (!old) await checkForTwin(location);
    const unseen = old && whyUnseen(context.seen, location.path, old.text);
    if (unseen) throw new Error(`Nothing was written: ${name} ${unseen}`);
    checkForLineNumbers(toLf(content), old?.text ?? '', name);
    if (!old) return propose(t('Create {0}', name), [await creation(location, content)], context);

    const oldText = old.text;
    const newText = withFinalNewlineOf(oldText, toLf(content).replace(/^\uFEFF/, ''));
    if (old.notebook && isJsonObject(newText)) {
      if (!old.stored.trim())
        return propose(t('Rewrite {0}', name), [{ ...(await creation(location, newText)), oldText }], context);
      throw new Error(
        `Nothing was written: JSON would drop the outputs and metadata of ${name}, which you have not seen. Use edit_file, or give ${CELL_TEXT}.`,
      );
    }
    if (newText === oldText && !context.unwritten?.has(location.path))
      throw new Error(`Nothing was written: ${name} already has this content.`);
    const warning = [placeholderWarning(oldText, newText), lossWarning(oldText, newText)].filter(Boolean).join(' ');
    return propose(t('Rewrite {0}', name), [{ location, oldText, newText, warning }], context);
  },
});

async function creation(location: Location, content: string): Promise<Change> {
  if (!isNotebookPath(location.path)) return { location, oldText: null, newText: content };
  if (!isJsonObject(content)) return { location, oldText: null, newText: toLf(content) };
  const given = await editableOf(location.path, toLf(content));
  if (!given.notebook) throw new Error(`Nothing was written: that is no valid notebook. Give ${CELL_TEXT}.`);
  return { location, oldText: null, newText: given.text, template: given };
}

function isJsonObject(text: string): boolean {
  return /^\s*\{\s*["}]/.test(text);
}

/** Models add and drop the last line ending by accident. `edit_file` changes it on purpose. */
function withFinalNewlineOf(oldText: string, newText: string): string {
  if (!oldText || !newText || oldText.endsWith('\n') === newText.endsWith('\n')) return newText;
  return oldText.endsWith('\n') ? `${newText}\n` : newText.slice(0, -1);
}
