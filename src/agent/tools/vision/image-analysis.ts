import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { ContentPart } from '../../../glm/wire.ts';
import type { Effect } from '../../permissions/effect.ts';
import { locate } from '../../project/locate.ts';
import type { ProjectAccess } from '../../project/project-access.ts';
import { missingFile } from '../missing-file.ts';
import { pathEffects } from '../path-effects.ts';
import { defineTool, type Tool } from '../tool.ts';
import { publicUrl } from '../web/public-url.ts';
import { askVisionModel, type Eyes } from './describe.ts';
import { fitImage } from './fit.ts';
import { dataUrl, readImage, readVideo } from './media.ts';

const VIDEO = /\.(mp4|m4v|mov)$/i;

interface Loaded {
  parts: ContentPart[];
  /** For the vision model. */
  note?: string;
}

interface Source {
  name: string;
  effects: Effect[];
  load(signal: AbortSignal): Promise<Loaded>;
}

export function imageAnalysisTool(eyes: Eyes): Tool {
  return defineTool({
    name: 'image_analysis',
    description:
      'Ask a vision model about a PNG, JPEG or short MP4: read its text, diagnose an error, explain a diagram or chart, turn a UI into code, or compare two.',
    input: z.object({
      image_source: z.string().min(1).describe('Path or URL'),
      prompt: z.string().min(1),
      compare_with: z.string().optional().describe('A second path or URL'),
    }),
    kind: 'read',
    parallel: true,
    async describe({ image_source: first, compare_with: second, prompt }, { project, signal }) {
      const sources = await Promise.all((second ? [first, second] : [first]).map((each) => findSource(each, project)));
      return {
        title: t('Look at {0}', sources.map((source) => source.name).join(', ')),
        effects: sources.flatMap((source) => source.effects),
        async run() {
          const loaded = await Promise.all(sources.map((source) => source.load(signal)));
          const question = [...loaded.flatMap(({ note }) => note ?? []), prompt].join('\n');
          return askVisionModel(
            eyes,
            loaded.flatMap(({ parts }) => parts),
            question,
            signal,
          );
        },
      };
    },
  });
}

async function findSource(given: string, project: ProjectAccess): Promise<Source> {
  if (/^(?!file:)[a-z]{2,20}:/i.test(given)) {
    const { href: url, pathname } = publicUrl(given);
    return {
      name: url,
      effects: [{ type: 'fetch', url }],
      load: async () => ({ parts: [part(url, VIDEO.test(pathname))] }),
    };
  }
  project.files.checkReadable();
  const location = await locate(project, given);
  const isVideo = VIDEO.test(location.path);
  return {
    name: location.name,
    effects: pathEffects('read', location),
    async load(signal) {
      const media = await (isVideo ? readVideo : readImage)(location.path);
      if (!media) throw await missingFile(location);
      const { images, note } = isVideo ? { images: [media], note: undefined } : await fitImage(media, signal);
      return { parts: images.map((each) => part(dataUrl(each), isVideo)), note: note && `[${location.name} ${note}.]` };
    },
  };
}

function part(url: string, isVideo: boolean): ContentPart {
  return isVideo ? { type: 'video_url', video_url: { url } } : { type: 'image_url', image_url: { url } };
}
