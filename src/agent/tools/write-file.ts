import { t } from '@vscode/l10n';
import * as z from 'zod';
import { toLf } from '../../system/text/lines.ts';
import { locate } from '../project/locate.ts';
import { propose } from './editing/proposal.ts';
import { lossWarning, placeholderWarning } from './editing/risks.ts';
import { fingerprint } from './editing/seen.ts';
import { defineTool } from './tool.ts';

export const writeFileTool = defineTool({
  name: 'write_file',
  description:
    'Create a file, with its folders, or replace all of one that you have read. Give the whole content: no placeholders.',
  input: z.object({ path: z.string().min(1), content: z.string() }),
  kind: 'edit',
  preview: { argument: 'path', title: (path) => t('Write {0}', path) },
  async describe({ path, content }, context) {
    const location = await locate(context.project, path);
    const { name } = location;
    const oldText = await context.project.readText(location.path, context.signal);
    if (oldText === undefined)
      return propose(t('Create {0}', name), [{ location, oldText: null, newText: content }], context);

    const seen = context.seen.get(location.path);
    if (oldText && seen !== fingerprint(oldText)) {
      const why = seen ? 'has changed since you read it' : 'exists, and you have not read it';
      throw new Error(`Nothing was written: ${name} ${why}. Read it first.`);
    }
    const newText = withFinalNewlineOf(oldText, toLf(content).replace(/^\uFEFF/, ''));
    if (newText === oldText) throw new Error(`Nothing was written: ${name} already has this content.`);
    const warning = [placeholderWarning(oldText, newText), lossWarning(oldText, newText)].filter(Boolean).join(' ');
    return propose(t('Rewrite {0}', name), [{ location, oldText, newText, warning }], context);
  },
});

/** Models add and drop the last line ending by accident. `edit_file` changes it on purpose. */
function withFinalNewlineOf(oldText: string, newText: string): string {
  if (!oldText || !newText || oldText.endsWith('\n') === newText.endsWith('\n')) return newText;
  return oldText.endsWith('\n') ? `${newText}\n` : newText.slice(0, -1);
}
