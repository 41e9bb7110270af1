import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { ContentPart } from '../../glm/wire.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { missingFile } from '../tools/missing-file.ts';
import { pathEffects } from '../tools/path-effects.ts';
import { defineTool, type Effect, type Tool } from '../tools/tool.ts';
import { publicUrl } from '../web/public-url.ts';
import { locate } from '../workspace/locate.ts';
import type { Workspace } from '../workspace/workspace.ts';
import { askVisionModel } from './describe.ts';
import { dataUrl, readImage, readVideo } from './media.ts';

const VIDEO = /\.(mp4|m4v|mov)$/i;

interface Source {
  name: string;
  effects: Effect[];
  load(): Promise<ContentPart>;
}

export function imageAnalysisTool(host: AgentHost): Tool {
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
    async describe({ image_source: first, compare_with: second, prompt }, { workspace, signal }) {
      const sources = await Promise.all(
        (second ? [first, second] : [first]).map((each) => findSource(each, workspace)),
      );
      return {
        title: t('Look at {0}', sources.map((source) => source.name).join(', ')),
        effects: sources.flatMap((source) => source.effects),
        run: async () =>
          askVisionModel(host, await Promise.all(sources.map((source) => source.load())), prompt, signal),
      };
    },
  });
}

async function findSource(given: string, workspace: Workspace): Promise<Source> {
  if (/^(?!file:)[a-z]{2,20}:/i.test(given)) {
    const { href: url, pathname } = publicUrl(given);
    return { name: url, effects: [{ type: 'fetch', url }], load: async () => part(url, VIDEO.test(pathname)) };
  }
  workspace.files.checkReadable();
  const location = await locate(workspace, given);
  const isVideo = VIDEO.test(location.path);
  return {
    name: location.name,
    effects: pathEffects('read', location),
    async load() {
      const media = await (isVideo ? readVideo : readImage)(location.path);
      if (!media) throw await missingFile(location);
      return part(dataUrl(media), isVideo);
    },
  };
}

function part(url: string, isVideo: boolean): ContentPart {
  return isVideo ? { type: 'video_url', video_url: { url } } : { type: 'image_url', image_url: { url } };
}
