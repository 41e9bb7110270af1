import { t } from '@vscode/l10n';
import * as z from 'zod';
import { toLf } from '../../system/text/lines.ts';
import { locateExisting } from '../project/locate.ts';
import { applyEdits } from './editing/apply-edits.ts';
import { readEditable } from './editing/editable.ts';
import { checkForLineNumbers } from './editing/line-numbers.ts';
import { propose } from './editing/proposal.ts';
import { placeholderWarning } from './editing/risks.ts';
import { missingFile } from './missing-file.ts';
import { afterReading } from './path-effects.ts';
import { type Action, defineTool } from './tool.ts';

const edit = z.object({ old_text: z.string(), new_text: z.string(), replace_all: z.boolean().optional() });

export const editFileTool = defineTool({
  name: 'edit_file',
  description:
    'Replace literal text in a file, or in the cells of a notebook as read_file shows them. Edits apply in order, all or none. Copy old_text exactly, without line numbers, and with enough lines to be unique unless replace_all is set. Put all changes to one file in one call. The result tells of any surprise, so do not read the file back.',
  input: z.object({ path: z.string().min(1), edits: z.array(edit).min(1).max(200) }),
  kind: 'edit',
  preview: { argument: 'path', title: (path) => t('Edit {0}', path) },
  async describe({ path, edits }, context) {
    const location = await locateExisting(context.project, path);
    const change = async (oldText: string): Promise<Action> => {
      const newText = applyEdits(oldText, edits);
      for (const { new_text: written } of edits) checkForLineNumbers(toLf(written), oldText, location.name);
      if (newText === oldText) throw new Error('Nothing was changed: the edits leave the text as it is.');
      const warning = placeholderWarning(oldText, newText);
      return propose(t('Edit {0}', location.name), [{ location, oldText, newText, warning }], context);
    };
    const earlier = context.unwritten?.get(location.path);
    if (earlier) return change(toLf(earlier.newText));
    return afterReading(location, context, async () => {
      const file = await readEditable(context.project, location.path, context.signal);
      if (!file) throw await missingFile(location);
      return change(file.text);
    });
  },
});
