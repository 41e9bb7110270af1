import { t } from '@vscode/l10n';
import * as z from 'zod';
import { locate } from '../project/locate.ts';
import { applyEdits } from './editing/apply-edits.ts';
import { propose } from './editing/proposal.ts';
import { placeholderWarning } from './editing/risks.ts';
import { missingFile } from './missing-file.ts';
import { afterReading } from './path-effects.ts';
import { defineTool } from './tool.ts';

const edit = z.object({ old_text: z.string(), new_text: z.string(), replace_all: z.boolean().optional() });

export const editFileTool = defineTool({
  name: 'edit_file',
  description:
    'Replace literal text in a file. Edits apply in order, all or none. Copy old_text exactly, without line numbers, and with enough lines to be unique unless replace_all is set. Put all changes to one file in one call.',
  input: z.object({ path: z.string().min(1), edits: z.array(edit).min(1).max(200) }),
  kind: 'edit',
  preview: { argument: 'path', title: (path) => t('Edit {0}', path) },
  async describe({ path, edits }, context) {
    const location = await locate(context.project, path);
    return afterReading(location, context, async () => {
      const oldText = await context.project.readText(location.path, context.signal);
      if (oldText === undefined) throw await missingFile(location);
      const newText = applyEdits(oldText, edits);
      if (newText === oldText) throw new Error('Nothing was changed: the edits leave the text as it is.');
      const change = { location, oldText, newText, warning: placeholderWarning(oldText, newText) };
      return propose(t('Edit {0}', location.name), [change], context);
    });
  },
});
