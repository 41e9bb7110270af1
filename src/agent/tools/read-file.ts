import { t } from '@vscode/l10n';
import * as z from 'zod';
import { isNotebookPath } from '../../system/notebook/cell-text.ts';
import { RESULT_PREFIX } from '../log/results.ts';
import { locateExisting, type Location } from '../project/locate.ts';
import { readEditable } from './editing/editable.ts';
import { sawSpan } from './editing/seen.ts';
import { missingFile } from './missing-file.ts';
import { pathEffects } from './path-effects.ts';
import { readResult } from './read-result.ts';
import { isDocumentPath, readDocument } from './reading/document.ts';
import { cellOutputs, notebookPage } from './reading/notebook-page.ts';
import { pageBytes, pageOf, type PageWanted } from './reading/page.ts';
import { defineTool, type ToolContext, type ToolResult } from './tool.ts';
import { readImage } from './vision/media.ts';

export const readFileTool = defineTool({
  name: 'read_file',
  description:
    'Read a text file, notebook, PDF, .docx or .xlsx as "number|line", up to 2000 lines at a time, or look at a PNG or JPEG. Of a large file, read only the part that you need.',
  input: z.object({
    path: z.string().min(1),
    offset: z.number().optional().describe('First line; negative counts from the end'),
    limit: z.number().min(1).optional().describe('Lines'),
    column: z.number().min(1).optional().describe('To continue a very long line'),
    cell: z.number().min(1).optional().describe('Of a notebook: its full output and plots'),
  }),
  kind: 'read',
  parallel: true,
  preview: { argument: 'path', title: (path) => t('Read {0}', path) },
  async describe({ path, ...page }, context) {
    if (path.startsWith(RESULT_PREFIX)) return readResult(path, page, context);
    context.project.files.checkReadable();
    const location = await locateExisting(context.project, path);
    return {
      title: t('Read {0}', location.name),
      effects: pathEffects('read', location),
      locations: [{ path: location.path, line: page.offset && page.offset >= 1 ? Math.trunc(page.offset) : undefined }],
      run: () => read(location, { ...page, bytes: pageBytes(context.maxTokens) }, context),
    };
  },
});

async function read(
  location: Location,
  wanted: PageWanted & { cell?: number },
  { project, signal }: ToolContext,
): Promise<ToolResult> {
  const { path, name } = location;
  if (/\.(png|jpe?g|gif|webp)$/i.test(path)) {
    const image = await readImage(path);
    if (!image) throw await missingFile(location);
    return { text: `The image ${name} follows.`, images: [image], content: [] };
  }
  if (isDocumentPath(path)) {
    const part = await readDocument(path, wanted, signal);
    if (!part) throw await missingFile(location);
    return part;
  }
  const file = await readEditable(project, path, signal);
  if (!file) throw await missingFile(location);
  if (file.notebook && wanted.cell) return cellOutputs(file.notebook, wanted.cell);
  const page = file.notebook ? notebookPage(file.notebook, wanted) : pageOf(file.text, wanted);
  const damage =
    isNotebookPath(path) && !file.notebook ? '[This is no valid notebook, so it is shown as plain text.]\n' : '';
  return { text: damage + page.text, seen: sawSpan(path, file.text, page.span), content: [] };
}
