import { t } from '@vscode/l10n';
import * as z from 'zod';
import { readBytes } from '../../system/text/disk.ts';
import { locate, type Location } from '../project/locate.ts';
import { fingerprint } from './editing/seen.ts';
import { missingFile } from './missing-file.ts';
import { pathEffects } from './path-effects.ts';
import { pageOf, type PageWanted } from './reading/page.ts';
import { pdfText } from './reading/pdf.ts';
import { defineTool, type ToolContext, type ToolResult } from './tool.ts';
import { readImage } from './vision/media.ts';

export const readFileTool = defineTool({
  name: 'read_file',
  description: 'Read a text file or PDF as "number|line", up to 2000 lines at a time, or look at a PNG or JPEG.',
  input: z.object({
    path: z.string().min(1),
    offset: z.number().optional().describe('First line; negative counts from the end'),
    limit: z.number().min(1).optional().describe('Lines'),
    column: z.number().min(1).optional().describe('To continue a very long line'),
  }),
  kind: 'read',
  parallel: true,
  preview: { argument: 'path', title: (path) => t('Read {0}', path) },
  async describe({ path, ...page }, context) {
    context.project.files.checkReadable();
    const location = await locate(context.project, path);
    return {
      title: t('Read {0}', location.name),
      effects: pathEffects('read', location),
      locations: [{ path: location.path, line: page.offset && page.offset >= 1 ? Math.trunc(page.offset) : undefined }],
      run: () => read(location, page, context),
    };
  },
});

async function read(location: Location, page: PageWanted, { project, signal }: ToolContext): Promise<ToolResult> {
  const { path, name } = location;
  if (/\.(png|jpe?g|gif|webp)$/i.test(path)) {
    const image = await readImage(path);
    if (!image) throw await missingFile(location);
    return { text: `The image ${name} follows.`, images: [image], content: [] };
  }
  if (/\.pdf$/i.test(path)) {
    const bytes = await readBytes(path);
    if (!bytes) throw await missingFile(location);
    return { text: pageOf(await pdfText(bytes, signal), page), content: [] };
  }
  const text = await project.readText(path, signal);
  if (text === undefined) throw await missingFile(location);
  return { text: pageOf(text, page), seen: { [path]: fingerprint(text) }, content: [] };
}
